"""From a solver's point to one whose residual is down to rounding, in floating point."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from verify.arithmetic.numerical import rows_of
from verify.arithmetic.scalars import to_float
from verify.errors import NotSmooth
from verify.model.floats import Floats, Sample
from verify.newton.active_set import Estimate, Scales, newton_step
from verify.newton.linear import largest

__all__ = ["Estimate", "Polished", "Region", "Scales", "fit_with_signs", "polish"]

# Relative residuals: that of a numerical solution, and what no further step would improve.
SETTLED, _ROUNDING = 1e-11, 1e-13
# At a singular solution the steps shrink only by a constant factor.
_MAX_STEPS = 120


@dataclass(frozen=True)
class Region:
    """The points whose user variables are within `reach` of `centre` in the ∞-norm."""

    centre: Floats
    reach: float

    def distance(self, x: Any) -> float:
        x = x[: len(self.centre)]
        return largest((x if isinstance(x, np.ndarray) else [*map(to_float, x)]) - self.centre)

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


def polish(start: Estimate, region: Region) -> Polished:
    """Semismooth Newton steps on the natural residual, for as long as they gain."""
    best, idle, residuals = Polished(start, 0 * start.x, 0 * start.multipliers), 0, [start.residual]
    for current, step, change, is_blocked in _iterates(start, region):
        residuals.append(current.residual)
        is_short = largest(step / (1 + np.abs(current.x))) < SETTLED and not is_blocked
        idle = 0 if current.residual < 0.9 * best.estimate.residual else idle + 1
        if not idle or (is_short and current.residual <= best.estimate.residual):
            best = Polished(current, step, change, residuals[:], is_blocked)
        is_done = best.estimate.relative_residual < _ROUNDING
        if idle >= 4 or (is_done and (idle or is_short)):
            break
    return best


def _iterates(current: Estimate, region: Region) -> Iterator[tuple[Estimate, Floats, Floats, bool]]:
    # Along a set of solutions a step is rounding error over the shift. With affine data, a small
    # shift is therefore kept for a matrix that turns out to need it.
    is_affine = current.sample.floats.system.is_affine
    least = 1e-8 if is_affine else 1e-12
    for _ in range(_MAX_STEPS):
        if is_affine and current.relative_residual < _ROUNDING / 10:
            return
        shift = min(max(current.relative_residual, least), 1e-8)
        step, multipliers = newton_step(current.sample, current.multipliers, current.active, shift)
        if not region.holds(current.x + step):
            return
        sample, is_blocked = _moved(current.sample, step)
        if sample is None:
            return
        change, before = multipliers - current.multipliers, current
        current = Estimate(sample, multipliers, current.scales)
        if current.residual > before.residual / 100 and (current.active == before.active).all():
            least = 1e-12
        yield current, step, change, is_blocked


def _moved(sample: Sample, step: Floats) -> tuple[Sample | None, bool]:
    """The full step, or else one that stops short of zero, where most domains end."""
    x = sample.x
    for count, trial in enumerate((x + step, np.where(x * (x + step) <= 0, x / 100, x + step))):
        with suppress(NotSmooth):
            return sample.floats.at(trial), bool(count)
    return None, True


def fit_with_signs(sample: Sample, near: float) -> Estimate:
    """As `fit_multipliers`, but by a linear program, which keeps the signs among dependent rows."""
    from verify.arithmetic.highs import Simplex

    bare, is_equality = Estimate.at(sample, np.zeros(len(sample.g))), sample.floats.is_equality
    length, size, count = bare.scales.length, len(bare.x), len(sample.g)
    rows = np.flatnonzero(is_equality | (bare.slack <= near * length)).tolist()
    # After the pressures come the positive and the negative part of each imbalance.
    errors = range(count, count + 2 * size)
    equations = [
        row | {errors[j]: 1.0, errors[size + j]: -1.0} for j, row in enumerate(rows_of(bare.forces))
    ]
    signed = [i for i in rows if not is_equality[i]]
    program = Simplex(equations, [*rows, *errors])
    program.constrain((-bare.imbalance / length).tolist(), dict.fromkeys([*signed, *errors], 0), {})
    cost = {i: max(bare.slack[i] / length, 0.0) for i in signed} | dict.fromkeys(errors, 1.0)
    pressure = np.zeros(count)
    if program.minimise(cost) == "optimal":
        found = program.values()
        pressure[rows] = [found[i] * length for i in rows]
    return Estimate.at(sample, pressure * bare.scales.multiplier)
