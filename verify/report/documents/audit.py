"""Audits: the answer first, then the solution, the checks and what to do."""

import math
from collections import Counter
from collections.abc import Sequence

from verify.auditing.result import BadFile, Result
from verify.report.blocks import Answers, Block, Cell, Heading, Mark, Paragraph, Table
from verify.report.documents import Options
from verify.report.documents.advice import advice
from verify.report.documents.answers import answers
from verify.report.documents.geometry import geometry
from verify.report.documents.phrases import abridged, counted, names, number, residual_plot, values
from verify.wording import listing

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


def document(results: Sequence[Result | BadFile], options: Options) -> list[Block]:
    if options.summary_only:
        return _summary(results)
    blocks = [block for result in results for block in _audit(result, options)]
    return blocks + _summary(results) if len(results) > 1 else blocks


def _title(result: Result | BadFile) -> str:
    name = result.name if isinstance(result, Result) else None
    return f"{name} ({result.file})" if name and result.file else name or result.file or ""


def _audit(result: Result | BadFile, options: Options) -> list[Block]:
    heading = Heading(f"Audit of {_title(result)}" if _title(result) else "Audit", 1)
    if isinstance(result, BadFile):
        return [heading, Paragraph(result.error, Mark("Not audited.", "bad"))]
    return [
        heading,
        Answers(answers(result)),
        *(Paragraph(warning, Mark("Warning.", "unsure")) for warning in result.warnings),
        *(Paragraph(note, "Note.") for note in result.notes),
        *_point(result, options),
        *_checks(result),
        *advice(result, options),
        *([] if options.brief else [*geometry(result), *_residuals(result)]),
    ]


def _point(result: Result, options: Options) -> list[Block]:
    is_solution = result.checks["solution"].status == "holds"
    rows = [[name, *cells] for name, cells in values(result.x or {}, result.x_exact).items()]
    facts = [Paragraph(_modulus(result), "Modulus:")]
    if result.objective is not None:
        facts.insert(0, Paragraph(number(result.objective), "Objective:"))
    if result.faces is not None:
        facts.append(Paragraph(f"{counted(result.faces, 'face')}.", "Critical cone K:"))
    if result.active is not None:
        facts.append(Paragraph(f"{names(result.active, 12) or 'none'}.", "Active:"))
    if result.active and result.weakly_active is not None:
        is_all = len(result.active) > 1 and result.weakly_active == result.active
        weak = "all of these" if is_all else names(result.weakly_active, 12) or "none"
        facts.append(Paragraph(f"{weak}.", "Weakly active:"))
    return [
        Heading("Solution" if is_solution else "Point"),
        *abridged(["Variable", "Value", "Exactly"], rows, options),
        *facts,
        *_multipliers(result, options),
    ]


def _modulus(result: Result) -> str:
    status = result.checks["scd_regularity"].status
    is_numerical = result.checks["scd_regularity"].evidence == "numerical"
    lower, upper = ((result.modulus or {}).get(end) for end in ("lower", "upper"))
    if status == "fails":
        return f"infinite, since a face is {'numerically ' * is_numerical}singular."
    if status == "not_applicable":
        return "none, since the point is not a solution."
    if upper is None or not math.isfinite(upper):
        size = f"at least {_rounded(lower, -1)}" if lower else "unknown"
    elif lower is not None and upper - lower <= 1e-6 * upper:
        size = number((lower + upper) / 2, 4)
    elif lower:
        size = f"between {_rounded(lower, -1)} and {_rounded(upper, 1)}"
    else:
        size = f"at most {_rounded(upper, 1)}"
    if size == "unknown":
        return "unknown."
    size += ", numerically" * is_numerical
    return f"{size}. It is the most that any face magnifies a shift in F."


def _rounded(bound: float, outward: int) -> str:
    """Four digits of a positive bound that still bound."""
    nearest = float(number(bound, 4))
    if outward * (nearest - bound) < 0:
        nearest += outward * 10.0 ** (math.floor(math.log10(bound)) - 3)
    return number(nearest, 4)


def _multipliers(result: Result, options: Options) -> list[Block]:
    multipliers, exact = result.multipliers or {}, result.multipliers_exact or {}
    nonzero = {k: v for k, v in multipliers.items() if v != 0 or exact.get(k, "0") != "0"}
    rows = [[name, *cells] for name, cells in values(nonzero, exact).items()]
    remarks = []
    if len(nonzero) < len(multipliers):
        remarks.append(f"{'The other' if nonzero else 'All'} multipliers are zero.")
    if multipliers and result.checks["unique_multiplier"].status == "fails":
        remarks.append("The multipliers are not unique: this is one choice.")
    table = abridged(["Constraint", "Multiplier", "Exactly"], rows, options)
    return [*table, Paragraph(" ".join(remarks))] if remarks else table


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


def _summary(results: Sequence[Result | BadFile]) -> list[Block]:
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
