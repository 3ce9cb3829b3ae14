"""The search for a solution near a point that is not exactly one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from flint import arb

from verify.arithmetic.elimination import Budget
from verify.arithmetic.scalars import Scalar, midpoint, to_float
from verify.errors import NotSmooth, Undecided
from verify.locate import affine
from verify.locate.estimate import Estimate, Region, fit_multipliers, polish, with_multipliers
from verify.locate.monotone import enclose_on_box
from verify.locate.nonlinear import Refiner
from verify.locate.point import Point
from verify.model.floats import Floats, FloatSystem
from verify.model.system import System

# Sizes, in unknowns plus active rows, up to which each proof is attempted.
_MAX_REFINED = 300
_MAX_EXACT = 8000
# About ten seconds of exact elimination.
_EXACT_WORK = 4e8
# From so close a start, a solver that needs more than this is going elsewhere.
_SOLVER_ITERATIONS = 50
# For large systems, relative to the length scale: what counts as zero, and as clearly not.
_ZERO, _CLEAR = 1e-11, 1e-7


class Search:
    """After `run`, `residual` is the given point's, relative to its size, `residuals` are those of
    the refinement, and `doubt` says what stood in the way of a proof."""

    def __init__(self, floats: FloatSystem, given: Sequence[Scalar], radius: float) -> None:
        self.system, self.floats = floats.system, floats
        centre = np.array([to_float(value) for value in given])
        self.region = Region(centre, radius * (1 + float(np.abs(centre).max())))
        self.residual = float("inf")
        self.residuals: list[float] = []
        self.doubt = ""
        self._budget = Budget(_EXACT_WORK)

    def run(self, multipliers: Floats | None = None) -> Point | None:
        """A solution within the radius, with the best evidence found."""
        fallback = None
        with np.errstate(all="ignore"), suppress(NotSmooth):
            for estimate in self._estimates(multipliers):
                for point in self._solutions(estimate):
                    if point.evidence != "numerical":
                        return point
                    fallback = fallback or point
                if fallback:
                    break
        return fallback

    def cusp(self) -> Point | None:
        if self.system.is_affine or self.system.size > _MAX_REFINED:
            return None
        with np.errstate(all="ignore"), suppress(NotSmooth, Undecided):
            estimate = self._first_estimate()
            refiner = Refiner(self.system, estimate, self.region)
            for active in estimate.active_sets(self.region.reach):
                is_curved = any(self.system.rows[i].g.degree > 1 for i in active)
                if is_curved and (point := refiner.cusp(active)):
                    return point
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
        first = self._first_estimate()
        self.residual = first.residual / first.scales.length
        if multipliers is not None:
            yield from self._polished(with_multipliers(first.sample, multipliers))
        yield from self._polished(first)
        if multipliers is None and first.residual <= 10 * self.region.reach:
            from verify.newton.globalised import run

            solved = run(self.floats, first.x, max_iterations=_SOLVER_ITERATIONS)
            if solved.converged:
                # Where solutions are not unique the solver may drift, but its multipliers serve.
                is_near = self.region.holds(solved.x)
                sample = self.floats.at(solved.x) if is_near else first.sample
                yield from self._polished(with_multipliers(sample, solved.multipliers))

    def _polished(self, estimate: Estimate) -> Iterator[Estimate]:
        better, residuals = polish(estimate, self.region)
        self.residuals = residuals
        yield better
        if better is not estimate:
            self.residuals = []
            yield estimate

    def _solutions(self, estimate: Estimate) -> Iterator[Point]:
        size = self.system.size + int(estimate.active.sum())
        if self.system.is_affine and size <= _MAX_EXACT:
            try:
                yield from self._exact_solutions(estimate, size)
            except Undecided as error:
                self.doubt = str(error)
        if size > _MAX_REFINED:
            with suppress(Undecided):
                if (point := enclose_on_box(self.system, estimate)) and self.region.holds(point.x):
                    yield point
            self.doubt = self.doubt or "the model is too large for a proof"
            yield from _in_floats(self.system, estimate)
            return
        refiner, before = Refiner(self.system, estimate, self.region), self.residuals
        for active in estimate.active_sets(self.region.reach):
            try:
                point = refiner.solution(active)
            except NotSmooth as error:
                self.doubt = f"refinement leads to where the map is not differentiable: {error}"
            except Undecided as error:
                self.doubt = str(error)
            else:
                self.doubt = refiner.doubt or self.doubt
                if point:
                    self.residuals = before[:-1] + refiner.residuals
                    yield point
                    return

    def _exact_solutions(self, estimate: Estimate, size: int) -> Iterator[Point]:
        point = affine.round_exactly(self.system, estimate) if size > 100 else None
        if point and self.region.holds(point.x):
            yield point
        for active in estimate.active_sets(self.region.reach):
            point = affine.solve_exactly(self.system, estimate, active, self._budget)
            if point and self.region.holds(point.x):
                yield point


def _in_floats(system: System, estimate: Estimate) -> Iterator[Point]:
    """A numerical solution, if the residual is down to rounding."""
    length, is_equality = estimate.scales.length, estimate.sample.floats.is_equality
    if not estimate.residual <= _ZERO * length:
        return
    slack, pressure = estimate.slack / length, estimate.pressure / length
    is_tight = is_equality | (slack <= _CLEAR)
    is_positive = is_equality | (is_tight & (pressure > _ZERO))
    is_sure = is_equality | (pressure > _CLEAR) | (np.maximum(slack, pressure) <= _ZERO)
    yield Point(
        system,
        [arb(value, 100 * _ZERO * length) for value in estimate.x.tolist()],
        "numerical",
        np.flatnonzero(is_tight).tolist(),
        {i: midpoint(estimate.multipliers[i].item()) for i in np.flatnonzero(is_positive).tolist()},
        unclear=np.flatnonzero(is_tight & ~is_sure).tolist(),
        error=100 * _ZERO * length,
        in_floats=True,
    )
