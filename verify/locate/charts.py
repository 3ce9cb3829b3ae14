"""Locating a solution of any problem. Its cones and kinked constraints are replaced by a chart, a
scalar system that is the same problem near one point, and the solution is then checked against what
the chart leaves out."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import Scalar, midpoint, to_float
from verify.errors import NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.locate import finding
from verify.locate.choice import Choice, choice_at, confirmed, exact_point, violation
from verify.locate.finding import Located
from verify.locate.point import Point
from verify.model.lifting import Forms
from verify.model.problem import Problem

if TYPE_CHECKING:
    from verify.locate.search import Search
    from verify.newton.conic import Step


_MAX_CHARTS = 12


def locate(problem: Problem, point: Sequence[Node] | None, radius: float) -> Located:
    """The last and best of the `stages`."""
    return deque(stages(problem, point, radius), maxlen=1)[0]


def stages(problem: Problem, point: Sequence[Node] | None, radius: float) -> Iterator[Located]:
    """Ever better accounts of the solution. Without a point, the problem is solved first."""
    forms = Forms(problem)
    if not (forms.sides or forms.whole.blocks):
        return finding.stages(problem, forms.whole, point, radius)
    if point is None:
        return _solve_first(forms, radius)
    return _near(forms, [constant_value(node) for node in point], radius)


def _near(forms: Forms, given: Sequence[Scalar], radius: float) -> Iterator[Located]:
    if finding.is_small(forms.whole) or not radius:
        with suppress(NotSmooth, Undecided):
            if not violation(forms, given):
                choice = choice_at(forms, given)
                if point := finding.as_solution(choice.system(forms, given), given):
                    point = exact_point(forms, given, choice, point)
                    if point.multipliers is not None:
                        yield Located(given, point)
                        return
    search, found = _ChartSearch(forms, given, radius), None
    for found in search.solutions() if radius else ():
        yield found
    if found is None:
        yield _no_solution(search, given)


class _ChartSearch:
    """`residual` is the given point's, if floats can tell. `doubt` is the first obstacle."""

    def __init__(self, forms: Forms, given: Sequence[Scalar], radius: float) -> None:
        self.forms, self.given, self.radius = forms, given, radius
        self.residual: float | None = None
        self.doubt: Undecided | None = None
        self.searches: list[Search] = []
        self._ahead = given
        self._step: Step | None = None

    def solutions(self) -> Iterator[Located]:
        """The stages of the first chart that has a solution of the problem."""
        pending, tried = deque(self._guesses()), set[Choice]()
        while pending and len(tried) < _MAX_CHARTS:
            if (choice := pending.popleft()) in tried:
                continue
            tried.add(choice)
            found = None
            try:
                for found in self._on(choice, pending):
                    yield found
            except (NotSmooth, Undecided) as error:
                doubt = Undecided(str(error), error.cause)
                self.doubt = self.doubt or doubt
                if found and found.point:
                    yield replace(found, doubt=doubt)
            if found:
                return

    def _guesses(self) -> list[Choice]:
        """From an approximation step, which tells small from zero better than the point does."""
        import numpy as np

        from verify.newton.conic import TOLERANCES, ConicSystem

        forms, x = self.forms, np.array([*map(to_float, self.given)])
        length, step = 1 + float(np.abs(x).max()), None
        if forms.whole.blocks or any(side.terms for side in forms.sides.values()):
            with suppress(NotSmooth), np.errstate(all="ignore"):
                conic = ConicSystem(forms.whole)
                if (step := conic.step(conic.floats.lift(x))).status == "solved":
                    self.residual = step.residual
                    if np.abs(step.x[: len(x)] - x).max() <= self.radius * length:
                        self._ahead = [*map(rational, step.x[: len(x)].tolist())]
                        self._step = step
        choices = []
        for tolerance in TOLERANCES:
            with suppress(NotSmooth, Undecided):
                strata = {}
                if self._step:
                    names = [block.name for block in forms.whole.blocks]
                    strata = dict(zip(names, conic.strata(self._step, tolerance)))
                choices.append(choice_at(forms, self._ahead, tolerance * length, strata))
        return choices

    def _on(self, choice: Choice, pending: deque[Choice]) -> Iterator[Located]:
        from verify.locate.search import Search
        from verify.model.floats import FloatSystem
        from verify.newton.conic import on_chart

        floats = FloatSystem(choice.system(self.forms, self._ahead))
        # The step's own error must not move a point that needs no mending.
        start = self._ahead if (self.residual or 0) > 1e-9 else ()
        search = Search(floats, self.given, self.radius, start)
        self.searches.append(search)
        guess = None
        if self._step and all(side.cone for side in self.forms.sides.values()):
            guess = on_chart(floats, self._step).multipliers
        earlier: tuple[Point, Point] | None = None
        for found in finding.solutions(
            search, self.given, guess, not finding.is_small(self.forms.whole)
        ):
            if found.point is None:
                yield found
                return
            if found.point.evidence == "numerical" and not _is_balanced(search):
                continue
            if not (earlier and earlier[0] is found.point):
                result = confirmed(self.forms, choice, found.point)
                if isinstance(result, Choice):
                    pending.appendleft(result)
                    if result.touching != choice.touching:
                        self._ahead = [*map(midpoint, found.point.x[: len(self.given)])]
                    raise Undecided("the ranks of the cones and the active kinks did not settle")
                if result.multipliers is None and found.point.multipliers is not None:
                    raise Undecided("no multiplier of the nearby point lies in the cones")
                earlier = found.point, result
            yield replace(found, point=earlier[1])
        self.doubt = self.doubt or search.doubt


