"""Damped Newton steps on the Fischer–Burmeister function, for problems with no objective."""

from typing import Any

import numpy as np

from verify.linear.bounds.bounded import rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import blocks, diagonal, factor, largest
from verify.model.floats import Sample
from verify.newton.active_set import Estimate
from verify.newton.globalised.space import Iterates, Space, Stalled

_MAX_STEPS = 80
_MEMORY = 4


class _Equations:
    """The scaled system, with a + b − √(a² + b²) = 0 for 0 <= a ⟂ b >= 0."""

    def __init__(self, space: Space, point: Estimate) -> None:
        self.space = space
        self.left, self.right = space.scales(point)

    def _pairs(self, point: Estimate) -> tuple[Floats, Floats, Floats]:
        n = self.space.size
        a, b = point.multipliers / self.right[n:], -point.sample.g * self.left[n:]
        return a, b, np.hypot(a, b)

    def active(self, point: Estimate) -> Any:
        a, b, _ = self._pairs(point)
        return self.space.is_equality | (a > b)

    def value(self, point: Estimate) -> Floats:
        a, b, length = self._pairs(point)
        rows = np.where(self.space.is_equality, b, a + b - length)
        return np.concatenate([self.left[: self.space.size] * point.lagrangian, rows])

    def jacobian(self, point: Estimate) -> Any:
        n, is_equality, J = self.space.size, self.space.is_equality, point.sample.J
        a, b, length = self._pairs(point)
        by_a = np.where(is_equality, 0, 1 - a / (length + 1e-300))
        by_b = np.where(is_equality, 1, 1 - b / (length + 1e-300))
        corner = diagonal(by_a / (self.left * self.right)[n:])
        matrix = blocks(point.A, J.T, rescaled(-by_b, J), corner)
        return rescaled(self.left, matrix, self.right)

    def search(self, point: Estimate, step: Floats, ceiling: float, tries: int) -> Estimate | None:
        """Backtrack until the residual's norm is enough below the ceiling."""
        n, step = self.space.size, step * self.right
        if not np.isfinite(step).all():
            return None
        reach = largest(step[:n] / (self.right[:n] + largest(point.x))) / 1e8
        for length in 0.5 ** np.arange(tries) / max(1, reach):
            x = point.x + length * step[:n]
            if sample := self.space.at(x) or self.space.floats.short_of(point.x, x):
                trial = Estimate(sample, point.multipliers + length * step[n:])
                if np.linalg.norm(self.value(trial)) < (1 - 1e-4 * length) * ceiling:
                    return trial
        return None


def damped_newton(space: Space, start: Sample) -> Iterates:
    point = Estimate.bare(start)
    equations = _Equations(space, point)
    norms: list[float] = []
    tried_at = np.inf
    for _ in range(_MAX_STEPS):
        value, matrix = equations.value(point), equations.jacobian(point)
        norms.append(norm := float(np.linalg.norm(value)))
        if len(norms) > 12 and min(norms[-12:]) > 0.8 * min(norms[:-12]):
            break
        ones = np.ones(len(value))
        reach = 1 + largest(np.concatenate([point.x, point.multipliers]) / equations.right)
        step = factor(matrix + diagonal(1e-6 * min(norm / reach, 1) * ones))(-value)
        trial = equations.search(point, step, max(norms[-_MEMORY:]), 7)
        if not trial:
            # Levenberg and Marquardt's step, without forming the normal equations.
            damping = diagonal(0.1 * min(norm / reach, 1) * ones)
            solve = factor(blocks(damping, -matrix.T, matrix, damping))
            step = solve(np.concatenate([0 * value, -value]))[: len(value)]
            trial = equations.search(point, step, norm, 25)
        if not trial:
            break
        same_face = (equations.active(trial) == equations.active(point)).all()
        point = trial
        is_ripe = norm < 0.1 * tried_at and (same_face or norm < 1e-4 * norms[0])
        tried_at = norm if is_ripe else tried_at
        yield point, bool(is_ripe)
    yield point, True
    raise Stalled("no solution was found: the residual stopped falling")
