"""Which point an audit is about, and what is known of it: first numerically, then with proof.

NumPy is loaded late, since an exact solution of a small problem is audited without it.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import Scalar, to_float
from verify.errors import Cause, InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.locate.affine import if_beyond_floats, is_linear, vertex_if_linear
from verify.locate.choice import choice_at, exact_point, violation
from verify.locate.improvement import refuted_by
from verify.locate.point import Located, Point, as_solution, examine
from verify.model.lifting import Forms
from verify.model.problem import Problem

if TYPE_CHECKING:
    from verify.locate.charts import ChartSearch
    from verify.newton.escape import Escape

_RADIUS_OF_SOLVER_POINTS = 1e-2
# Up to this many unknowns and rows, an exact test of the given point costs less than floats do.
_SMALL = 400
_MAX_ITERATIONS = 200


def locate(problem: Problem, point: Sequence[Node] | None, radius: float) -> Located:
    """The last and best of the `stages`."""
    return deque(stages(problem, point, radius), maxlen=1)[0]


def stages(problem: Problem, point: Sequence[Node] | None, radius: float) -> Iterator[Located]:
    """Ever better accounts of the solution. Without a point, the problem is solved first."""
    forms = Forms(problem)
    if point is None:
        return _unless_escaping(forms, _solve_first(forms, radius or _RADIUS_OF_SOLVER_POINTS))
    given = [constant_value(node) for node in point]
    found = _near(forms, given, radius)
    found = _unless_escaping(forms, found) if radius else found
    return _unless_improvable(forms, given, found) if problem.is_held else found


def _unless_escaping(forms: Forms, found: Iterator[Located]) -> Iterator[Located]:
    """Far out toward an infimum that is not attained, any residual is as small as one likes."""
    tested, escape = None, None
    for located in found:
        if located.point is None or located.point is not tested:
            tested = located.point
            if escape := _escape(forms, located, is_last=False):
                break
        yield located
    if escape := escape or _escape(forms, located, is_last=True):
        doubt = Undecided(escape.clause(forms.problem.sense), Cause.NO_SOLUTION)
        refuted = None if located.is_solution else located.point
        yield replace(located, point=refuted, doubt=doubt, escape=escape)


def _escape(forms: Forms, located: Located, is_last: bool) -> "Escape | None":
    """The weaker evidence, from a point on the way, is sought only when the search `is_last`."""
    point = located.point
    if point and point.evidence != "numerical" and (located.is_solution or is_last):
        return None
    import numpy as np

    from verify.locate.measured import Measured
    from verify.model.floats import to_csr
    from verify.newton.active_set import Estimate
    from verify.newton.escape import escape, escape_behind, escape_from, may_escape

    if not may_escape(forms.whole):
        return None
    x = np.array([*map(to_float, point.x[: forms.whole.n] if point else located.origin)])
    if is_last:
        return escape_behind(forms.whole, x)
    if point and point.multipliers is not None and isinstance(point.at, Measured):
        multipliers = to_csr([point.multipliers], len(point.system.rows)).toarray()[0]
        return escape(Estimate(point.at.sample, multipliers))
    return escape_from(forms.whole, x)


def _unless_improvable(
    forms: Forms, given: Sequence[Scalar], found: Iterator[Located]
) -> Iterator[Located]:
    """A solver that is stopped early need not have optimised the continuous part. The solution
    that is within the radius is then a better point, and no refinement of the solver's."""
    for located in found:
        better = located.point if located.is_solution else None
        if better and (refuted := refuted_by(forms, given, better.x)):
            yield refuted
            return
        yield located


def _near(forms: Forms, given: Sequence[Scalar], radius: float) -> Iterator[Located]:
    system = forms.whole
    is_small = system.extent <= _SMALL
    exact = _as_solution(forms, given) if is_small or not radius else None
    if not exact and radius and forms.is_scalar and (vertex := vertex_if_linear(system, given)):
        if _is_within(radius, given, vertex):
            exact = vertex
        elif refuted := refuted_by(forms, given, vertex.x):
            yield refuted
            return
    if exact:
        yield Located(given, exact)
        return
    from verify.locate.charts import ChartSearch

    search, found = ChartSearch(forms, given, radius, tries_given=not is_small), None
    for found in search.solutions() if radius else ():
        yield found
    if found is None:
        better = _solution_further_off(forms, given) if radius else None
        yield (better and refuted_by(forms, given, better)) or _no_solution(search)


def _is_within(radius: float, given: Sequence[Scalar], point: Point) -> bool:
    x = [*map(to_float, given)]
    reach = radius * (1 + max(map(abs, x)))
    return all(abs(to_float(a) - b) <= reach for a, b in zip(point.x, x))


