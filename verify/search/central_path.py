"""A primal-dual interior-point method that resumes where the user's solver stopped.

At a degenerate solution, a solver's point leaves many rows with a slack and a multiplier of like
size, and Newton's method on a wrong guess at them jumps away. The central path sorts them out. A
proximal term keeps the iterates from drifting along a set of solutions.
"""

from collections.abc import Iterator

import numpy as np

from verify.errors import NotSmooth
from verify.linear.bounds.bounded import rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import Solver, bordered, diagonal, factor, largest
from verify.newton.active_set import Estimate
from verify.newton.polish import Region

_MAX_STEPS = 40
# The longest relative move in x of one step.
_TRUST = 3e-3


def follow_path(start: Estimate, region: Region) -> Iterator[Estimate]:
    """The iterates, from the start on. Slacks s and pressures p are relative numbers here."""
    scales, sample, length = start.scales, start.sample, start.scales.length
    is_signed, sizes, size = ~sample.floats.is_equality, 1 + np.abs(start.x), len(start.x)
    weights = 1 / (length * np.append(scales.map, scales.row))
    units = np.append(sizes, scales.multiplier * length)
    s, p = _centred(start)
    proximal = 1e-3
    for _ in range(_MAX_STEPS):
        current = Estimate(sample, p * units[size:], scales)
        yield current
        divisor = np.where(is_signed, p, np.inf)
        matrix = rescaled(weights, bordered(sample.A(current.multipliers), sample.J), units)
        ratios = np.append(np.zeros(size), s / divisor)
        solve = _scaled_solver(matrix + diagonal(ratios + proximal), 1 / np.maximum(ratios, 1))
        right = -np.append(current.imbalance, current.slack) / length
        # Mehrotra's predictor aims at s·p = 0, and tells the corrector how far to go.
        target = np.zeros(len(s))
        for _ in range(1 + is_signed.any()):
            dx, dp = np.split(solve(right + np.append(np.zeros(size), target / divisor)), [size])
            ds = (target - s * dp) / divisor - s
            t = 1 / max(1, (-ds / np.where(is_signed, s, 1)).max(initial=0) / 0.99)
            t = min(t, 1 / max(1, (-dp / divisor).max(initial=0) / 0.99))
            gain = ((s + t * ds) @ (p + t * dp)) / (s @ p or 1)
            target = np.clip(gain**2, 0.01, 1) * (s @ p) / max(is_signed.sum(), 1) - t * ds * dp
        t = min(t, _TRUST / max(largest(dx), 1e-300))
        if not region.holds(x := sample.x + t * sizes * dx):
            return
        try:
            sample = sample.floats.at(x)
        except NotSmooth:
            return
        s, p = s + t * ds, p + t * dp
        proximal = max(proximal / 5, 1e-12) if t > 0.3 else proximal


def _centred(start: Estimate) -> tuple[Floats, Floats]:
    """Positive s and p with the estimate's difference, and the same small product in every row."""
    product = min(max(start.relative_residual, 1e-7), 1e-4) ** 2
    is_equality, length = start.is_equality, start.scales.length
    difference = (start.slack - start.pressure) / length
    larger = (np.abs(difference) + np.sqrt(difference**2 + 4 * product)) / 2
    s = np.where(difference > 0, larger, product / larger)
    return np.where(is_equality, 0, s), np.where(is_equality, start.pressure / length, product / s)


def _scaled_solver(matrix: object, weights: Floats) -> Solver:
    solve = factor(rescaled(weights, matrix))
    return lambda right: solve(weights * right)
