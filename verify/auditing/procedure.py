"""The audit itself, as a sequence of ever fuller results, so that any of them can be the last."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from verify.arithmetic.precision import working_precision
from verify.auditing import branches, description, unsolvable
from verify.auditing.diagnosing import diagnosis, in_case_time_runs_out, kind_of_constraints
from verify.auditing.result import Check
from verify.branches.checks import spurious
from verify.branches.search import OnBranches, stages
from verify.diagnosis.uniqueness import Uniqueness
from verify.errors import Cause, Undecided
from verify.expression.graph import Node
from verify.locate.point import PRECISION, Located
from verify.model.outline import is_short, outline
from verify.model.problem import Problem
from verify.parallel.executor import Executor
from verify.regularity.analysis import Analysis
from verify.regularity.checks import DEFINITIONS
from verify.regularity.checks.solution import solution
from verify.regularity.definition import Definition
from verify.regularity.patterns import Patterns
from verify.regularity.verdict import Verdict
from verify.wording import sentence

# New values for fields of a result. Checks, details, evidence and warnings add to what is there.
Update = dict[str, Any]
# The figures that are drawn from the checks, and those that carry a label of their own.
CONCLUSIONS = {"optimum", "modulus", "unique", "undetermined", "degrees_of_freedom"}
_LABELLED = CONCLUSIONS | {"faces", "active", "weakly_active", "multipliers", "dependencies"}
_LABELLED |= {"nearly_dependent", "poorly_determined", "badly_scaled", "contacts"}


def updates(
    problem: Problem,
    point: Sequence[Node] | None,
    radius: float,
    executor: Executor,
    time_limit: float | None = None,
) -> Iterator[Update]:
    yield (first := opening(problem))
    yield from in_case_time_runs_out(problem, point, time_limit)
    received = [first]
    for update in _verdicts(problem, point, radius, executor):
        received.append(update)
        yield update
    yield from diagnosis(problem, point, found := merged(received))
    yield from branches.written_as_products(problem, found)


def opening(problem: Problem) -> Update:
    """What is known before any work."""
    goal = problem.objective and ("minimize" if problem.sense > 0 else "maximize")
    return {
        "form": problem.form,
        "name": problem.name,
        "notes": problem.notes,
        "checks": _not_applicable(problem),
        "details": {
            "goal": goal,
            "problem": problem if is_short(problem) else outline(problem),
            "constraints": kind_of_constraints(problem),
            "is_feasibility": problem.is_feasibility,
        },
    }


def _verdicts(
    problem: Problem, point: Sequence[Node] | None, radius: float, executor: Executor
) -> Iterator[Update]:
    """Numerical verdicts come first, and proofs then replace them one by one."""
    exempt = _not_applicable(problem)
    if point is None and (hopeless := unsolvable.before_solving(problem, exempt)):
        yield hopeless
        return
    stream = _Stream(problem, exempt, executor)
    with working_precision(PRECISION):
        for located in stages(problem, point, radius):
            yield from stream.after(located)
        if not (located.is_solution or isinstance(located, OnBranches)):
            yield from unsolvable.after_failing(problem, located, exempt)


class _Stream:
    """What each stage of the search changes. `numerical` has the verdicts that await a proof."""

    def __init__(self, problem: Problem, exempt: dict[str, Check], executor: Executor) -> None:
        self.problem, self.exempt, self.executor = problem, exempt, executor
        self.patterns: Patterns | None = None
        self.numerical: dict[str, Check] = {}
        self.uniqueness = Uniqueness()

    def after(self, located: Located) -> Iterator[Update]:
        where, before = description.location(self.problem, located), self.patterns
        where = merged([where, branches.stationarity(self.problem, located)])
        if located.is_solution:
            where["diagnosis"] = None
        elif before:
            # The numerical solution has turned out to be none.
            yield dict.fromkeys([*_LABELLED, "objective", "cone_multipliers"])
            self.numerical = {}
        if located.point is None:
            yield where | {"checks": _without_solution(located) | self.exempt}
            return
        first = {"solution": _solution(located, where["distance"])}
        if before and before.point is located.point:
            # No proof was found, so the numerical verdicts stand.
            yield {"checks": first, "notes": where["notes"] + description.rounding(before.main)}
            return
        self.patterns = patterns = branches.patterns_at(located, self.executor)
        if before and type(before) is not type(patterns):
            # Other pieces meet at this point than seemed to, so the earlier verdicts are void.
            yield dict.fromkeys(_LABELLED)
            self.numerical = {}
        found = _labelled(
            patterns, _at(patterns, where, self.exempt | first, self.numerical, self.uniqueness)
        )
        if self.problem.contacts:
            from verify.auditing.contacts import with_contacts

            found = with_contacts(self.problem, patterns, found)
        if before and not _is_numerical(before):
            # Proofs about two points must never mix, so a stronger one arrives all at once.
            yield merged([dict.fromkeys(_LABELLED), *found])
            return
        for update in found:
            if _is_numerical(patterns):
                self.numerical = self.numerical | update.get("checks", {})
            yield update


def merged(received: Iterable[Update]) -> Update:
    """The one update that these amount to."""
    total: Update = {"checks": {}, "details": {}, "evidence": {}, "warnings": []}
    for update in received:
        parts = {key: total[key] | update.get(key, {}) for key in ("checks", "details", "evidence")}
        total |= update | parts | {"warnings": total["warnings"] + update.get("warnings", [])}
    return total


def _is_numerical(patterns: Patterns) -> bool:
    return patterns.point.evidence == "numerical"


def _labelled(patterns: Patterns, found: Iterator[Update]) -> Iterator[Update]:
    """A figure has its point's evidence, unless it states its own."""
    for update in found:
        labels = dict.fromkeys(_LABELLED & update.keys(), patterns.point.evidence)
        yield update | {"evidence": labels | update.get("evidence", {})}