def _solution_further_off(forms: Forms, given: Sequence[Scalar]) -> Sequence[Scalar] | None:
    """That of a small linear program, or where the solver goes once the integers are held."""
    system = forms.whole
    if forms.is_scalar and is_linear(system):
        vertex = system.extent <= _SMALL and vertex_if_linear(system, given, even_if_small=True)
        return vertex.x if vertex else None
    if not (forms.problem.is_held and system.is_gradient):
        return None
    import numpy as np

    from verify.newton import conic

    _, solved = conic.run(system, np.array([*map(to_float, given)]), 1e-9, _MAX_ITERATIONS)
    return solved.x.tolist() if solved.converged else None


def _as_solution(forms: Forms, given: Sequence[Scalar]) -> Point | None:
    if forms.is_scalar:
        return as_solution(forms.whole, given)
    with suppress(NotSmooth, Undecided):
        if not violation(forms, given):
            choice = choice_at(forms, given)
            if point := as_solution(choice.system(forms, given), given):
                point = exact_point(forms, given, choice, point)
                return None if point.multipliers is None else point
    return None


def _no_solution(search: "ChartSearch") -> Located:
    """A point is called no solution only if it is further from one than solvers leave it."""
    from verify.locate.blame import is_only_rounding
    from verify.locate.search import SOLVER_ERROR

    forms, given, searches = search.forms, search.given, search.searches
    why = search.doubt or Undecided("refinement found no solution within the radius")

    def undecided(message: str) -> Located:
        return Located(given, doubt=_doubt(f"{message} {why}", why))

    fitted = min((each.residual for each in searches if each.residual is not None), default=None)
    residuals = [residual for residual in (search.residual, fitted) if residual is not None]
    excuse = residuals and f"the residual, {residuals[0]:.1e}, could be a solver's error, but"
    if excuse and max(residuals) <= SOLVER_ERROR and not all(s.was_moved for s in searches):
        return undecided(excuse)
    try:
        if forms.is_scalar:
            examined = examine(forms.whole, given)
        else:
            examined = violation(forms, given) or exact_point(forms, given)
    except NotSmooth as error:
        raise InputError(
            f"point: the map is undefined or not differentiable here: {error}"
        ) from None
    except Undecided as error:
        return Located(given, doubt=error)
    if examined.multipliers is not None or not search.radius:
        return Located(given, examined)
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
        return Located(given, doubt=_doubt(message, None))
    return Located(given, examined)


def _doubt(message: str, why: Undecided | None) -> Undecided:
    return Undecided(message, why.cause if why and why.cause != Cause.METHOD else Cause.NO_SOLUTION)


def _is_cusp(point: Point) -> bool:
    """Beside one, ever larger multipliers make the residual as small as one likes."""
    with suppress(Undecided):
        return point.is_cusp
    return False


def _solve_first(forms: Forms, radius: float) -> Iterator[Located]:
    start, n = forms.problem.start, forms.whole.n
    solver = "No point was given, so the problem was solved first, "
    if forms.is_scalar and (vertex := vertex_if_linear(forms.whole, None)):
        yield Located(vertex.x[:n], vertex, solver=solver + "by the simplex method.")
        return
    import numpy as np

    from verify.locate.charts import ChartSearch
    from verify.newton import conic

    solver += "from the start values." if start else "from a default start."
    x = np.array([to_float(constant_value(node)) for node in start]) if start else np.zeros(n)
    exactly = f"{solver[:-1]}, in exact arithmetic."
    if forms.is_scalar and (exact := if_beyond_floats(forms.whole, x, has_failed=False)):
        yield Located(exact.x[:n], exact, solver=exactly)
        return
    _, solved = conic.run(forms.whole, x)
    reached = [rational(value) for value in solved.x[:n].tolist()]
    search, found = ChartSearch(forms, reached, radius, tries_given=False), None
    for found in search.solutions(solved.multipliers):
        yield replace(found, solver=solver, residuals=solved.residuals)
    if not found and forms.is_scalar and (exact := if_beyond_floats(forms.whole, x, True)):
        yield Located(exact.x[:n], exact, solver=exactly)
    elif not found:
        why = search.doubt or "refinement did not settle"
        doubt = (
            f"the solver's point could not be confirmed: {why}"
            if solved.converged
            else f"the solver did not converge ({solved.reason.rstrip('.')})"
        )
        yield Located(reached, None, _doubt(doubt, search.doubt), solver, solved.residuals)
