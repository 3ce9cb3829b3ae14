"""The solution near a given point, or what is wrong with that point."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from verify.errors import Cause, InputError, NotSmooth, OnKink, Undecided
from verify.kernel.points.charts import Chart, choice_at, confirmed, exact_point, violation
from verify.kernel.points.point import Point
from verify.model.lifting import Forms
from verify.model.system import System
from verify.scalars.number import Scalar, to_float
from verify.search.affine import is_linear, vertex_if_linear
from verify.search.improvement import refuted_by
from verify.search.located import Located, as_solution
from verify.search.strategies import Strategy, attempt

if TYPE_CHECKING:
    from verify.search.charts import ChartSearch

# Up to this many unknowns and rows, an exact test of the given point costs less than floats do.
_MAX_SIZE_TO_TEST_FIRST = 400
_MAX_ITERATIONS = 200
_USUAL_RADIUS, _LEVEL = 1e-2, 1e-7


def near(forms: Forms, given: Sequence[Scalar], radius: float) -> Iterator[Located]:
    system = forms.whole
    is_small = _is_small(system)
    exact = _as_given(forms, given) if is_small or not radius else None
    vertex = None
    if not exact and radius and forms.is_scalar and (vertex := vertex_if_linear(system, given)):
        if _is_within(radius, given, vertex):
            exact = vertex
        elif refuted := refuted_by(forms, given, vertex.x):
            yield refuted
            return
    if exact:
        yield Located(given, exact)
        return
    from verify.search.charts import ChartSearch

    search, found = ChartSearch(forms, given, radius, tries_given=not is_small), None
    for found in search.solutions() if radius else ():
        yield found
    if found is None:
        if vertex and radius >= _USUAL_RADIUS and _is_optimal_to_tolerance(search):
            yield Located(given, vertex)
            return
        better = _solution_further_off(forms, given) if radius else None
        yield (better and refuted_by(forms, given, better)) or no_solution(search)


def solutions_near(search: "ChartSearch") -> Iterator[Located]:
    """As `near`, for a problem that is only valid within the radius. It may yield nothing."""
    is_small = _is_small(search.forms.whole)
    if (is_small or not search.radius) and (exact := _as_given(search.forms, search.given)):
        yield Located(search.given, exact)
    elif search.radius:
        yield from search.solutions()


def _is_small(system: System) -> bool:
    return (
        system.extent <= _MAX_SIZE_TO_TEST_FIRST
        and sum(tape.size for tape in system.tapes) <= 10 * _MAX_SIZE_TO_TEST_FIRST
    )


def _is_within(radius: float, given: Sequence[Scalar], point: Point) -> bool:
    x = [*map(to_float, given)]
    reach = radius * (1 + max(map(abs, x)))
    return all(abs(to_float(a) - b) <= reach for a, b in zip(point.x, x))


def _is_optimal_to_tolerance(search: "ChartSearch") -> bool:
    """The simplex method may stop a long edge away from the optimum, if that edge is all but level.
    No solver would get closer, so the exact optimum is audited, however far it is."""
    residual = search.searches[0].residual
    return residual is not None and residual < _LEVEL


def _solution_further_off(forms: Forms, given: Sequence[Scalar]) -> Sequence[Scalar] | None:
    """That of a small linear program, or where the solver goes once the integers are held."""
    system = forms.whole
    if forms.is_scalar and is_linear(system):
        vertex = system.extent <= _MAX_SIZE_TO_TEST_FIRST and vertex_if_linear(
            system, given, even_if_small=True
        )
        return vertex.x if vertex else None
    if not (forms.problem.is_held and system.is_gradient):
        return None
    import numpy as np

    from verify.newton import with_cones

    _, solved = with_cones.run(system, np.array([*map(to_float, given)]), 1e-9, _MAX_ITERATIONS)
    return solved.x.tolist() if solved.converged else None


def _as_given(forms: Forms, given: Sequence[Scalar]) -> Point | None:
    return attempt(Strategy.GIVEN_POINT, lambda: _as_solution(forms, given))


def _as_solution(forms: Forms, given: Sequence[Scalar]) -> Point | None:
    if forms.is_scalar:
        return as_solution(forms.whole, given)
    with suppress(NotSmooth, Undecided):
        if not violation(forms, given):
            chart = Chart(forms, choice_at(forms, given), given)
            if point := as_solution(chart.system, given):
                found = confirmed(chart, point)
                return found if isinstance(found, Point) and found.multipliers is not None else None
    return None


def no_solution(search: "ChartSearch") -> Located:
    """A point is called no solution only if it is further from one than solvers leave it."""
    from verify.search.polishing import SOLVER_ERROR
    from verify.search.residuals import is_only_rounding

    forms, given, searches = search.forms, search.given, search.searches
    why = search.doubt or Undecided("refinement found no solution within the radius")

    def undecided(message: str) -> Located:
        return Located(given, doubt=unsolved(f"{message} {why}", why))

    fitted = min((each.residual for each in searches if each.residual is not None), default=None)
    residuals = [residual for residual in (search.residual, fitted) if residual is not None]
    excuse = residuals and f"the residual, {residuals[0]:.1e}, could be a solver's error, but"
    if excuse and max(residuals) <= SOLVER_ERROR and not all(s.was_moved for s in searches):
        return undecided(excuse)
    try:
        examined = exact_point(forms, given)
    except OnKink as error:
        return Located(given, doubt=Undecided(str(error), Cause.KINK))
    except NotSmooth as error:
        raise InputError(
            f"point: the map is undefined or not differentiable here: {error}"
        ) from None
    except Undecided as error:
        return Located(given, doubt=error)
    if examined.multipliers is not None or not search.radius:
        return Located(given, examined)
    broken = examined.violated and examined.system.rows[examined.violated[0]].g.rest
    if forms.is_scalar and (broken or not examined.violated):
        # Beside a jump, a fault on this side says nothing of the other.
        floats = searches[0].floats
        with suppress(NotSmooth, Undecided):
            if kink := floats.kink_near(floats.lift(map(to_float, given))):
                return Located(given, doubt=Undecided(kink, Cause.KINK))
    if not excuse:
        return undecided("the point is not a solution, and floating point cannot search near it:")
    is_settled = forms.is_scalar and searches[0].best and searches[0].best.is_settled
    is_close = search.residual is not None and search.residual <= SOLVER_ERROR
    if is_settled and not _is_cusp(examined):
        return undecided("a nearby point is a solution to within rounding, but")
    if is_close and not _is_cusp(examined):
        return undecided(excuse)
    if is_only_rounding(examined):
        message = (
            "the point is feasible to within a solver's tolerance, but no multipliers were found "
            "that balance F there, and no solution nearby"
        )
        return Located(given, doubt=unsolved(message, None))
    return Located(given, examined)


def unsolved(message: str, why: Undecided | None) -> Undecided:
    return Undecided(message, why.cause if why and why.cause != Cause.METHOD else Cause.NO_SOLUTION)


def _is_cusp(point: Point) -> bool:
    """Beside one, ever larger multipliers make the residual as small as one likes."""
    with suppress(Undecided):
        return point.is_cusp
    return False
