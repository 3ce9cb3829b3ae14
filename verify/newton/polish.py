"""The loop of full Newton steps that ends both a solve and the search near a solver's point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import largest
from verify.model.floats import FloatSystem
from verify.newton.active_set import Estimate, newton_step
from verify.scalars.number import to_float

# Relative residuals: that of a numerical solution, and what no further step would improve.
SETTLED, _ROUNDING = 1e-11, 1e-13
# At a singular solution the steps shrink only by a constant factor.
_MAX_STEPS = 120


@dataclass(frozen=True)
class Region:
    """The points whose user variables are within `reach` of `centre` in the ∞-norm.

    For a rescaled system, `units` lead back to the variables in which that distance is measured.
    """

    centre: Floats
    reach: float
    units: Floats | float = 1.0

    def distance(self, x: Any) -> float:
        x = x[: len(self.centre)]
        move = (x if isinstance(x, np.ndarray) else [*map(to_float, x)]) - self.centre
        return largest(move * self.units)

    def holds(self, x: Any, leeway: float = 1.0) -> bool:
        return self.distance(x) <= leeway * self.reach


@dataclass(frozen=True)
class Polished:
    """The best iterate and the residuals up to it. `step` and `change` are Newton's last moves in
    x and in the multipliers, which measure their errors. `is_blocked` says that the steps lead
    out of a function's domain, or to infinity."""

    estimate: Estimate
    step: Floats
    change: Floats
    residuals: list[float] = field(default_factory=list)
    is_blocked: bool = False

    @property
    def is_settled(self) -> bool:
        return self.estimate.relative_residual <= SETTLED and not self.is_blocked

    def in_own_units(self, floats: FloatSystem, units: Floats) -> "Polished":
        """From a system in the unknowns x/units back to the one in x, with the same measures."""
        found = self.estimate
        scales = replace(found.scales, map=found.scales.map / units)
        estimate = Estimate(floats.at(found.x * units), found.multipliers, scales)
        return replace(self, estimate=estimate, step=self.step * units)


def polish(
    start: Estimate, region: Region, visit: Callable[[Estimate], None] = lambda _: None
) -> Polished:
    """Semismooth Newton steps on the natural residual, in the start's scales, for as long as they
    gain. Each iterate is shown to `visit`."""
    best, idle, residuals = Polished(start, 0 * start.x, 0 * start.multipliers), 0, [start.residual]
    is_done = False
    for current, step, change, is_blocked in iterates(start, region):
        visit(current)
        residuals.append(current.residual)
        is_short = largest(step / (1 + np.abs(current.x))) < SETTLED and not is_blocked
        idle = 0 if current.residual < 0.9 * best.estimate.residual else idle + 1
        # Rounding alone must not decide whether the short step is the one that measures the error.
        is_as_good = current.residual <= best.estimate.residual
        is_as_good |= current.relative_residual < _ROUNDING / 100
        if is_done and _has_low_rank(start):
            # The residual no longer tells iterates apart, and a longer step is only noise.
            if current.relative_residual > _ROUNDING or largest(step) >= largest(best.step):
                break
            best = Polished(current, step, change, residuals[:], is_blocked)
        if not idle or (is_short and is_as_good):
            best = Polished(current, step, change, residuals[:], is_blocked)
        elif is_blocked and len(residuals) == 2:
            # Beside a domain's edge, steep derivatives can make any residual look small.
            best = replace(best, is_blocked=True)
        is_done = best.estimate.relative_residual < _ROUNDING
        if idle >= 4 or (is_done and (idle or is_short)):
            break
    return best


def iterates(current: Estimate, region: Region) -> Iterator[tuple[Estimate, Floats, Floats, bool]]:
    # Along a set of solutions a step is rounding error over the shift. With affine data or
    # singular matrices, a small shift is therefore kept for a case that turns out to need it.
    is_affine = current.sample.floats.system.is_affine
    least = 1e-8 if is_affine or _has_low_rank(current) else 1e-12
    for _ in range(_MAX_STEPS):
        if is_affine and current.relative_residual < _ROUNDING / 10:
            return
        shift = min(max(current.relative_residual, least), 1e-8)
        step, multipliers = newton_step(current.sample, current.multipliers, current.active, shift)
        if not region.holds(x := current.x + step):
            return
        floats = current.sample.floats
        full = floats.within_domain(x)
        if not (sample := full or floats.short_of(current.x, x)):
            yield current, step, 0 * multipliers, True
            return
        change, before = multipliers - current.multipliers, current
        current = Estimate(sample, multipliers, current.scales)
        is_slow = current.residual > before.residual / 100
        if (
            is_slow
            and current.relative_residual >= _ROUNDING / 10
            and (current.active == before.active).all()
        ):
            least = 1e-12
        yield current, step, change, not full


def _has_low_rank(estimate: Estimate) -> bool:
    """Whether a semidefinite matrix is singular but not zero. Sets of solutions are usual then."""
    return any(p.inner and p.stratum for p in estimate.sample.floats.system.cones)