def _without_solution(located: Located) -> dict[str, Check]:
    assert located.doubt
    first = Check("undecided", sentence(str(located.doubt)), cause=located.doubt.cause)
    rest = replace(first, reason="No solution was confirmed to check this at.")
    return dict.fromkeys(DEFINITIONS, rest) | {"solution": first}


def _at(
    patterns: Patterns,
    where: Update,
    checks: dict[str, Check],
    earlier: dict[str, Check],
    uniqueness: Uniqueness,
) -> Iterator[Update]:
    """The checks at one point. An `earlier` verdict fills a gap unless one of them proves wrong."""
    is_solution = checks["solution"].status == "holds"
    if not is_solution:
        violated = patterns.point.violated
        skipped = [key for key, d in DEFINITIONS.items() if d.need_multiplier or violated]
        rest = Check("not_applicable", "The point is not a solution.")
        checks = dict.fromkeys(skipped, rest) | checks
    yield where | {"checks": dict(checks)}
    if patterns.point.multipliers is not None:
        with suppress(Undecided):
            yield description.multipliers(patterns) | branches.unless_one_piece(patterns)
    earlier = {key: check for key, check in earlier.items() if check.evidence}
    for definition in _cheapest_first(patterns.main, checks):
        if (key := definition.key) in checks:
            continue
        checks[key], update = _decide(patterns, definition), Update()
        if checks[key].evidence and key in earlier and checks[key].status != earlier[key].status:
            reason = f"A proof overturned the numerical verdict on {key} before this was decided."
            open_ = dict.fromkeys(earlier, Check("undecided", reason, cause=Cause.TIME))
            update, earlier = dict.fromkeys(CONCLUSIONS) | {"checks": open_}, {}
        best = checks | {
            k: check for k, check in earlier.items() if k not in checks or not checks[k].evidence
        }
        yield update | {"checks": update.get("checks", {}) | best | _implied(best, checks)}
    if is_solution:
        yield from branches.figures(patterns, checks, uniqueness)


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


def _solution(located: Located, distance: float | None) -> Check:
    point, margin = located.point, ""
    assert point
    if point.evidence == "numerical":
        margin = f"to within a relative {point.error:.0e}"
        margin += f", and there is no proof because {located.doubt}" if located.doubt else ""
    if isinstance(located, OnBranches) and located.stationarity and not located.is_solution:
        return _as_check(spurious(located.stationarity), point.evidence, margin)
    return _as_check(solution(point, distance), point.evidence, margin)


def _decide(patterns: Patterns, definition: Definition) -> Check:
    point, analysis = patterns.point, patterns.main
    assert definition.decide
    try:
        verdict = patterns.decide(definition.decide)
        margin = analysis.margin(definition.about_rows)
    except Undecided as doubt:
        return Check("undecided", sentence(str(doubt)), cause=doubt.cause)
    return _as_check(verdict, point.evidence, margin)


def _as_check(verdict: Verdict, evidence: str, margin: str) -> Check:
    reason = f"{verdict.reason[:-1]} ({margin})." if margin else verdict.reason
    return Check("holds" if verdict.holds else "fails", reason, evidence, verdict.witness)


def _implied(checks: dict[str, Check], settled: dict[str, Check]) -> dict[str, Check]:
    """The checks that combine others, as far as those are known."""
    implied = {
        key: d.follows(checks) for key, d in DEFINITIONS.items() if d.follows and key not in settled
    }
    return {key: check for key, check in implied.items() if check}