def _is_balanced(search: "Search") -> bool:
    """Beside a cone's vertex the curvature is huge, and a residual must not hide behind it."""
    assert search.best
    sample, ν = search.best.estimate.sample, search.best.estimate.multipliers
    forces = abs(sample.F) + abs(ν) @ abs(sample.J) + abs(sample.A(0 * ν)) @ (1 + abs(sample.x))
    rounding = 1e-13 * (abs(sample.A(ν)) @ abs(sample.x)) + 1e-12 * forces.max()
    is_small = abs(sample.F + ν @ sample.J) <= 1e-9 * forces + rounding
    return not search.system.cones or not forces.any() or bool(is_small.all())


def _no_solution(search: _ChartSearch, given: Sequence[Scalar]) -> Located:
    """A point is called no solution only if it is further from one than solvers leave it."""
    from verify.locate.search import SOLVER_ERROR

    try:
        examined = violation(search.forms, given) or exact_point(search.forms, given)
    except NotSmooth as error:
        raise finding.undefined(error) from None
    except Undecided as error:
        return Located(given, doubt=error)
    if examined.multipliers is not None or not search.radius:
        return Located(given, examined)
    residuals = [each.residual for each in search.searches if each.residual is not None]
    residual = min(residuals, default=None)
    # Beside dependent rows, the step is short because its multipliers are huge.
    if search.residual is not None and not (
        finding.is_cusp(examined) and (residual or 0) > search.residual
    ):
        residual = search.residual
    if residual is not None and residual > SOLVER_ERROR:
        return Located(given, examined)
    why = search.doubt or Undecided("refinement found no solution within the radius")
    doubt = f"the point is not a solution, and floating point cannot search near it: {why}"
    if residual is not None:
        doubt = f"the residual, {residual:.1e}, could be a solver's error, but {why}"
    return Located(given, doubt=finding.doubt_from(doubt, why))


def _solve_first(forms: Forms, radius: float) -> Iterator[Located]:
    from verify.newton import conic
    from verify.newton.globalised.driver import MAX_ITERATIONS, TOLERANCE

    _, solved = conic.run(forms.whole, finding.start_of(forms.problem), TOLERANCE, MAX_ITERATIONS)
    reached = [rational(value) for value in solved.x[: forms.whole.n].tolist()]
    search = _ChartSearch(forms, reached, radius or finding.RADIUS_OF_SOLVER_POINTS)
    return finding.after_solving(
        forms.problem, solved, reached, search.solutions(), lambda: search.doubt
    )
