"""Floating-point guesses at the multipliers and the active set. They propose and never decide.

Slacks, multipliers and residuals are all scaled to lengths in x, so that comparing them does not
depend on how the user scaled a row.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.sparse.linalg import splu

from verify.arithmetic.scalars import to_float
from verify.errors import NotSmooth
from verify.model.floats import Floats, Sample

_REGULARISATION = 1e-10
_FEW_ENTRIES, _DENSE_ENTRIES = 20_000, 1_000_000


@dataclass(frozen=True)
class Region:
    """The points whose user variables are within `reach` of `centre` in the ∞-norm."""

    centre: Floats
    reach: float

    def distance(self, x: Any) -> float:
        return float(np.abs([*map(to_float, x[: len(self.centre)])] - self.centre).max())

    def holds(self, x: Any, leeway: float = 1.0) -> bool:
        return self.distance(x) <= leeway * self.reach


@dataclass(frozen=True)
class Scales:
    """F/`map`, g/`row` and ν/`multiplier` are lengths, to be compared with `length`."""

    length: float
    map: Floats
    row: Floats
    multiplier: Floats

    @classmethod
    def at(cls, sample: Sample, multipliers: Floats, shared: bool = False) -> "Scales":
        """Each entry of F has its own scale, unless all take the largest as a `shared` one."""
        length = 1 + float(np.abs(sample.x).max())
        J = abs(sample.J)
        forces = np.abs(sample.F) + J.T @ np.abs(multipliers)
        map_ = np.maximum(abs(sample.A(multipliers)).sum(axis=1), forces / length)
        largest = map_.max() or 1.0
        map_ = np.where(map_ > (1 if shared else 1e-13) * largest, map_, largest)
        row, effect = J.sum(axis=1), J @ (1 / map_)
        return cls(length, map_, np.where(row > 0, row, 1), 1 / np.where(effect > 0, effect, 1))


@dataclass(frozen=True)
class Estimate:
    sample: Sample
    multipliers: Floats
    scales: Scales

    @property
    def x(self) -> Floats:
        return self.sample.x

    @cached_property
    def slack(self) -> Floats:
        return -self.sample.g / self.scales.row

    @cached_property
    def pressure(self) -> Floats:
        return self.multipliers / self.scales.multiplier

    @cached_property
    def imbalance(self) -> Floats:
        imbalance: Floats = (self.sample.F + self.sample.J.T @ self.multipliers) / self.scales.map
        return imbalance

    @cached_property
    def residual(self) -> float:
        """The natural residual, as a length."""
        gap = np.where(
            self.sample.floats.is_equality, self.slack, np.minimum(self.slack, self.pressure)
        )
        return float(max(np.abs(self.imbalance).max(), np.abs(gap).max(initial=0)))

    @property
    def infeasibility(self) -> float:
        """The largest violation, relative to the row's own terms."""
        g, terms = self.sample.g, abs(self.sample.J) @ (1 + np.abs(self.x))
        excess = np.where(self.sample.floats.is_equality, np.abs(g), g)
        return float((excess / np.where(terms > 0, terms, 1)).max(initial=0))

    @property
    def relative_residual(self) -> float:
        return max(self.residual / self.scales.length, self.infeasibility)

    @cached_property
    def active(self) -> Any:
        return self.sample.floats.is_equality | (self.pressure > self.slack)

    def active_sets(self, reach: float) -> Iterator[list[int]]:
        """Plausible active sets: by the natural residual, then by wider bounds on the slack."""
        length, is_equality = self.scales.length, self.sample.floats.is_equality
        error = max(self.residual, 1e-14 * length)
        bounds = [10 * error, (error * length) ** 0.5, length * (error / length) ** (1 / 3), reach]
        masks = [self.active, self.active & (is_equality | (self.pressure > bounds[1]))]
        masks += [is_equality | (self.slack <= min(bound, reach)) for bound in bounds]
        for rows in dict.fromkeys(tuple(np.flatnonzero(mask).tolist()) for mask in masks):
            yield list(rows)


def with_multipliers(sample: Sample, multipliers: Floats) -> Estimate:
    return Estimate(sample, multipliers, Scales.at(sample, multipliers))


