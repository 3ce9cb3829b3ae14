"""Where the methods move: points with multipliers, simple bounds, and the size of a residual."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from verify.arithmetic.scalars import to_float
from verify.errors import NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.model.floats import Floats, FloatSystem, Sample
from verify.newton.linear import bordered, equilibrate, largest, row_sizes

# Large terms excuse their rounding error, but only up to this size of the unknowns: an iterate
# that runs off to infinity must not pass for a solution.
_LARGEST_EXCUSED = 1e9
_SHARE_OF_TERMS = 1e-4
RUNS_OFF = "the iterates run off to infinity"
NO_MULTIPLIER = "the multipliers grow without bound: the constraints are degenerate at the limit"


class Stalled(Exception):
    """A method can go no further. The message says why.

    `point` is where it ended, if that tells more than the point of least residual.
    """

    def __init__(self, reason: str, point: "Point | None" = None) -> None:
        super().__init__(reason)
        self.point = point


class Hopeless(Stalled):
    """No other method or start would do better."""


@dataclass(frozen=True, eq=False)
class Point:
    sample: Sample
    multipliers: Floats

    @property
    def x(self) -> Floats:
        return self.sample.x

    @cached_property
    def A(self) -> Any:
        return self.sample.A(self.multipliers)

    @cached_property
    def lagrangian(self) -> Floats:
        value: Floats = self.sample.F + self.multipliers @ self.sample.J
        return value

    def plain_residual(self, is_equality: Any) -> float:
        """Unscaled, and so comparable between points that lie far apart."""
        g = self.sample.g
        rows = np.where(is_equality, g, np.minimum(-g, self.multipliers))
        return largest(np.concatenate([self.lagrangian, rows]))


# What a method yields: each iterate, and whether full Newton steps are worth trying from it.
Iterates = Iterator[tuple[Point, bool]]


class Space:
    """A system with its simple bounds. Row `bound_rows[k]` bounds the unknown `bounded[k]`."""

    def __init__(self, floats: FloatSystem) -> None:
        self.floats, self.system = floats, floats.system
        self.is_equality = floats.is_equality
        self.size, self.count = self.system.size, len(self.system.rows)
        self.random = np.random.default_rng(0)
        self.lower, self.upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        found = []
        for k, row in enumerate(self.system.rows):
            g = row.g
            if len(g.linear) != 1 or g.Q or (g.rest and g.rest.degree):
                continue
            ((i, slope),) = g.linear.items()
            constant = g.constant + constant_value(g.rest) if g.rest else g.constant
            bound = to_float(-constant / slope)
            if slope > 0 or row.is_equality:
                self.upper[i] = min(self.upper[i], bound)
            if slope < 0 or row.is_equality:
                self.lower[i] = max(self.lower[i], bound)
            found.append((k, i))
        rows, unknowns = np.array(found, int).reshape(-1, 2).T
        has_room = (self.upper - self.lower > 1e-12 * np.abs(self.lower).clip(0, 1e300))[unknowns]
        self.bound_rows, self.bounded = rows[has_room], unknowns[has_room]
        self.is_bound = np.zeros(self.count, bool)
        self.is_bound[self.bound_rows] = True

    def at(self, x: Floats, order: int = 2) -> Sample | None:
        """None outside the functions' domains."""
        try:
            sample = self.floats.at(x, order)
        except (NotSmooth, Undecided):
            return None
        return sample if not order or np.isfinite(sample.J.data).all() else None

    def moved(self, x: Floats, step: Floats) -> Sample | None:
        """At x + step, or just short of the bounds if a domain ends there."""
        if not np.isfinite(step).all():
            return None
        if sample := self.at(x + step):
            return sample
        low = np.where(np.isfinite(self.lower), self.lower + 1e-3 * abs(x - self.lower), -np.inf)
        high = np.where(np.isfinite(self.upper), self.upper - 1e-3 * abs(x - self.upper), np.inf)
        return self.at(np.clip(x + step, low, high))

    def inside(self, x: Floats, margin: float = 1e-2) -> Floats:
        """The nearest point that keeps a relative margin from the bounds."""
        x, width = np.clip(x, self.lower, self.upper), np.maximum(self.upper - self.lower, 0)
        gap = margin * np.minimum(np.maximum(1, np.abs(x)), width)
        return np.clip(x, self.lower + gap, self.upper - gap)

    def scattered(self, x: Floats, spread: float) -> Floats:
        """A random point around x, reflected into the bounds."""
        reach = np.minimum(spread * (1 + np.abs(x)), (self.upper - self.lower) / 2)
        x = x + reach * self.random.standard_normal(self.size)
        return self.inside(2 * np.clip(x, self.lower, self.upper) - x, 1e-2 * min(spread, 1))

    def scales(self, point: Point) -> tuple[Floats, Floats]:
        """Factors for the equations (F, g), and units for the unknowns (x, ν)."""
        n, J, general = self.size, point.sample.J, ~self.is_bound
        kept = np.concatenate([np.ones(n, bool), general])
        matrix = bordered(point.A, J[general])
        left, right = np.ones(len(kept)), np.ones(len(kept))
        if self.system.is_affine:
            left[kept], right[kept] = equilibrate(matrix)
        else:
            # One point's derivatives say little about the rest, so scale the equations only.
            values = np.abs(np.concatenate([point.sample.F, point.sample.g[general]]))
            sizes = np.maximum(row_sizes(matrix), values / (1 + largest(point.x)))
            left[kept] = 1 / np.where(sizes > 0, sizes, 1).clip(1e-6 * min(1, largest(sizes) or 1))
            right[n:][general] = left[n:][general] / np.median(left[:n])
        slopes = row_sizes(J)[self.bound_rows]
        left[n + self.bound_rows] = 1 / (slopes * right[self.bounded])
        right[n + self.bound_rows] = 1 / (slopes * left[self.bounded])
        return left, right


