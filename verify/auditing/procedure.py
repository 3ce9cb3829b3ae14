"""The audit itself, as a sequence of ever fuller results, so that any of them can be the last."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import ctx

from verify.auditing import description
from verify.auditing.result import Check
from verify.errors import Undecided
from verify.expression.graph import Node
from verify.locate.finding import Located, locate
from verify.locate.point import PRECISION
from verify.model.lifting import standard_form
from verify.model.problem import Problem
from verify.parallel.executor import Executor
from verify.regularity.analysis import Analysis
from verify.regularity.checks import calmness, faces, qualifications, second_order
from verify.regularity.checks.solution import solution
from verify.regularity.patterns import Patterns
from verify.regularity.verdict import Verdict
from verify.wording import sentence

# New values for fields of a result. Checks, details and warnings add to what is there.
Update = dict[str, Any]
# The cheap and the required checks come first, in case time runs out.
_ORDER: dict[str, Callable[[Analysis], Verdict]] = {
    "nondegeneracy": qualifications.nondegeneracy,
    "robinson_cq": qualifications.robinson_cq,
    "unique_multiplier": qualifications.unique_multiplier,
    "strict_complementarity": qualifications.strict_complementarity,
    "scd_regularity": faces.scd_regularity,
    "lipschitz_stability": faces.lipschitz_stability,
    "ssosc": second_order.ssosc,
    "isolated_calmness": calmness.isolated_calmness,
    "sosc": second_order.sosc,
}
_ABOUT_ROWS = ("nondegeneracy", "robinson_cq", "unique_multiplier", "strict_complementarity")
_POLYHEDRAL_ONLY = ("nondegeneracy", "robinson_cq", "unique_multiplier", "face_regularity")
_WITHOUT_MULTIPLIER = ("nondegeneracy", "robinson_cq")


def updates(
    problem: Problem, point: Sequence[Node] | None, radius: float, executor: Executor
) -> Iterator[Update]:
    checks = _not_applicable(problem)
    goal = problem.objective and ("minimize" if problem.sense > 0 else "maximize")
    yield {
        "form": problem.form,
        "name": problem.name,
        "notes": problem.notes,
        "checks": dict(checks),
        "details": {"goal": goal},
    }
    with ctx.workprec(PRECISION):
        located = locate(problem, standard_form(problem), point, radius)
        where = description.location(problem, located)
        if located.point is None:
            first = Check("undecided", sentence(located.doubt))
            rest = Check("undecided", "No solution was confirmed to check this at.")
            yield where | {"checks": _everywhere(rest) | checks | {"solution": first}}
            return
        patterns = Patterns(located.point, executor)
        checks["solution"] = _solution(located, where["distance"], patterns)
        if checks["solution"].status != "holds":
            rest = Check("not_applicable", "The point is not a solution.")
            skipped = _everywhere(rest)
            for key in () if located.point.violated else _WITHOUT_MULTIPLIER:
                del skipped[key]
            checks = skipped | checks
        yield where | {"checks": dict(checks)}
        if checks["solution"].status == "holds":
            with suppress(Undecided):
                yield description.multipliers(patterns)
        for key in _cheapest_first(patterns.main, checks):
            if key not in checks:
                checks[key] = _decide(patterns, key)
                yield {"checks": _implied(checks) | checks}
        if checks["solution"].status == "holds":
            yield from description.figures(patterns, checks)


def _cheapest_first(analysis: Analysis, checks: dict[str, Check]) -> Iterator[str]:
    for key in _ORDER:
        # With a semidefinite A that is not symmetric, only the determinants need an enumeration.
        if key == "scd_regularity" and key not in checks and analysis.is_only_monotone:
            yield "isolated_calmness"
        yield key


def _everywhere(check: Check) -> dict[str, Check]:
    return dict.fromkeys([*_ORDER, "face_regularity", "strong_regularity"], check)


def _not_applicable(problem: Problem) -> dict[str, Check]:
    checks: dict[str, Check] = {}
    if problem.form != "polyhedral":
        reason = "This concerns only the polyhedral form."
        checks |= dict.fromkeys(_POLYHEDRAL_ONLY, Check("not_applicable", reason))
    if problem.objective is None:
        reason = "The problem has no objective."
        checks |= dict.fromkeys(("sosc", "ssosc"), Check("not_applicable", reason))
    return checks


def _solution(located: Located, distance: float | None, patterns: Patterns) -> Check:
    point = patterns.point
    if point.evidence != "numerical":
        return _as_check(solution(point, distance), point.evidence, "")
    margin = f"to within {point.error:.0e}"
    obstacle = f", and there is no proof because {located.doubt}" if located.doubt else ""
    return _as_check(solution(point, distance), "numerical", margin + obstacle)


def _decide(patterns: Patterns, key: str) -> Check:
    point, analysis = patterns.point, patterns.main
    try:
        verdict = patterns.decide(_ORDER[key])
    except Undecided as doubt:
        return Check("undecided", sentence(str(doubt)))
    margin = ""
    if point.evidence == "numerical":
        margin = (analysis.active.margin if key in _ABOUT_ROWS else analysis.margin) or (
            f"every sign is clear of, and every zero within, an error of {point.error:.0e}"
        )
    return _as_check(verdict, point.evidence, margin)


def _as_check(verdict: Verdict, evidence: str, margin: str) -> Check:
    reason = f"{verdict.reason[:-1]} ({margin})." if margin else verdict.reason
    return Check("holds" if verdict.holds else "fails", reason, evidence, verdict.witness)


def _implied(checks: dict[str, Check]) -> dict[str, Check]:
    """The two checks that combine others, as far as those are known."""
    independent = checks.get("nondegeneracy")
    if independent is None:
        return {}
    regular, stable = checks.get("scd_regularity"), checks.get("lipschitz_stability")
    implied: dict[str, Check | None] = {"face_regularity": regular, "strong_regularity": stable}
    if independent.status == "fails":
        reason = "Assumption 2 presupposes nondegeneracy, which fails."
        implied["face_regularity"] = Check("not_applicable", reason)
        reason = f"Nondegeneracy fails: {independent.reason[0].lower()}{independent.reason[1:]}"
        implied["strong_regularity"] = replace(independent, reason=reason)
    elif independent.status == "undecided":
        implied["face_regularity"] = Check("undecided", "Nondegeneracy is undecided.")
        if not (stable and stable.status == "fails"):
            implied["strong_regularity"] = implied["face_regularity"]
    elif independent.status == "holds" and stable and stable.status == "holds":
        reason = "The solution is nondegenerate and Lipschitz stable."
        implied["strong_regularity"] = (
            stable if stable.evidence == "numerical" else replace(stable, reason=reason)
        )
    return {key: check for key, check in implied.items() if check}