def fit_multipliers(sample: Sample, reach: float, shared: bool = False) -> Estimate:
    """Least squares on the rows within reach, where a row pays for its slack."""
    multipliers = np.zeros(len(sample.g))
    scales = Scales.at(sample, multipliers, shared)
    slack, is_equality = -sample.g / scales.row, sample.floats.is_equality
    near = np.flatnonzero(is_equality | (slack <= reach))
    if not len(near):
        return Estimate(sample, multipliers, scales)
    is_free = is_equality[near]
    columns = sp.diags_array(1 / scales.map) @ sample.J[near].T
    columns = columns @ sp.diags_array(scales.multiplier[near])
    penalty = np.where(is_free, 0, np.sqrt(np.maximum(slack[near], 0) / scales.length))
    fitted = _least_squares(columns, penalty, -sample.F / scales.map, is_free)
    multipliers[near] = np.where(is_free, fitted, np.maximum(fitted, 0)) * scales.multiplier[near]
    return Estimate(sample, multipliers, Scales.at(sample, multipliers, shared))


def _least_squares(columns: Any, penalty: Floats, target: Floats, is_free: Any) -> Floats:
    """Keeping the signs needs dense matrices, so a larger problem first tries without."""
    height, width = columns.shape
    padded, entries = np.append(target, np.zeros(width)), (height + width) * width
    damping = sp.diags_array(-(penalty**2) - 1e-14)
    matrix = sp.block_array([[sp.eye_array(height), columns], [columns.T, damping]], format="csc")
    fitted: Floats = np.zeros(width)
    with suppress(RuntimeError):
        fitted = splu(matrix).solve(padded)[height:]
    wrong_sign = -fitted[~is_free].min(initial=0)
    if entries > _DENSE_ENTRIES or (entries > _FEW_ENTRIES and wrong_sign < 1e-4):
        return fitted

    from scipy.optimize import nnls

    stacked = np.vstack([columns.toarray(), np.diag(penalty)])
    with suppress(RuntimeError, ValueError):
        both, _ = nnls(np.hstack([stacked, -stacked[:, is_free]]), padded)
        fitted = both[:width]
        fitted[is_free] -= both[width:]
    return fitted


def polish(estimate: Estimate, region: Region, steps: int = 15) -> tuple[Estimate, list[float]]:
    """Semismooth Newton steps on the natural residual: the best iterate, and the residuals."""
    best = current = estimate
    residuals = [estimate.residual]
    for _ in range(steps):
        if current.residual <= 1e-14 * current.scales.length:
            break
        try:
            current = newton_step(current)
        except (NotSmooth, RuntimeError):
            break
        if not region.holds(current.x):
            break
        residuals.append(current.residual)
        is_stalled = best.residual / 2 < current.residual <= 1e-11 * current.scales.length
        if current.residual < best.residual:
            best = current
        if is_stalled:
            break
    return best, residuals[: residuals.index(best.residual) + 1]


class NewtonMatrix:
    """The factorised Jacobian of the active equations, in the estimate's scales and `units` for x.

    The small diagonal keeps solutions and multipliers that are not unique where they are.
    """

    def __init__(self, estimate: Estimate, units: Floats, regularisation: float) -> None:
        sample, scales = estimate.sample, estimate.scales
        self.active = active = np.flatnonzero(estimate.active)
        self.multipliers = np.where(estimate.active, estimate.multipliers, 0)
        J, rows = sample.J[active], 1 / np.append(scales.map, scales.row[active])
        self._columns = np.append(units, scales.multiplier[active])
        matrix = sp.block_array([[sample.A(self.multipliers), J.T], [-J, None]])
        self._matrix = sp.diags_array(rows) @ matrix @ sp.diags_array(self._columns)
        self._factors = splu(sp.csc_array(self._matrix + regularisation * sp.eye_array(len(rows))))
        self.target = rows * np.append(-sample.F - sample.J.T @ self.multipliers, sample.g[active])

    def solve(self, target: Floats) -> Floats:
        """The change in x and in the active multipliers."""
        step = self._factors.solve(target)
        change: Floats = self._columns * (step + self._factors.solve(target - self._matrix @ step))
        return change


def newton_step(estimate: Estimate) -> Estimate:
    size = len(estimate.x)
    matrix = NewtonMatrix(estimate, np.ones(size), _REGULARISATION)
    step = matrix.solve(matrix.target)
    if not np.isfinite(step).all():
        raise NotSmooth("the step is not finite")
    matrix.multipliers[matrix.active] += step[size:]
    sample = estimate.sample.floats.at(estimate.x + step[:size])
    return Estimate(sample, matrix.multipliers, estimate.scales)
