"""Which point an audit is about, and what is known of it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import Scalar, to_float
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.locate.point import Point, examine, examine_numerically
from verify.model.problem import Problem
from verify.model.system import System

_RADIUS_OF_SOLVER_POINTS = 1e-2
# A residual below this, relative to the size of the point, could be a solver's error.
_SOLVER_ERROR = 1e-3


@dataclass
class Located:
    """`point` is a solution, or is proved not to be one, or is None and `doubt` says why.

    For a numerical solution, `doubt` says what stood in the way of a proof. `origin` is where the
    search began: the given point, or the solver's if `solver` describes its run.
    """

    origin: Sequence[Scalar]
    point: Point | None = None
    doubt: str = ""
    solver: str = ""
    residuals: list[float] = field(default_factory=list)


def locate(
    problem: Problem, system: System, point: Sequence[Node] | None, radius: float
) -> Located:
    """Without a point, solve first."""
    if point is None:
        return _solve_first(problem, system, radius)
    given = [constant_value(node) for node in point]
    examined = _examine_if_promising(system, given)
    if examined and examined.multipliers is not None:
        return Located(given, examined)

    from verify.locate.search import Search
    from verify.model.floats import FloatSystem

    search = Search(FloatSystem(system), given, radius)
    if radius and (found := search.run() or search.cusp()):
        return Located(given, found, search.doubt, residuals=search.residuals)
    try:
        examined = examined or examine(system, given)
    except NotSmooth as error:
        raise InputError(
            f"point: the map is undefined or not differentiable here: {error}"
        ) from None
    except Undecided as error:
        return Located(given, doubt=str(error))
    if radius and examined.multipliers is None and search.residual is None:
        doubt = "the point is not a solution, and floating point cannot search near it"
        return Located(given, doubt=f"{doubt}: {search.doubt}" if search.doubt else doubt)
    if examined.multipliers is None and (search.residual or 0) <= _SOLVER_ERROR and radius:
        why = search.doubt or "refinement found no solution within the radius"
        doubt = f"the residual, {search.residual:.1e}, could be a solver's error, but {why}"
        return Located(given, doubt=doubt)
    if examined.multipliers is None and search.came_within_rounding and not _is_cusp(examined):
        why = search.doubt or "refinement did not settle"
        return Located(given, doubt=f"a nearby point is a solution to within rounding, but {why}")
    return Located(given, examined)


def _is_cusp(point: Point) -> bool:
    """Beside one, ever larger multipliers make the residual as small as one likes."""
    with suppress(Undecided):
        return point.is_feasible_with_dependent_rows
    return False


def _examine_if_promising(system: System, given: list[Scalar]) -> Point | None:
    """Exact roots of a solver's long decimals are costly, so balls screen the point first."""
    try:
        if not all(rest.plain for rest in system.rests()):
            try:
                if examine_numerically(system, given, 0).multipliers is None:
                    return None
            except Undecided:
                pass
        return examine(system, given)
    except (NotSmooth, Undecided):
        return None


def _solve_first(problem: Problem, system: System, radius: float) -> Located:
    import numpy as np

    from verify.locate.search import Search
    from verify.model.floats import FloatSystem
    from verify.newton.globalised import run

    floats = FloatSystem(system)
    start = [to_float(constant_value(node)) for node in problem.start or ()]
    solved = run(floats, np.array(start or [0.0] * system.n))
    reached = [rational(value) for value in solved.x[: system.n].tolist()]
    whence = "the start values" if problem.start else "a default start"
    solver = f"No point was given, so the problem was solved first, from {whence}."
    search = Search(floats, reached, radius or _RADIUS_OF_SOLVER_POINTS)
    found = search.run(solved.multipliers) or search.cusp()
    doubt = search.doubt
    if not found:
        doubt = (
            f"the solver's point could not be confirmed: {doubt or 'refinement did not settle'}"
            if solved.converged
            else f"the solver did not converge ({solved.reason.rstrip('.')})"
        )
    return Located(reached, found, doubt, solver, [*solved.residuals])
