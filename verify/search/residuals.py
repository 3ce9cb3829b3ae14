"""What keeps a point from being a solution: its largest violations and slopes, in floating point.

A solver leaves errors everywhere, so what is within its tolerance is not blamed.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from verify.errors import NotSmooth, Undecided
from verify.kernel.points.blame import Blame, Suspects
from verify.kernel.points.point import Point
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import largest
from verify.linear.guesses.highs import Simplex
from verify.linear.guesses.ranks import rows_of
from verify.model.floats import FloatSystem, Sample
from verify.newton.fitting import least_errors
from verify.scalars.number import to_float

# Both are relative to the terms of the row or the equation.
_TOLERANCE, _ROUNDING = 1e-6, 1e-12


class Residuals:
    """`units` are the sizes that variables are assumed to have, if they are not 1."""

    def __init__(self, sample: Sample, units: Floats | float = 1.0) -> None:
        self.sample, self.system = sample, sample.floats.system
        self._is_equality = sample.floats.is_equality
        self._excess = np.where(self._is_equality, np.abs(sample.g), sample.g)
        self._terms = abs(sample.J) @ (units + np.abs(sample.x))

    def binding(self, tolerance: float = _TOLERANCE) -> list[int]:
        """The equalities, and the inequalities that are violated or all but active."""
        return list(np.flatnonzero(self._excess >= -tolerance * self._terms).tolist())

    @cached_property
    def clear_violations(self) -> dict[int, float]:
        """Those beyond a solver's tolerance, by row and largest first."""
        return _largest_first(self._excess, _TOLERANCE * self._terms)

    @cached_property
    def violations(self) -> dict[int, float]:
        """By row, largest first. Small ones count only if nothing else is wrong."""
        if self.clear_violations or self.slopes:
            return self.clear_violations
        return _largest_first(self._excess, _ROUNDING * self._terms)

    @cached_property
    def slopes(self) -> dict[int, float]:
        """What the multipliers that fit best leave of F, by variable and largest first."""
        if self.system.blocks:
            return {}  # cones have multipliers too
        sample, n, rows = self.sample, self.system.n, self.binding()
        scale, multipliers = largest(sample.F) or 1, np.zeros(len(sample.g))
        signed = {k: 0.0 for k, i in enumerate(rows) if not self._is_equality[i]}
        if (found := least_errors(sample.J[rows].T, -sample.F / scale, signed, n)) is None:
            return {}
        multipliers[rows] = scale * found
        terms = abs(sample.A(multipliers)) @ (1 + np.abs(sample.x)) + np.abs(sample.F)
        terms += np.abs(multipliers) @ abs(sample.J)
        left = (sample.F + multipliers @ sample.J)[:n]
        floors = np.maximum(_TOLERANCE * terms[:n], 1e-8 * scale)
        return {j: float(left[j]) for j in _largest_first(np.abs(left), floors)}

    def steepest(self) -> list[int]:
        """The variables that move along the steepest feasible direction of unit 1-norm."""
        sample, n, rows = self.sample, self.system.n, self.binding()
        size, cost = len(sample.x), sample.F / (largest(sample.F) or 1)
        # A variable's column is its increase, and the one `size` later its decrease.
        equations = [
            row | {size + j: -a for j, a in row.items() if j < n} | {size + n + k: 1.0}
            for k, row in enumerate(rows_of(sample.J[rows]))
        ]
        moves = [*range(n), *range(size, size + n)]
        slacks = [size + n + k for k, i in enumerate(rows) if not self._is_equality[i]]
        program = Simplex([*equations, dict.fromkeys(moves, 1.0)], [*range(size + n), *slacks])
        program.constrain([0.0] * len(rows) + [1.0], dict.fromkeys([*moves, *slacks], 0.0), {})
        if program.minimise(dict(enumerate([*cost, *-cost[:n]]))) != "optimal":
            return []
        values = program.values()
        return [j for j in range(n) if values[j] != values[size + j]]


def _largest_first(values: Floats, floors: Floats) -> dict[int, float]:
    places = np.flatnonzero(values > floors).tolist()
    return {k: float(values[k]) for k in sorted(places, key=lambda k: -values[k])}


_TOLERATED = 1e-6


def is_only_rounding(point: Point) -> bool:
    """Whether all that can be shown against the point is a violation that solvers tolerate."""
    if not point.violated or not to_float(point.violated[1]) < _TOLERATED:
        return False
    blame = Blame(point, suspects(point))
    return to_float(blame.violation()[1]) < _TOLERATED and not blame.descent()


def suspects(point: Point) -> Suspects:
    """For a point that is no solution."""
    with suppress(NotSmooth, Undecided):
        floats, x = FloatSystem(point.system), np.array([*map(to_float, point.x)])
        # A point that violates a kinked row comes without the unknowns of the other kinks.
        is_whole = len(x) == point.system.size
        found = Residuals(floats.at(x if is_whole else floats.lift(x[: point.system.n])))
        if found.violations:
            return Suspects(next(iter(found.violations)))
        if found.slopes:
            return Suspects(None, found.steepest(), found.binding())
    return Suspects()