class Gauge:
    """Measures each equation against its own size, so that scaling it down hides nothing."""

    def __init__(self, space: Space, start: Point) -> None:
        self.space = space
        self.at_start = self._sizes(start)

    @staticmethod
    def _sizes(point: Point) -> tuple[Floats, Floats]:
        return np.maximum(row_sizes(point.A), np.abs(point.sample.F)), row_sizes(point.sample.J)

    def errors(self, point: Point) -> tuple[float, Floats, Floats]:
        """The residual; then each row's value and its multiplier's force, both relative."""
        floats, sample, is_equality = self.space.floats, point.sample, self.space.is_equality
        multipliers = np.where(is_equality, point.multipliers, np.maximum(point.multipliers, 0))
        of_F, of_g = map(np.maximum, self.at_start, self._sizes(point))
        overall = min(1.0, largest(of_F) or 1.0)
        F_unit = np.where(of_F > 0, of_F.clip(1e-6 * overall, 1), overall)
        g_unit = np.where(of_g > 0, np.minimum(of_g, 1), 1)
        x, ν = (np.minimum(np.abs(v), _LARGEST_EXCUSED) for v in (point.x, multipliers))
        J = abs(sample.J)
        F_terms = abs(point.A) @ x + ν @ J + np.abs(floats.cost + floats.map.constant)
        F_unit += _SHARE_OF_TERMS * (F_terms + np.abs(sample.F))
        g_terms = J @ x + np.abs(floats.rows.constant)
        g_unit += _SHARE_OF_TERMS * g_terms
        g, force = sample.g / g_unit, multipliers * row_sizes(J, 1 / F_unit)
        stationarity = (sample.F + multipliers @ sample.J) / F_unit
        rows = np.where(is_equality, g, np.minimum(-g, force))
        # A huge multiplier makes even a tiny violation worth much of the objective.
        worth = ν @ np.maximum(sample.g * np.sign(multipliers) - 1e-14 * g_terms, 0)
        worth /= (F_unit + np.abs(sample.F)) @ (1 + x)
        residual = largest(np.concatenate([stationarity, rows, [worth]]))
        return residual if np.isfinite(residual) else np.inf, g, force

    def __call__(self, point: Point) -> float:
        return self.errors(point)[0]
