"""`verify.sensitivity`: first the guarantee that derivatives exist, then the derivatives."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from flint import ctx

from verify.arithmetic.scalars import Scalar, sign, text, to_float
from verify.auditing.entry import Options
from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.locate.finding import locate
from verify.locate.point import PRECISION, Point
from verify.model.lifting import standard_form
from verify.model.problem import Problem, require_problem
from verify.parallel.deadline import Stopped, once_within
from verify.parallel.executor import Executor
from verify.regularity.analysis import DEFINITE, Analysis
from verify.regularity.checks.faces import lipschitz_stability
from verify.regularity.checks.solution import solution
from verify.regularity.fragility import fragile_margins
from verify.regularity.patterns import Patterns
from verify.regularity.verdict import listing
from verify.sensitivities.linearised import LinearisedProblem
from verify.sensitivities.result import Sensitivity


def sensitivity(
    problem: Problem,
    wrt: str,
    point: Any = None,
    *,
    radius: float = Options.radius,
    time_limit: float | None = Options.time_limit,
) -> Sensitivity:
    """The left and right derivatives of the solution in the parameter `wrt`.

    The other arguments are those of `audit`. Where no derivative is guaranteed, the result has
    none and gives the reason.
    """
    options, wrt = Options(radius, time_limit=time_limit), str(wrt)
    require_problem(problem).require_parameter(wrt)
    given = problem.point if point is None else problem.scope.point(point)
    try:
        return once_within(options.time_limit, lambda: _analyse(problem, wrt, given, radius))
    except Stopped as stop:
        return Sensitivity(wrt, "undecided", f"No derivative was found: {stop}.")


def _analyse(
    problem: Problem, wrt: str, given: Sequence[Node] | None, radius: float
) -> Sensitivity:
    with ctx.workprec(PRECISION):
        located = locate(problem, standard_form(problem), given, radius)
        point, notes = located.point, [*problem.notes, *filter(None, [located.solver])]
        if point is None:
            reason = f"No solution was confirmed: {located.doubt}."
            return Sensitivity(wrt, "undecided", reason, notes=notes)
        try:
            result = _at_point(problem, wrt, point)
        except Undecided as doubt:
            result = Sensitivity(wrt, "undecided", f"No derivative was found: {doubt}.")
        except NotSmooth as error:
            reason = f"The problem is not differentiable in '{wrt}': {error}."
            result = Sensitivity(wrt, "fails", reason)
        return replace(result, x=dict(zip(problem.variables, map(to_float, point.x))), notes=notes)


def _at_point(problem: Problem, wrt: str, point: Point) -> Sensitivity:
    patterns = Patterns(point, Executor())
    if reason := _obstacle(problem, wrt, patterns):
        return Sensitivity(wrt, "fails", reason, evidence=point.evidence)
    active, names = patterns.main.active, problem.variables
    if point.unclear:
        rows = listing(active.rows[i].name for i in point.unclear)
        raise Undecided(f"it depends on whether {rows} is weakly active, which is not known")
    linearised = LinearisedProblem(active, wrt, constant_value(problem.scope.parameters[wrt]))
    right = linearised.direction(1)
    left = [-value for value in linearised.direction(-1)] if active.weak else right
    is_smooth = left is right or _are_equal(left, right, point)
    rows = listing(active.rows[i].name for i in active.weak)
    reason = {
        True: f"The solution is differentiable in '{wrt}'.",
        False: f"The solution has a kink in '{wrt}', where {rows} is weakly active.",
        None: "The derivatives agree to within their enclosures, which is no proof.",
    }[is_smooth]
    is_exact = point.evidence == "exact"
    return Sensitivity(
        wrt,
        "holds",
        reason,
        dict(zip(names, map(to_float, left))),
        dict(zip(names, map(to_float, right))),
        is_smooth,
        dict(zip(names, map(text, left))) if is_exact else None,
        dict(zip(names, map(text, right))) if is_exact else None,
        point.evidence,
        warnings=fragile_margins(patterns.main, None),
    )


def _are_equal(left: list[Scalar], right: list[Scalar], point: Point) -> bool | None:
    if point.in_floats:
        pairs = zip(map(to_float, left), map(to_float, right))
        return all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9) for a, b in pairs)
    answer: bool | None = True
    for a, b in zip(left, right):
        try:
            if sign(a - b):
                return False
        except Undecided:
            answer = None
    return answer


def _obstacle(problem: Problem, wrt: str, patterns: Patterns) -> str:
    """Why the solution need not be a directionally differentiable function of the parameter."""
    if patterns.point.multipliers is None:
        return solution(patterns.point, None).reason
    for term in problem.terms:
        if _mentions([term.weight], wrt) and sign(constant_value(term.weight)) == 0:
            return f"The weight of {term.name} is zero, so q may not be convex on both sides."
    if not (stability := patterns.decide(lipschitz_stability)).holds:
        return f"No derivative is guaranteed, as the solution is not stable: {stability.reason}"
    if names := _moved_dependent_rows(patterns.main, wrt):
        return (
            f"No derivative is guaranteed, as '{wrt}' moves active constraints that are "
            f"dependent: {listing(names)}."
        )
    return ""


def _moved_dependent_rows(analysis: Analysis, wrt: str) -> list[str]:
    """Dependent rows do no harm if the parameter leaves them alone. Nor if it only shifts them,
    the multiplier is unique and A is definite, for then every nearby polyhedron is as good."""
    active = analysis.active
    rows = [active.rows[i] for i in sorted({i for r in active.dependencies for i in r})]
    moved = [row.g.rest for row in rows if row.g.rest and _mentions([row.g.rest], wrt)]
    if not moved:
        return []
    only_shifts = all(row.g.degree <= 1 for row in rows) and not any(r.degree for r in moved)
    if only_shifts and not active.multiplier_freedom and analysis.stable_by_shortcut == DEFINITE:
        return []
    return [row.name for row in rows]


def _mentions(roots: Iterable[Node], name: str) -> bool:
    return any(node.op == "par" and node.value == name for node in graph.nodes(roots))
