"""The search near a point, for any problem. Its cones and kinked constraints are replaced by a
chart, a scalar system that is the same problem near one point. The chart's solution is then checked
against what the chart leaves out."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from verify.convex.semidefinite import Semidefinite
from verify.errors import NotSmooth, Undecided
from verify.kernel.points.charts import Chart, Choice, choice_at, confirmed
from verify.kernel.points.point import Point
from verify.linear.bounds.inertia import Floats
from verify.model.floats import FloatSystem, floats_of
from verify.model.lifting import Forms
from verify.newton.fitting import fit_with_signs
from verify.scalars.number import Scalar, midpoint, to_float
from verify.scalars.reading import rational
from verify.search.located import Located
from verify.search.polishing import Search, beyond_radius

if TYPE_CHECKING:
    from verify.newton.with_cones import ConicSystem, Step

_MAX_CHARTS = 12
_ROUNDING = 1e-13
# For a matrix of higher order, a step in Clarabel takes longer than all the rest.
_MAX_ORDER_FOR_STEP = 60
# The point of a larger problem comes from a solver, and is not worth testing to rounding.
_MAX_SIZE_TO_TEST_UNREFINED = 100


class ChartSearch:
    """`residual` is the given point's by an approximation step, if one was taken. `doubt` is the
    first obstacle, and `tries_given` says that the point has not been tested exactly yet. The
    search begins at `start`, if that is given."""

    def __init__(
        self,
        forms: Forms,
        given: Sequence[Scalar],
        radius: float,
        *,
        tries_given: bool,
        start: Sequence[Scalar] = (),
    ) -> None:
        self.forms, self.given, self.radius = forms, given, radius
        self.residual: float | None = None
        self.doubt: Undecided | None = None
        self.searches: list[Search] = []
        self._ahead, self._tries_given = given, tries_given
        self._start = start
        self._step: Step | None = None
        self._length = 1 + max(abs(to_float(value)) for value in given)

    def solutions(self, multipliers: Floats | None = None) -> Iterator[Located]:
        """The stages of the first chart that has a solution of the problem. A scalar problem is its
        own chart, and `multipliers` are a guess for it."""
        if self.forms.is_scalar:
            yield from self._stages(floats_of(self.forms.whole), multipliers)
            self.doubt = self.searches[-1].doubt
            return
        is_small = self.forms.whole.extent <= _MAX_SIZE_TO_TEST_UNREFINED
        looks = [self._look_ahead, self._stay]
        if not is_small:
            looks.insert(0, self._follow_path)
        elif self._is_balanced_as_given():
            # At a degenerate solution the step is itself off by about 1e-6.
            looks.reverse()
        for look in looks:
            self._ahead, self._step, found = self.given, None, None
            for found in self._on_some_chart() if look() else ():
                yield found
            if found:
                return
        self.doubt = (None if is_small else self._beyond_radius()) or self.doubt

    def _beyond_radius(self) -> Undecided | None:
        """Where the objective is all but level, a solver stops far from the solution."""
        with suppress(NotSmooth, Undecided), np.errstate(all="ignore"):
            step = self._has_matrix and self._conic.along_path(self._lifted(), self._length)
            if step and (away := self._distance(step)) > self.radius * self._length:
                return beyond_radius(away)
        return None

    def _is_balanced_as_given(self) -> bool:
        """Whether the point solves its own chart to within rounding."""
        with suppress(NotSmooth, Undecided), np.errstate(all="ignore"):
            choice = choice_at(self.forms, self.given, _ROUNDING * self._length)
            floats = FloatSystem(Chart(self.forms, choice, self.given).system)
            sample = floats.at(floats.lift(map(to_float, self.given)))
            return fit_with_signs(sample, _ROUNDING).relative_residual < _ROUNDING
        return False

    def _on_some_chart(self) -> Iterator[Located]:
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

    @cached_property
    def _conic(self) -> "ConicSystem":
        from verify.newton.with_cones import ConicSystem

        return ConicSystem(self.forms.whole)

    # Each of the next three ways to start says whether it applies.

    def _stay(self) -> bool:
        return True

    def _look_ahead(self) -> bool:
        """By an approximation step, which tells small from zero better than the point does."""
        from verify.newton.with_cones import is_large

        forms = self.forms
        has_cones = forms.whole.blocks or any(side.terms for side in forms.sides.values())
        if not has_cones or is_large(forms.whole, _MAX_ORDER_FOR_STEP):
            return False
        with suppress(NotSmooth, Undecided), np.errstate(all="ignore"):
            if (step := self._conic.step(self._lifted())).status == "solved":
                self.residual = step.residual
                return self._take(step)
        return False

    def _follow_path(self) -> bool:
        """Its end has a multiplier that is as deep in the cones as any. From another multiplier,
        Newton's method is singular at a degenerate solution, and misjudges the ranks there."""
        if not self._has_matrix:
            return False
        with suppress(NotSmooth, Undecided), np.errstate(all="ignore"):
            x = self._lifted()
            step = self._conic.along_path(x, self.radius * self._length / 10)
            return bool(step and not self._conic.needs_no_mending(x, step) and self._take(step))
        return False

    @property
    def _has_matrix(self) -> bool:
        return any(isinstance(block.cone, Semidefinite) for block in self.forms.whole.blocks)

    def _distance(self, step: "Step") -> float:
        return float(np.abs(step.x[: len(self.given)] - [*map(to_float, self.given)]).max())

    def _lifted(self) -> Floats:
        return self._conic.floats.lift(map(to_float, self.given))

    def _take(self, step: "Step") -> bool:
        if not self._distance(step) <= self.radius * self._length:
            return False
        self._ahead, self._step = [*map(rational, step.x[: len(self.given)].tolist())], step
        return True

    def _guesses(self) -> Iterator[Choice]:
        from verify.newton.with_cones import TOLERANCES

        names = [block.name for block in self.forms.whole.blocks]
        for tolerance in TOLERANCES[:1] if self._step and self._step.ranks else TOLERANCES:
            with suppress(NotSmooth, Undecided):
                ranks = self._conic.strata(self._step, tolerance) if self._step else []
                strata = dict(zip(names, ranks))
                yield choice_at(self.forms, self._ahead, tolerance * self._length, strata)

    def _stages(self, floats: FloatSystem, multipliers: Floats | None) -> Iterator[Located]:
        # The error of an approximation step must not move a point that needs no mending.
        is_moved = self._step if self.residual is None else self.residual > 1e-9
        start = self._ahead if is_moved else self._start
        self.searches.append(search := Search(floats, self.given, self.radius, start))
        return search.solutions(multipliers, tries_given=self._tries_given)

    def _on(self, choice: Choice, pending: deque[Choice]) -> Iterator[Located]:
        from verify.newton.with_cones import on_chart

        floats = FloatSystem((chart := Chart(self.forms, choice, self._ahead)).system)
        guess = None
        if self._step and all(side.cone for side in self.forms.sides.values()):
            guess = on_chart(floats, self._step).multipliers
        earlier: tuple[Point, Point] | None = None
        for found in self._stages(floats, guess):
            if found.point is None:
                yield found
                return
            if found.point.evidence == "numerical" and not _is_balanced(self.searches[-1]):
                continue
            if not (earlier and earlier[0] is found.point):
                result = confirmed(chart, found.point)
                if isinstance(result, Choice):
                    pending.appendleft(result)
                    if result.touching != choice.touching:
                        self._ahead = [*map(midpoint, found.point.x[: len(self.given)])]
                    raise Undecided("the ranks of the cones and the active kinks did not settle")
                if result.multipliers is None and (found.is_solution or not result.is_cusp):
                    raise Undecided("no multiplier of the nearby point lies in the cones")
                earlier = found.point, result
            yield replace(found, point=earlier[1])
        self.doubt = self.doubt or self.searches[-1].doubt


def _is_balanced(search: Search) -> bool:
    """Beside a cone's vertex the curvature is huge, and a residual must not hide behind it."""
    assert search.best
    sample, ν = search.best.estimate.sample, search.best.estimate.multipliers
    forces = abs(sample.F) + abs(ν) @ abs(sample.J) + abs(sample.A(0 * ν)) @ (1 + abs(sample.x))
    rounding = 1e-13 * (abs(sample.A(ν)) @ abs(sample.x)) + 1e-12 * forces.max()
    is_small = abs(sample.F + ν @ sample.J) <= 1e-9 * forces + rounding
    return not search.system.cones or not forces.any() or bool(is_small.all())
