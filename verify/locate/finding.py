"""Which point an audit is about, and what is known of it: first numerically, then with proof."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import Scalar, ball, to_float
from verify.errors import Cause, InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.locate.affine import optimum_if_linear, quickly_if_linear
from verify.locate.point import Point, examine, examine_numerically
from verify.model.problem import Problem
from verify.model.system import Evaluation, System

if TYPE_CHECKING:
    from verify.locate.search import Search
    from verify.newton.globalised.driver import Outcome

RADIUS_OF_SOLVER_POINTS = 1e-2
# Up to this many unknowns and rows, an exact test of the given point costs less than floats do.
_SMALL = 400


@dataclass
class Located:
    """`point` is a solution, or is proved not to be one, or is None and `doubt` says why.

    For a numerical solution, `doubt` says what stood in the way of a proof. `origin` is where the
    search began: the given point, or the solver's if `solver` describes its run.
    """

    origin: Sequence[Scalar]
    point: Point | None = None
    doubt: Undecided | None = None
    solver: str = ""
    residuals: list[float] = field(default_factory=list)


def stages(
    problem: Problem, system: System, point: Sequence[Node] | None, radius: float
) -> Iterator[Located]:
    """Ever better accounts of a scalar system's solution. Without a point, it is solved first."""
    if point is None and (vertex := optimum_if_linear(system)):
        solver = "No point was given, so the problem was solved first, by the simplex method."
        return iter([Located(vertex.x[: system.n], vertex, solver=solver)])
    if point is None:
        return _solve_first(problem, system, radius)
    return stages_near(system, [constant_value(node) for node in point], radius)


def stages_near(
    system: System, given: Sequence[Scalar], radius: float, multipliers: Any = None
) -> Iterator[Located]:
    """`multipliers` are a guess in floats, one for each row."""
    small = is_small(system)
    if (small or not radius) and (exact := as_solution(system, given)):
        yield Located(given, exact)
        return
    if vertex := quickly_if_linear(system, given, radius):
        yield Located(given, vertex)
        return
    from verify.locate.search import Search
    from verify.model.floats import FloatSystem

    search = Search(FloatSystem(system), given, radius)
    found = None
    for found in solutions(search, given, multipliers, tries_given=not small) if radius else ():
        yield found
    if found is None:
        yield _no_solution(search, given)


def is_small(system: System) -> bool:
    return system.size + len(system.rows) + sum(len(b.args) for b in system.blocks) <= _SMALL


def solutions(
    search: "Search", given: Sequence[Scalar], multipliers: Any, tries_given: bool = False
) -> Iterator[Located]:
    numerical = search.numerical(multipliers)
    first = Located(given, numerical, residuals=search.best.residuals if search.best else [])
    if numerical and not search.system.is_affine:
        yield first
    is_exact_to_rounding = search.residual is None or search.residual < 1e-13
    if tries_given and is_exact_to_rounding and (exact := as_solution(search.system, given)):
        yield Located(given, exact)
        return
    if exact := search.quickly_exact():
        yield replace(first, point=exact)
        return
    if numerical and search.system.is_affine:
        yield first
    proved = None
    for proved in search.proved():
        yield replace(first, point=proved)
    if proved:
        return
    # Beside a cusp the residual is as small as one likes, but Newton's steps shrink slowly.
    if (not numerical or numerical.error > 1e-9) and (cusp := search.cusp()):
        yield Located(given, cusp)
    elif numerical and search.may_not_exist:
        doubt = f"a nearby point is a solution to within rounding, but {search.doubt}"
        yield Located(given, doubt=Undecided(doubt, Cause.UNPROVED_ZERO))
    elif numerical:
        yield replace(first, doubt=search.doubt or Undecided("no exact solution was found nearby"))


