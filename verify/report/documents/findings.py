"""What is wrong, by name, and what to do: one finding for each cause, the smallest first."""

from collections.abc import Mapping, Sequence

from verify.auditing.result import Result
from verify.diagnosis.records import Diagnosis
from verify.errors import Cause
from verify.regularity.checks import DEFINITIONS
from verify.regularity.checks.nondegeneracy import DEPENDENT
from verify.regularity.checks.solution import conflict_advice
from verify.regularity.definition import Advice
from verify.report.blocks import Block, Finding, Heading, Mark, Tone
from verify.report.documents import Options
from verify.report.documents.failure import dependent, residuals, structure
from verify.report.documents.phrases import some, told_apart
from verify.wording import counted, listing

_RESOLUTIONS = {
    Cause.TIME: "Allow more time with --time-limit.",
    Cause.MEMORY: "Run the audit with more memory, or with fewer --jobs.",
    Cause.INTERRUPTED: "Run the audit again, to its end.",
    Cause.NO_SOLUTION: (
        "Solve to a tighter tolerance or from another start, or raise --radius. If some values are "
        "implausibly large, the model may have no solution: check the constraints on those."
    ),
    Cause.FAR_SOLUTION: "Solve to a tighter tolerance, or raise --radius to audit that solution.",
    Cause.KINK: "Move the kinked function to a term of q or to a convex constraint, or smooth it.",
    Cause.DEPENDENT_ROWS: "Remove a constraint of each dependent set, and audit again.",
    Cause.UNPROVED_ZERO: "If you know the solution exactly, give it so: balls cannot prove a zero.",
    Cause.ONLY_NUMERICAL: "Give the solution exactly, or drop --proved to accept this evidence.",
    Cause.METHOD: "Rely on the other checks. A smaller instance of the model may settle these.",
}
_UNSOLVED = "Give start values nearer to a solution, or audit another solver's point."


def findings(result: Result, options: Options) -> list[Block]:
    if result.details.remedy:
        title = Mark("Not a solution." if result.x else "No solution.", "bad")
        reason, remedy = result.checks["solution"].reason, result.details.remedy
        return [Heading("Findings"), Finding(title, reason, [], remedy)]
    failures, doubts = _failures(result), _doubts(result)
    found = (
        doubts + failures if result.checks["solution"].status == "undecided" else failures + doubts
    )
    if found and result.diagnosis:
        found = _with_diagnosis(found, result, result.diagnosis, options)
    return [Heading("Findings"), *found] if found else []


def _with_diagnosis(
    found: list[Finding], result: Result, diagnosis: Diagnosis, options: Options
) -> list[Finding]:
    """The first finding is about `solution`. What may have stopped a solver goes before it,
    and a conflict before all."""
    solution = result.checks["solution"]
    kind = (solution.witness or {}).get("kind")
    if kind in ("conflict", "ray") and solution.evidence != "numerical":
        return [*found, *structure(diagnosis, options)]  # no point is to blame for these
    first, *rest = found
    sets = dependent(result, options)
    for same in [finding for finding in rest if sets and finding.title.text == f"{DEPENDENT}."]:
        sets[0] = sets[0]._replace(checks=same.checks)
        rest.remove(same)
    first = first._replace(items=residuals(diagnosis))
    if kind == "conflict":
        return [first, *sets, *structure(diagnosis, options), *rest]
    conflicts = []
    if result.conflict:
        title, fault, remedy, _ = conflict_advice(result.conflict, result.evidence.get("conflict"))
        conflicts.append(Finding(Mark(f"{title}.", "bad"), fault, [], remedy))
    return [*conflicts, *sets, *structure(diagnosis, options), first, *rest]


def _failures(result: Result) -> list[Finding]:
    causes: dict[str, dict[str, Advice]] = {}
    for key, check in result.checks.items():
        if check.status == "fails":
            advice = DEFINITIONS[key].advice(check.witness or {}, result)
            causes.setdefault(advice.title, {})[key] = advice
    ranked = []
    for title, advised in causes.items():
        advice = min(advised.values(), key=lambda advice: advice.size)
        is_harmless = list(advised) == ["strict_complementarity"]
        tone: Tone = "unsure" if set(result.required).isdisjoint(advised) else "bad"
        verb = "fail" if len(advised) > 1 else "fails"
        checks = f"({listing(advised, 12)} {verb}.)"
        finding = Finding(Mark(f"{title}.", tone), advice.fault, [], advice.remedy, checks)
        if title == DEPENDENT and result.dependencies:
            finding = _with_sets(finding, result.dependencies)
        ranked.append((("solution" not in advised, is_harmless, advice.size), finding))
    return [finding for _, finding in sorted(ranked, key=lambda pair: pair[0])]


def _with_sets(finding: Finding, sets: Sequence[Mapping[str, str]]) -> Finding:
    count = len({name for each in sets for name in each})
    if len(sets) == 1:
        text = f"The gradients of {told_apart(sets)[0]} are dependent."
        return finding._replace(text=text) if count > 1 else finding
    text = f"{counted(count, 'active constraint')} form {counted(len(sets), 'dependent set')}:"
    items = some(told_apart(sorted(sets, key=len)), 4, "set")
    return finding._replace(text=text, items=items)


def _doubts(result: Result) -> list[Finding]:
    doubts: dict[Cause, list[str]] = {}
    for key, check in result.checks.items():
        if check.status == "undecided":
            doubts.setdefault(check.cause or Cause.METHOD, []).append(key)
    found = []
    for cause, keys in doubts.items():
        title, text, remedy = "Undecided.", result.checks[keys[0]].reason, _RESOLUTIONS[cause]
        checks = f"({listing(keys, 12)} {'are' if len(keys) > 1 else 'is'} undecided.)"
        if "solution" in keys and result.diagnosis:
            title, text = "No solution was confirmed.", ""
            if result.diagnosis["at"] != "point" and cause == Cause.NO_SOLUTION:
                remedy = _UNSOLVED
        if "solution" in keys and len(keys) > 3:
            checks = "(Every check that applies is undecided.)"
        found.append(Finding(Mark(title, "unsure"), text, [], remedy, checks))
    return found
