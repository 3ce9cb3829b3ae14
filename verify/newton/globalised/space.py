"""Where the methods move: simple bounds, random restarts, and the reasons to stop."""

from collections.abc import Iterator

import numpy as np

from verify.linear.bounds.bounded import equilibrate
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import bordered, largest, row_sizes
from verify.model.floats import FloatSystem
from verify.newton.active_set import Estimate

RUNS_OFF = "the iterates run off to infinity"
NO_MULTIPLIER = "the multipliers grow without bound: the constraints are degenerate at the limit"


class Stalled(Exception):
    """A method can go no further. The message says why.

    `point` is where it ended, if that tells more than the point of least residual.
    """

    def __init__(self, reason: str, point: "Estimate | None" = None) -> None:
        super().__init__(reason)
        self.point = point


class Hopeless(Stalled):
    """No other method or start would do better."""


# What a method yields: each iterate, and whether full Newton steps are worth trying from it.
Iterates = Iterator[tuple[Estimate, bool]]


class Space:
    """A system with its simple bounds. Row `bound_rows[k]` bounds the unknown `bounded[k]`."""

    def __init__(self, floats: FloatSystem) -> None:
        self.floats, self.system = floats, floats.system
        self.is_equality = floats.is_equality
        self.size, self.count = self.system.size, len(self.system.rows)
        self.random = np.random.default_rng(0)
        self.at = floats.within_domain
        self.lower, self.upper, rows, unknowns = floats.bounds
        has_room = (self.upper - self.lower > 1e-12 * np.abs(self.lower).clip(0, 1e300))[unknowns]
        self.bound_rows, self.bounded = rows[has_room], unknowns[has_room]
        self.is_bound = np.zeros(self.count, bool)
        self.is_bound[self.bound_rows] = True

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

    def scales(self, point: Estimate) -> tuple[Floats, Floats]:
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