def _no_solution(search: "Search", given: Sequence[Scalar]) -> Located:
    """A point is called no solution only if it is further from one than solvers leave it."""
    from verify.locate.search import SOLVER_ERROR

    why = search.doubt or Undecided("refinement found no solution within the radius")
    if search.radius and search.residual is not None and search.residual <= SOLVER_ERROR:
        doubt = f"the residual, {search.residual:.1e}, could be a solver's error, but {why}"
        if not search.was_moved:
            return Located(given, doubt=doubt_from(doubt, why))
    try:
        examined = examine(search.system, given)
    except NotSmooth as error:
        raise undefined(error) from None
    except Undecided as error:
        return Located(given, doubt=error)
    if examined.multipliers is not None or not search.radius:
        return Located(given, examined)
    if search.residual is None:
        doubt = f"the point is not a solution, and floating point cannot search near it: {why}"
    elif search.best and search.best.is_settled and not is_cusp(examined):
        doubt = f"a nearby point is a solution to within rounding, but {why}"
    else:
        return Located(given, examined)
    return Located(given, doubt=doubt_from(doubt, why))


def undefined(error: NotSmooth) -> InputError:
    return InputError(f"point: the map is undefined or not differentiable here: {error}")


def doubt_from(message: str, why: Undecided | None) -> Undecided:
    has_cause = why is not None and why.cause != Cause.METHOD
    return Undecided(message, why.cause if why and has_cause else Cause.NO_SOLUTION)


def is_cusp(point: Point) -> bool:
    """Beside one, ever larger multipliers make the residual as small as one likes."""
    with suppress(Undecided):
        return point.is_feasible_with_dependent_rows
    return False


def as_solution(system: System, given: Sequence[Scalar]) -> Point | None:
    """Exact roots of a solver's long decimals are costly, so balls screen the point first."""
    with suppress(NotSmooth, Undecided):
        if system.rests() and not _may_balance(system, given):
            return None
        if not all(rest.plain for rest in system.rests()):
            with suppress(Undecided):
                if examine_numerically(system, given, 0).multipliers is None:
                    return None
        if (point := examine(system, given)).multipliers is not None:
            return point
    return None


def _may_balance(system: System, given: Sequence[Scalar]) -> bool:
    """False if plain balls show a violated equality, or a force that no row can take."""
    if system.size > system.n:
        return True
    with suppress(Undecided):
        at, rows = Evaluation(system, [*map(ball, given)], 1, ball), system.rows
        values = [ball(at.g(i)) for i in range(len(rows))]
        if any(g > 0 or (row.is_equality and g < 0) for g, row in zip(values, rows)):
            return False
        forced = {j for i, g in enumerate(values) if not g < 0 for j in at.gradient(i)}
        return not any(abs(ball(f)) > 0 for j, f in at.F.items() if j not in forced)
    return True


def start_of(problem: Problem) -> Any:
    import numpy as np

    start = [to_float(constant_value(node)) for node in problem.start or ()]
    return np.array(start or [0.0] * len(problem.variables))


def _solve_first(problem: Problem, system: System, radius: float) -> Iterator[Located]:
    from verify.locate.search import Search
    from verify.model.floats import FloatSystem
    from verify.newton.globalised import run

    floats = FloatSystem(system)
    solved = run(floats, start_of(problem))
    reached = [rational(value) for value in solved.x[: system.n].tolist()]
    search = Search(floats, reached, radius or RADIUS_OF_SOLVER_POINTS)
    found = solutions(search, reached, solved.multipliers)
    return after_solving(problem, solved, reached, found, lambda: search.doubt)


def after_solving(
    problem: Problem,
    solved: "Outcome",
    reached: Sequence[Scalar],
    nearby: Iterator[Located],
    obstacle: Callable[[], Undecided | None],
) -> Iterator[Located]:
    """The stages near the solver's point. `obstacle` says why there were none."""
    whence = "the start values" if problem.start else "a default start"
    solver = f"No point was given, so the problem was solved first, from {whence}."
    found = None
    for found in nearby:
        yield replace(found, solver=solver, residuals=solved.residuals)
    if found is None:
        why = obstacle() or "refinement did not settle"
        doubt = (
            f"the solver's point could not be confirmed: {why}"
            if solved.converged
            else f"the solver did not converge ({solved.reason.rstrip('.')})"
        )
        yield Located(reached, None, doubt_from(doubt, obstacle()), solver, solved.residuals)
