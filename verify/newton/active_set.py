"""The active-set Newton method in floating point: one iterate, one scaling and one step."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from verify.linear.bounds.bounded import rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import bordered, largest, solve_regularised
from verify.model.floats import Sample

# An entry of F that is flat here is measured against this share of a typical one.
_FLAT = 1e-4


@dataclass(frozen=True)
class Scales:
    """F/`map`, g/`row` and ν/`multiplier` are lengths, to be compared with `length`.

    Each equation is measured against its own terms, so that neither the scaling of a row nor one
    large variable hides anything.
    """

    length: float
    map: Floats
    row: Floats
    multiplier: Floats

    @classmethod
    def at(cls, sample: Sample, multipliers: Floats) -> "Scales":
        sizes, J = 1 + np.abs(sample.x), abs(sample.J)
        length = float(sizes.max())
        own = np.abs(sample.F) + abs(sample.A(0 * multipliers)) @ sizes
        typical = np.median(own[own > 1e-12 * own.max()]) if own.any() else 1.0
        terms = own + J.T @ np.abs(multipliers)
        if multipliers.any():
            terms += abs(sample.A(multipliers)) @ sizes
        terms = np.maximum(terms, np.where(own > 0, _FLAT, 1) * typical)
        row, effect = J @ sizes, J @ (1 / terms)
        row, effect = np.where(row > 0, row, 1), np.where(effect > 0, effect, 1)
        return cls(length, terms / length, row / length, 1 / (effect * length))


UNSCALED = Scales(1.0, np.ones(1), np.ones(1), np.ones(1))


class Estimate:
    """A point with multipliers, measured in its own scales unless others are given. It proposes
    and never decides."""

    def __init__(self, sample: Sample, multipliers: Floats, scales: Scales | None = None) -> None:
        self.sample, self.multipliers, self.x = sample, multipliers, sample.x
        self.is_equality = sample.floats.is_equality
        if scales:
            self.scales = scales

    @classmethod
    def bare(cls, sample: Sample) -> "Estimate":
        return cls(sample, np.zeros(len(sample.g)))

    def measured_in(self, scales: Scales | None) -> "Estimate":
        return Estimate(self.sample, self.multipliers, scales)

    def signed(self) -> "Estimate":
        """With zero for each multiplier of the wrong sign."""
        ν = self.multipliers
        return Estimate(self.sample, np.where(self.is_equality, ν, np.maximum(ν, 0)))

    @cached_property
    def scales(self) -> Scales:
        return Scales.at(self.sample, self.multipliers)

    @cached_property
    def A(self) -> Any:
        return self.sample.A(self.multipliers)

    @cached_property
    def lagrangian(self) -> Floats:
        value: Floats = self.sample.F + self.multipliers @ self.sample.J
        return value

    @cached_property
    def forces(self) -> Any:
        """The matrix that takes `pressure` to its part of `imbalance`."""
        return rescaled(1 / self.scales.map, self.sample.J.T.tocsr(), self.scales.multiplier)

    @cached_property
    def slack(self) -> Floats:
        return -self.sample.g / self.scales.row

    @cached_property
    def pressure(self) -> Floats:
        return self.multipliers / self.scales.multiplier

    @cached_property
    def imbalance(self) -> Floats:
        return self.lagrangian / self.scales.map

    @cached_property
    def residual(self) -> float:
        """The natural residual, as a length."""
        gap = np.where(self.is_equality, self.slack, np.minimum(self.slack, self.pressure))
        residual = largest(np.append(self.imbalance, gap))
        return residual if np.isfinite(residual) else np.inf

    @property
    def relative_residual(self) -> float:
        return self.residual / self.scales.length

    @cached_property
    def active(self) -> Any:
        return self.is_equality | (self.pressure > self.slack)

    @property
    def leverage(self) -> float:
        """How much larger the rows' forces are than the map that they balance. Beside a cusp, ever
        larger multipliers make the residual as small as one likes."""
        bare = Estimate.bare(self.sample).scales
        forces = np.abs(self.multipliers) @ abs(self.sample.J)
        return largest(forces) / (largest(bare.map) * bare.length)

    def active_sets(self, reach: float) -> Iterator[list[int]]:
        """Plausible active sets: by the natural residual, then by wider bounds on the slack."""
        length, is_equality = self.scales.length, self.is_equality
        error = max(self.residual, 1e-14 * length)
        bounds = [10 * error, (error * length) ** 0.5, length * (error / length) ** (1 / 3), reach]
        masks = [self.active, self.active & (is_equality | (self.pressure > bounds[1]))]
        masks += [is_equality | (self.slack <= min(bound, reach)) for bound in bounds]
        for rows in dict.fromkeys(tuple(np.flatnonzero(mask).tolist()) for mask in masks):
            yield list(rows)


def newton_step(
    sample: Sample, multipliers: Floats, active: Any, shift: float = 1e-10
) -> tuple[Floats, Floats]:
    """The change in x and the new multipliers, with the active rows as equations.

    The shift of the diagonal keeps solutions and multipliers that are not unique where they are.
    """
    multipliers, J = np.where(active, multipliers, 0), sample.J
    A, force = sample.A(multipliers), sample.F + multipliers @ J
    # An active bound fixes its unknown, and its multiplier follows from that unknown's equation.
    bounds = np.flatnonzero(active & sample.floats.is_bound & (np.diff(J.indptr) == 1))
    fixed, first = np.unique(J.indices[J.indptr[bounds]], return_index=True)
    bounds, step, is_free = bounds[first], np.zeros(len(force)), np.ones(len(force), bool)
    slopes, is_general = J.data[J.indptr[bounds]], active.copy()
    step[fixed], is_free[fixed], is_general[bounds] = -sample.g[bounds] / slopes, False, False
    right = np.append(-(force + A @ step)[is_free], (sample.g + J @ step)[is_general])
    change = np.zeros(len(multipliers))
    if len(right):
        matrix = bordered(A[is_free][:, is_free], J[is_general][:, is_free])
        solved = solve_regularised(matrix, right, shift)
        step[is_free], change[is_general] = np.split(solved, [is_free.sum()])
    change[bounds] = -(force + A @ step + change @ J)[fixed] / slopes
    return step, multipliers + change
