"""The search for a solution near a point that is not exactly one."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from verify.errors import Cause, NotSmooth, Undecided
from verify.kernel.points.existence import MayNotExist
from verify.kernel.points.point import Point
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import largest
from verify.model.floats import FloatSystem, Sample
from verify.model.units import in_units
from verify.newton.active_set import Estimate, Scales
from verify.newton.fitting import fit_multipliers, fit_with_signs
from verify.newton.polish import Polished, Region, polish
from verify.newton.units import better_units
from verify.scalars.number import Scalar, to_float
from verify.search.affine import exact_solution
from verify.search.central_path import follow_path
from verify.search.located import Located, as_solution
from verify.search.measured import in_own_units, measure
from verify.search.strategies import Strategy, attempt

# From so close a start, a solver that needs more than this is going elsewhere.
_SOLVER_ITERATIONS = 50
_MAX_CUSP = 100
# In unknowns. Past this, a proof that must find the active set itself takes long and then fails.
_MAX_UNSETTLED = 2000
_MAX_LEVERAGE = 1e5
# In natural units, a larger relative residual shows that tolerances hid an equation.
_UNSOLVED = 1e-7
# A relative residual below this could be a solver's error.
SOLVER_ERROR = 1e-3


class Search:
    """`residual` is the given point's, as a solver would measure it, or None if floating point
    cannot evaluate it. `best` is the estimate nearest to a solution, and `doubt` says what stood in
    the way of a solution or of its proof. The search begins at `start`, if that is given and the
    system is defined there."""

    def __init__(
        self,
        floats: FloatSystem,
        given: Sequence[Scalar],
        radius: float,
        start: Sequence[Scalar] = (),
    ) -> None:
        self._given, self._start = given, np.array([*map(to_float, start)])
        self.system, self.floats, self.radius = floats.system, floats, radius
        centre = np.array([to_float(value) for value in given])
        self.region = Region(centre, radius * (1 + largest(centre)))
        self.residual: float | None = None
        self.best: Polished | None = None
        self.doubt: Undecided | None = None
        self.was_moved, self._first_leverage = False, 0.0

    def solutions(self, multipliers: Floats | None, *, tries_given: bool) -> Iterator[Located]:
        """Ever better accounts of a solution. `multipliers` are a guess. With `tries_given`, the
        given point has not been tested exactly yet."""
        given = self._given
        numerical = self._numerical(multipliers)
        unscaled = self.best
        is_exact_to_rounding = self.residual is None or self.residual < 1e-13
        tries_given = tries_given and is_exact_to_rounding
        if tries_given and self.system.is_affine and (own := self._as_given()):
            yield Located(given, own)
            return
        # An exact solution needs no units, and with affine data one is often at hand.
        if not (exact := self._quickly_exact()):
            numerical = self._in_better_units(numerical)
        if self.best is not unscaled:
            exact = self._quickly_exact()
        first = Located(given, numerical, residuals=self.best.residuals if self.best else [])
        if numerical and not self.system.is_affine:
            yield first
        if tries_given and not self.system.is_affine and (own := self._as_given()):
            yield Located(given, own)
            return
        if exact:
            yield replace(first, point=exact)
            return
        if numerical and self.system.is_affine:
            yield first
        proved = None
        for proved in self._proved():
            yield replace(first, point=proved)
        if proved:
            return
        # Beside a cusp the residual is as small as one likes, but Newton's steps shrink slowly,
        # and the multipliers are huge.
        is_suspect = not numerical or numerical.error > 1e-9 or self._first_leverage > _MAX_LEVERAGE
        if is_suspect and (cusp := self._cusp()):
            yield Located(given, cusp)
        elif numerical and isinstance(self.doubt, MayNotExist):
            doubt = f"a nearby point is a solution to within rounding, but {self.doubt}"
            yield Located(given, doubt=Undecided(doubt, Cause.UNPROVED_ZERO))
        elif numerical:
            yield replace(
                first, doubt=self.doubt or Undecided("no exact solution was found nearby")
            )

    def _as_given(self) -> Point | None:
        return attempt(Strategy.GIVEN_POINT, lambda: as_solution(self.system, self._given))

    def _numerical(self, multipliers: Floats | None) -> Point | None:
        """A solution within the radius, by floating point alone."""
        with np.errstate(all="ignore"):
            try:
                for strategy, starts in self._starts(self._first_sample(), multipliers):
                    if attempt(strategy, partial(any, map(self._settles, starts))):
                        self.doubt = None
                        break
                if self.best and (kink := self.floats.kink_near(self.best.estimate.x)):
                    # Derivatives from one side of a kink would be a guess.
                    raise Undecided(kink, Cause.KINK)
                return measure(self.best) if self.best and self.best.is_settled else None
            except NotSmooth as error:
                self.doubt = Undecided(str(error), Cause.NO_SOLUTION)
            except Undecided as error:
                self.doubt = error
        return None

    def _in_better_units(self, found: Point | None) -> Point | None:
        """Search again if the model is badly scaled, since tolerances then hide whole equations."""
        if not (self.best and (units := better_units(self.best.estimate)) is not None):
            return found
        own, floats = units[: self.system.n], FloatSystem(in_units(self.system, units))
        start = (self._start / own).tolist() if len(self._start) else ()
        inner = Search(floats, (self.region.centre / own).tolist(), self.radius, start)
        inner.region = replace(inner.region, reach=self.region.reach, units=own)
        if point := attempt(Strategy.BETTER_UNITS, lambda: inner._numerical(None)):
            assert inner.best
            self.best, self.doubt = inner.best.in_own_units(self.floats, units), inner.doubt
            return in_own_units(point, self.floats, units)
        with suppress(NotSmooth), np.errstate(all="ignore"):
            best = self.best.estimate
            if Estimate(floats.at(best.x / units), best.multipliers).relative_residual > _UNSOLVED:
                self.doubt = inner.doubt or Undecided(
                    "in better units it is no solution, and none is near"
                )
                self.best = replace(self.best, is_blocked=True) if found else self.best
                return None
        return found

    def _quickly_exact(self) -> Point | None:
        """With affine data, an exact solution often costs less than numerical verdicts do."""
        if not (self.system.is_affine and self.best and np.isfinite(self.best.estimate.residual)):
            return None
        with np.errstate(all="ignore"):
            return exact_solution(self.system, self.best.estimate, self.region)

    def _proved(self) -> Iterator[Point]:
        """Exact or enclosed solutions near the best estimate, each stronger than the last."""
        from verify.search.nonlinear import proofs

        if self.best is None or not np.isfinite(self.best.estimate.residual):
            return
        if self.system.size > _MAX_UNSETTLED and not self.best.is_settled:
            return
        try:
            with np.errstate(all="ignore"):
                found = proofs(self.system, self.best.estimate, self.region)
                yield from (point for point in found if self.region.holds(point.x))
        except MayNotExist as error:
            self.doubt = error
        except (NotSmooth, Undecided) as error:
            self.doubt = self.doubt or Undecided(str(error))

    def _cusp(self) -> Point | None:
        """A feasible point without multipliers, toward which a solver would creep."""
        from verify.search.nonlinear import cusp

        if not self.system.is_affine and self.system.size <= _MAX_CUSP:
            with np.errstate(all="ignore"), suppress(NotSmooth, Undecided):
                estimate = fit_multipliers(self._first_sample(), self.radius)
                return attempt(Strategy.CUSP, lambda: cusp(self.system, estimate, self.region))
        return None

    def _first_sample(self) -> Sample:
        """Solvers overstep a bound or a zero slightly, which can leave a function's domain."""
        if len(self._start):
            with suppress(NotSmooth):
                return self.floats.at(self.floats.lift(self._start))
        x = self.region.centre
        try:
            return self.floats.at(self.floats.lift(x))
        except NotSmooth:
            self.was_moved = True
            lower, upper = self.floats.bounds.lower[: len(x)], self.floats.bounds.upper[: len(x)]
            inside = np.clip(2 * np.clip(x, lower, upper) - x, lower, upper)
            mirrored = np.where(np.abs(inside) < 1e-3 * self.region.reach, np.abs(inside), inside)
            for trial in (inside, mirrored, np.where(mirrored == 0, 1e-9, mirrored)):
                with suppress(NotSmooth):
                    sample = self.floats.at(self.floats.lift(trial))
                    # From the very edge, only a map that pushes inward leads to a solution.
                    if (
                        self.region.holds(trial)
                        and (sample.F[: len(x)][trial != mirrored] < -1e-3).all()
                    ):
                        return sample
            raise

    def _starts(
        self, sample: Sample, multipliers: Floats | None
    ) -> Iterator[tuple[Strategy, Iterable[Estimate]]]:
        """Estimates from which Newton's method may settle, the cheapest first."""
        if multipliers is not None:
            yield Strategy.GIVEN_MULTIPLIERS, [self._noted(Estimate(sample, multipliers))]
        # A relative slack counts each variable's own size, and the radius the largest one's.
        near = self.radius * min(1 + largest(sample.x), 30)
        first = self._noted(fit_multipliers(sample, near))
        if first.relative_residual < SOLVER_ERROR or self.floats.is_equality.all():
            yield Strategy.FITTED_MULTIPLIERS, [first]
        if not self.floats.is_equality.all():
            yield Strategy.SIGNED_MULTIPLIERS, [first := self._noted(fit_with_signs(sample, near))]
        if _leniently(first) > 10 * self.radius:
            return
        yield Strategy.CENTRAL_PATH, self._along_path(first)
        if multipliers is None:
            yield Strategy.FULL_SOLVE, self._by_solving(sample)

    def _along_path(self, current: Estimate) -> Iterator[Estimate]:
        """Better multipliers give better scales, so the path is taken up again with those."""
        for _ in range(3):
            best = start = current
            for current in follow_path(start, self.region):
                best = min(best, current, key=lambda estimate: estimate.residual)
                if best.relative_residual < 1e-13:
                    break
            yield best
            if _leniently(current) > SOLVER_ERROR:
                return
            current = current.measured_in(None)

    def _by_solving(self, sample: Sample) -> Iterator[Estimate]:
        from verify.newton.globalised import run

        assert self.best
        far = polish(self.best.estimate, replace(self.region, reach=1e3 * self.region.reach))
        if far.is_settled and not self.region.holds(far.estimate.x):
            self._note_distance(far.estimate.x)
        solved = run(self.floats, sample.x, max_iterations=_SOLVER_ITERATIONS, attempts=1)
        if not solved.converged:
            return
        if self.region.holds(solved.x):
            yield Estimate(self.floats.at(solved.x), solved.multipliers)
            return
        # Where solutions are not unique the solver may drift, but its multipliers serve.
        yield (here := Estimate(sample, solved.multipliers))
        yield from islice(self._along_path(here), 1)
        self._note_distance(solved.x)

    def _note_distance(self, x: Floats) -> None:
        self.doubt = beyond_radius(self.region.distance(x))

    def _noted(self, estimate: Estimate) -> Estimate:
        least = np.inf if self.residual is None else self.residual
        self.residual = min(_leniently(estimate), least)
        self._first_leverage = max(self._first_leverage, estimate.leverage)
        return estimate

    def _settles(self, start: Estimate) -> bool:
        polished = polish(start, self.region)
        if not self.system.is_affine and polished.estimate.leverage > max(
            _MAX_LEVERAGE, 10 * self._first_leverage
        ):
            self.doubt = Undecided("the multipliers grow without bound", Cause.DEPENDENT_ROWS)
            polished = replace(polished, is_blocked=True)
        if (
            self.best is None
            or polished.is_settled
            or polished.estimate.relative_residual < self.best.estimate.relative_residual
        ):
            self.best = polished
        return polished.is_settled


def beyond_radius(away: float) -> Undecided:
    return Undecided(
        f"the solution that was found is {away:.1e} away, beyond the radius", Cause.FAR_SOLUTION
    )


def _leniently(estimate: Estimate) -> float:
    """The relative residual as solvers judge it: all of F has one scale, and an error of 1e-6 in
    any equation is tolerated."""
    scales, J = estimate.scales, abs(estimate.sample.J)
    floor = 1e-6 / SOLVER_ERROR / scales.length
    shared = np.full_like(scales.map, max(scales.map.max(), floor))
    row, effect = np.maximum(scales.row, floor), J @ (1 / shared)
    scales = Scales(scales.length, shared, row, 1 / np.where(effect > 0, effect, 1))
    return estimate.measured_in(scales).relative_residual
