"""The search for a solution near a point that is not exactly one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from verify.arithmetic.scalars import Scalar, to_float
from verify.errors import NotSmooth, Undecided
from verify.locate import affine
from verify.locate.estimate import Estimate, Region, fit_multipliers, polish, with_multipliers
from verify.locate.existence import MayNotExist
from verify.locate.large import in_floats
from verify.locate.nonlinear import at_high_precision, cusp, proofs
from verify.locate.point import Point
from verify.locate.rounding import near_redundancy
from verify.model.floats import Floats, FloatSystem

# Sizes, in unknowns plus active rows, up to which each proof is attempted.
_MAX_REFINED = 300
_MAX_EXACT = 8000
# From so close a start, a solver that needs more than this is going elsewhere.
_SOLVER_ITERATIONS = 50


class Search:
    """After `run`, `residual` is the given point's, relative to its size, or None if floating point
    cannot evaluate it. `residuals` are those of the refinement, and `doubt` says what stood in the
    way of a proof."""

    def __init__(self, floats: FloatSystem, given: Sequence[Scalar], radius: float) -> None:
        self.system, self.floats = floats.system, floats
        centre = np.array([to_float(value) for value in given])
        self.region = Region(centre, radius * (1 + float(np.abs(centre).max())))
        self.residual: float | None = None
        self.residuals: list[float] = []
        self.doubt = ""
        self._best: Estimate | None = None
        self._is_costly = False

    def run(self, multipliers: Floats | None = None) -> Point | None:
        """A solution within the radius, with the best evidence found."""
        fallback = None
        with np.errstate(all="ignore"), suppress(NotSmooth, Undecided):
            for estimate in self._estimates(multipliers):
                for point in self._solutions(estimate):
                    if point.evidence != "numerical":
                        return point
                    fallback = fallback or point
                if fallback:
                    break
            if not fallback and self._best:
                kink = self.floats.kink_near(self._best.x)
                self.doubt = kink or near_redundancy(self._best) or self.doubt
        return fallback

    @property
    def came_within_rounding(self) -> bool:
        """Whether floating point, at least, found a solution within the radius."""
        best = self._best
        return best is not None and self.region.holds(best.x) and best.relative_residual < 1e-14

    def cusp(self) -> Point | None:
        if self.system.is_affine or self.system.size > _MAX_REFINED:
            return None
        with np.errstate(all="ignore"), suppress(NotSmooth, Undecided):
            return cusp(self.system, self._first_estimate(), self.region)
        return None

    def _first_estimate(self) -> Estimate:
        try:
            sample = self.floats.at(self.floats.lift(self.region.centre))
        except NotSmooth:
            sample = self.floats.at(self.floats.lift(self._inside_bounds()))
        return fit_multipliers(sample, self.region.reach)

    def _inside_bounds(self) -> Floats:
        """Solvers overstep a bound slightly, which can leave the domain of a root."""
        x = self.region.centre.copy()
        for g in (row.g for row in self.system.rows if not (row.g.Q or row.g.rest)):
            if len(g.linear) == 1 and (j := min(g.linear)) < len(x):
                a = to_float(g.linear[j])
                x[j] -= 2 * max(a * x[j] + to_float(g.constant), 0) / a
        return x

    def _estimates(self, multipliers: Floats | None) -> Iterator[Estimate]:
        try:
            first = self._first_estimate()
        except NotSmooth as error:
            self.doubt = str(error)
            return
        self.residual = first.relative_residual
        if multipliers is not None:
            yield from self._polished(with_multipliers(first.sample, multipliers))
        yield from self._polished(first)
        if first.scales.map.min() < 1e-3 * first.scales.map.max():
            # An entry of F may be small only because it is flat here, not because of its units.
            second = fit_multipliers(first.sample, self.region.reach, shared=True)
            yield from self._polished(second)
            first = min(first, second, key=lambda estimate: estimate.residual)
        if multipliers is None and first.residual <= 10 * self.region.reach:
            from verify.newton.globalised import run

            solved = run(self.floats, first.x, max_iterations=_SOLVER_ITERATIONS)
            if solved.converged:
                # Where solutions are not unique the solver may drift, but its multipliers serve.
                is_near = self.region.holds(solved.x)
                sample = self.floats.at(solved.x) if is_near else first.sample
                yield from self._polished(with_multipliers(sample, solved.multipliers))
                if not is_near:
                    away = self.region.distance(solved.x)
                    self.doubt = (
                        f"the solution that was found is {away:.1e} away, beyond the radius"
                    )

    def _polished(self, estimate: Estimate) -> Iterator[Estimate]:
        better, residuals = polish(estimate, self.region)
        self.residuals = residuals
        if not self._best or better.residual < self._best.residual:
            self._best = better
        yield better
        if better is not estimate:
            self.residuals = []
            yield estimate

    def _solutions(self, estimate: Estimate) -> Iterator[Point]:
        if not np.isfinite(estimate.residual):
            return
        size = self.system.size + int(estimate.active.sum())
        methods = [self._refined if size <= _MAX_REFINED else self._large]
        if self.system.is_affine and size <= _MAX_EXACT:
            # Exact elimination is slow among many irrational constants, and enclosures are not.
            is_first = size > _MAX_REFINED or affine.count_irrationals(self.system) <= 3
            methods.insert(0 if is_first else 1, self._exact)
        for method in methods:
            try:
                yield from (point for point in method(estimate) if self.region.holds(point.x))
            except Undecided as error:
                self.doubt = str(error)

    def _exact(self, estimate: Estimate) -> Iterator[Point]:
        if self._is_costly:
            return
        self._is_costly = True
        point = affine.solve_exactly(self.system, estimate, self.region)
        self._is_costly = False
        if point:
            yield point

    def _refined(self, estimate: Estimate) -> Iterator[Point]:
        try:
            *_, best = proofs(self.system, estimate, self.region)
            yield best
        except MayNotExist:
            raise
        except Undecided as doubt:
            self.doubt = str(doubt)
            if point := at_high_precision(self.system, estimate, self.region):
                yield point

    def _large(self, estimate: Estimate) -> Iterator[Point]:
        with suppress(Undecided):
            yield from proofs(self.system, estimate, self.region)
        point = in_floats(self.system, estimate)
        is_costly = self._is_costly
        self.doubt = f"the {'exact solution is too costly' if is_costly else 'model is too large'}"
        yield point
