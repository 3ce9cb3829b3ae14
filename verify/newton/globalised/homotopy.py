"""Following a curve of solutions from a trivial problem (t = 1) to the given one (t = 0).

The map is (1 − t)F + t(x − start), and each multiplier times its slack is a multiple of t. The
curve is followed by arc length, so it may turn back in t: that carries it past the local minima
of a merit function. It reaches a solution whenever it stays bounded, as it does on a compact convex
set and for a solvable monotone problem with a strictly feasible point.
"""

from typing import Any

import numpy as np

from verify.linear.bounds.bounded import rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import blocks, diagonal, factor, largest
from verify.model.floats import Sample
from verify.newton.active_set import Estimate
from verify.newton.globalised.space import RUNS_OFF, Iterates, Space, Stalled

_MAX_STEPS = 300


class _Curve:
    """In scaled unknowns z = (x, u, log t), where u is a multiplier minus its slack."""

    def __init__(self, space: Space, start: Sample) -> None:
        self.space, n = space, space.size
        left, right = space.scales(Estimate.bare(start))
        self.is_curved = any(row.g.degree > 1 for row in space.system.rows)
        size = 1.0
        if space.system.is_affine:
            size = float(np.median(np.abs(left[:n] * start.F))) or 1.0
        self.left, self.right = left / size, right * size
        slack = -self.left[n:] * start.g
        slack = np.where(space.is_bound & (slack > 0), slack, np.maximum(slack, 1))
        self.products = slack
        u = np.where(space.is_equality, 0, 1 - slack)
        self.start = np.concatenate([start.x / self.right[:n], u, [0.0]])
        self.offset = np.zeros(n + space.count)
        self.offset = self.linearise(self.start, start)[1]

    def linearise(self, z: Floats, sample: Sample) -> tuple[Estimate, Floats, Any, Floats]:
        """The point, the equations' value, and their derivatives in (x, u) and in log t."""
        n, is_equality, left, right = self.space.size, self.space.is_equality, self.left, self.right
        u, t, J = z[n:-1], np.exp(z[-1]), sample.J
        product = t * self.products
        root = np.sqrt(u * u + 4 * product)
        larger = (root + np.abs(u)) / 2
        ν = np.where(is_equality, u, np.where(u > 0, larger, product / larger))
        slack = np.where(is_equality, -t * u, np.where(u > 0, product / larger, larger))
        ν_by_u = np.where(is_equality, 1, ν / root)
        slack_by_u = np.where(is_equality, -t, -slack / root)
        ν_by_t = np.where(is_equality, 0, product / root)
        point = Estimate(sample, right[n:] * ν)
        pull = t * (z[:n] - self.start[:n] - left[:n] * sample.F)
        value = np.concatenate([left[:n] * point.lagrangian + pull, left[n:] * sample.g + slack])
        by_t = np.concatenate(
            [
                left[:n] * ((right[n:] * ν_by_t) @ J) + pull,
                np.where(is_equality, slack, ν_by_t),
            ]
        )
        A = point.A - t * (sample.A(0 * ν) if self.is_curved else point.A)
        A = A + diagonal(t / (left * right)[:n])
        corner = diagonal(slack_by_u / (left * right)[n:])
        matrix = rescaled(left, blocks(A, rescaled(ν_by_u, J).T, J, corner), right)
        return point, value - t * self.offset, matrix, by_t - t * self.offset

    def correct(self, z: Floats, normal: Floats) -> tuple[Floats, Estimate, Floats, int] | None:
        """Return to the curve within a hyperplane: z, its point, the tangent, and the effort."""
        n, previous = self.space.size, 0.5
        for effort in range(6):
            if not (sample := self.space.at(z[:n] * self.right[:n])):
                return None
            point, value, matrix, by_t = self.linearise(z, sample)
            # The hyperplane is a dense row, so it is kept out of the factorisation.
            solve = factor(matrix)
            step, tangent = np.append(solve(-value), 0), np.append(solve(-by_t), 1)
            tangent /= normal @ tangent
            step -= (normal @ step) * tangent
            length = largest(step / _units(z))
            if not length < previous:
                return None
            z, previous = z + step, 0.7 * length
            if length < 1e-4 * min(1, np.exp(z[-1] / 2)) + 1e-9:
                return z, point, tangent, effort
        return None


def _units(z: Floats) -> Floats:
    return np.append(1 + np.abs(z[:-1]), 3.0)


def follow_curve(space: Space, start: Sample) -> Iterates:
    curve = _Curve(space, start)
    found = curve.correct(curve.start, np.append(0 * curve.start[:-1], -1))
    length, next_try = 0.1, -3.0
    for _ in range(_MAX_STEPS):
        if not found:
            break
        z, point, tangent, effort = found
        is_ripe = z[-1] < next_try
        next_try = z[-1] - 2 if is_ripe else next_try
        yield point, bool(is_ripe)
        if largest(z) > 1e12:
            raise Stalled(RUNS_OFF)
        if not -45 < z[-1] < 1:
            break
        units = _units(z)
        tangent = tangent / largest(tangent / units)
        length, found = min(length * (2 if effort <= 2 else 1.2 if effort == 3 else 0.8), 0.7), None
        while length > 1e-7 and not (
            found := curve.correct(z + length * tangent, tangent / units**2)
        ):
            length /= 3
    raise Stalled("the homotopy curve was lost")
