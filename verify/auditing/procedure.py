"""The audit itself, as a sequence of ever fuller results, so that any of them can be the last."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import ctx

from verify.auditing import description
from verify.auditing.result import Check
from verify.errors import Cause, Undecided
from verify.expression.graph import Node
from verify.locate.finding import Located, locate
from verify.locate.point import PRECISION
from verify.model.lifting import standard_form
from verify.model.problem import Problem
from verify.parallel.executor import Executor
from verify.regularity.analysis import Analysis
from verify.regularity.checks import DEFINITIONS
from verify.regularity.checks.solution import solution
from verify.regularity.definition import Definition
from verify.regularity.patterns import Patterns
from verify.regularity.verdict import Verdict
from verify.wording import sentence

# New values for fields of a result. Checks, details and warnings add to what is there.
Update = dict[str, Any]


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
            first = Check("undecided", sentence(located.doubt), cause=Cause.NO_SOLUTION)
            rest = replace(first, reason="No solution was confirmed to check this at.")
            yield where | {
                "checks": dict.fromkeys(DEFINITIONS, rest) | checks | {"solution": first}
            }
            return
        patterns = Patterns(located.point, executor)
        checks["solution"] = _solution(located, where["distance"], patterns)
        if checks["solution"].status != "holds":
            rest = Check("not_applicable", "The point is not a solution.")
            skipped = [
                k for k, d in DEFINITIONS.items() if d.need_multiplier or located.point.violated
            ]
            checks = dict.fromkeys(skipped, rest) | checks
        yield where | {"checks": dict(checks)}
        if checks["solution"].status == "holds":
            with suppress(Undecided):
                yield description.multipliers(patterns)
        for definition in _cheapest_first(patterns.main, checks):
            if definition.key not in checks:
                checks[definition.key] = _decide(patterns, definition)
                yield {"checks": _implied(checks) | checks}
        if checks["solution"].status == "holds":
            yield from description.figures(patterns, checks)


def _cheapest_first(analysis: Analysis, checks: dict[str, Check]) -> Iterator[Definition]:
    for definition in sorted(DEFINITIONS.values(), key=lambda definition: definition.cost):
        # With a semidefinite A that is not symmetric, only the determinants need an enumeration.
        key = definition.key
        if key == "scd_regularity" and key not in checks and analysis.is_only_monotone:
            yield DEFINITIONS["isolated_calmness"]
        if definition.decide:
            yield definition


def _not_applicable(problem: Problem) -> dict[str, Check]:
    reasons = {key: definition.exemption(problem) for key, definition in DEFINITIONS.items()}
    return {key: Check("not_applicable", reason) for key, reason in reasons.items() if reason}


def _solution(located: Located, distance: float | None, patterns: Patterns) -> Check:
    point = patterns.point
    if point.evidence != "numerical":
        return _as_check(solution(point, distance), point.evidence, "")
    margin = f"to within {point.error:.0e}"
    obstacle = f", and there is no proof because {located.doubt}" if located.doubt else ""
    return _as_check(solution(point, distance), "numerical", margin + obstacle)


def _decide(patterns: Patterns, definition: Definition) -> Check:
    point, analysis = patterns.point, patterns.main
    assert definition.decide
    try:
        verdict = patterns.decide(definition.decide)
    except Undecided as doubt:
        return Check("undecided", sentence(str(doubt)), cause=doubt.cause)
    margin = ""
    if point.evidence == "numerical":
        margin = (analysis.active.margin if definition.about_rows else analysis.margin) or (
            f"every sign is clear of, and every zero within, an error of {point.error:.0e}"
        )
    return _as_check(verdict, point.evidence, margin)


def _as_check(verdict: Verdict, evidence: str, margin: str) -> Check:
    reason = f"{verdict.reason[:-1]} ({margin})." if margin else verdict.reason
    return Check("holds" if verdict.holds else "fails", reason, evidence, verdict.witness)


def _implied(checks: dict[str, Check]) -> dict[str, Check]:
    """The checks that combine others, as far as those are known."""
    implied = {key: d.follows(checks) for key, d in DEFINITIONS.items() if d.follows}
    return {key: check for key, check in implied.items() if check}
