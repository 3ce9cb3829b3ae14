"""Audits: what is wrong and what to do, then the answers, the checks, and the values last."""

from collections import Counter
from collections.abc import Sequence

from verify.auditing.result import BadFile, Result
from verify.report.blocks import (
    Answers,
    Block,
    Cell,
    Fold,
    Heading,
    Mark,
    Paragraph,
    Statement,
    Table,
)
from verify.report.documents import Options
from verify.report.documents.answers import answers
from verify.report.documents.evidence import evidence
from verify.report.documents.findings import ranked, remarks
from verify.report.documents.geometry import geometry
from verify.report.documents.phrases import number, residual_plot
from verify.report.documents.point import point
from verify.wording import counted, listing

_LEGEND = (
    "K is the critical cone, Z a basis of the span of one of its faces, and A the Jacobian of the "
    "Lagrangian map."
)
_MARKS = {
    "holds": Mark("holds", "good"),
    "fails": Mark("fails", "bad"),
    "undecided": Mark("undecided", "unsure"),
    "not_applicable": Mark("n/a", "quiet"),
    "error": Mark("error", "bad"),
}


def _title(result: Result | BadFile) -> str:
    name = result.name if isinstance(result, Result) else None
    return f"{name} ({result.file})" if name and result.file else name or result.file or ""


def document(result: Result | BadFile, options: Options) -> list[Block]:
    heading = Heading(f"Audit of {_title(result)}" if _title(result) else "Audit", 1)
    if isinstance(result, BadFile):
        return [heading, Paragraph(result.error, Mark("Not audited.", "bad"))]
    found = ranked(result, options)
    findings: list[Block] = [Heading("Findings"), *found, Heading("Answers")] if found else []
    return [
        heading,
        *(_problem(result) if options.states_problem else []),
        *findings,
        Answers(answers(result)),
        *(Paragraph(warning, Mark("Warning.", "unsure")) for warning in result.warnings),
        *(Paragraph(note, "Note.") for note in result.notes),
        *remarks(result, options),
        *([Fold("The witnesses, the checks and the values")] if options.folded else []),
        *_checks(result),
        *([] if options.brief else evidence(result, options)),
        *([] if options.brief else [*geometry(result), *_residuals(result)]),
        *point(result, options),
    ]


def _problem(result: Result) -> list[Block]:
    stated = result.details.problem
    return [Paragraph(stated) if isinstance(stated, str) else Statement(stated)] if stated else []


def _checks(result: Result) -> list[Block]:
    rows: list[list[Cell]] = []
    first_with: dict[str, str] = {}
    for key, check in result.checks.items():
        first = first_with.setdefault(check.reason, key)
        reason = check.reason if first == key or len(check.reason) < 50 else f"As for {first}."
        label = f"{key} *" if key in result.required else key
        rows.append([label, _MARKS[check.status], check.evidence or "", reason])
    sentences = {
        "holds": "Every required check (*) holds.",
        "fails": "A required check (*) fails.",
        "undecided": "A required check (*) is undecided or does not apply.",
    }
    return [
        Heading("Checks"),
        Table(["Check", "Status", "Evidence", "Reason"], rows, prose=True),
        Paragraph(_LEGEND, Mark(sentences[result.status], _MARKS[result.status].tone)),
    ]


def _residuals(result: Result) -> list[Block]:
    residuals = result.details.residuals
    if len(residuals) < 2:
        return []
    shown = [number(residual, 2) for residual in residuals]
    if len(shown) > 12:
        shown[3:-8] = ["…"]
    text = f"Over {counted(len(residuals) - 1, 'iteration')}: {', '.join(shown)}."
    return [Heading("Newton's residuals"), Paragraph(text), *residual_plot(residuals)]


def summary(results: Sequence[Result | BadFile]) -> list[Block]:
    rows = [_summary_row(result, position) for position, result in enumerate(results, 1)]
    tally = Counter(r.status if isinstance(r, Result) else "error" for r in results)
    words = {"holds": "passed", "fails": "failed", "undecided": "undecided", "error": "not audited"}
    totals = listing(f"{tally[status]:,} {word}" for status, word in words.items() if tally[status])
    return [
        Heading("Summary", 1),
        Table(["File", "Status", "Evidence", "Findings"], rows, prose=True),
        Paragraph(f"{counted(len(results), 'problem')}: {totals}."),
    ]


def _summary_row(result: Result | BadFile, position: int) -> list[Cell]:
    if isinstance(result, BadFile):
        return [result.file, _MARKS["error"], "", result.error.removeprefix(f"{result.file}: ")]
    checks = result.checks
    findings = []
    for status in ("fails", "undecided"):
        if keys := [key for key in result.required if checks[key].status == status]:
            findings.append(f"{status}: {', '.join(keys)}")
    if result.conflict:
        findings.append("infeasible" + " nearby" * (result.evidence.get("conflict") == "numerical"))
    if result.unattained:
        findings.append("not attained")
    if result.unique is False:
        findings.append("not unique")
    if result.optimum == "no":
        findings.append("not a maximum" if result.details.goal == "maximize" else "not a minimum")
    stability = {"holds": "stable in x", "fails": "not stable"}
    findings.append(stability.get(checks["lipschitz_stability"].status, ""))
    findings.append(counted(len(result.warnings), "warning") if result.warnings else "")
    kinds = {checks[key].evidence for key in result.required}
    evidence = next((kind for kind in ("numerical", "interval", "exact") if kind in kinds), "")
    return [
        result.file or result.name or f"problem {position}",
        _MARKS[result.status],
        "" if result.status == "undecided" else evidence,
        "; ".join(filter(None, findings)),
    ]
