"""Full Newton steps on the active face, which end every successful run."""

import numpy as np
from numpy.typing import NDArray

from verify.newton.active_set import newton_step
from verify.newton.globalised.space import NO_MULTIPLIER, RUNS_OFF, Gauge, Point, Space, Stalled
from verify.newton.linear import (
    curves_upward,
    largest,
    row_sizes,
)

_MAX_STEPS = 80
_PATIENCE = 4


def active_rows(space: Space, point: Point) -> NDArray[np.bool_]:
    """The rows whose multiplier outweighs their slack."""
    sizes = row_sizes(point.sample.J)
    return np.asarray(space.is_equality | (point.multipliers * sizes**2 + point.sample.g > 0))


def _signed(space: Space, point: Point) -> Point:
    ν = point.multipliers
    return Point(point.sample, np.where(space.is_equality, ν, np.maximum(ν, 0)))


def _step(space: Space, point: Point) -> Point | None:
    step, multipliers = newton_step(point.sample, point.multipliers, active_rows(space, point))
    moved = space.moved(point.x, step)
    return Point(moved, multipliers) if moved else None


def finish(space: Space, gauge: Gauge, point: Point, tolerance: float) -> list[Point]:
    """The steps from the point to a solution, as accurate as they can make it; or none.

    Raises `Stalled` if the residual gets small only because the iterates run away.
    """
    path, residuals, best = [point], [gauge(point)], 0
    while len(path) <= _MAX_STEPS and len(path) - best <= (
        1 if residuals[best] <= tolerance else _PATIENCE
    ):
        if residuals[best] <= min(1e-14, tolerance) and _has_settled(space, path):
            break
        if not (following := _step(space, path[-1])):
            break
        path.append(following)
        residuals.append(gauge(following))
        if residuals[-1] < 0.9 * residuals[best] or residuals[-1] <= tolerance < residuals[best]:
            best = len(path) - 1
    if residuals[best] > tolerance:
        return []
    if not space.system.is_affine:
        _refuse_drift(space, path[best:])
    path = [_signed(space, each) for each in path[min(best, 1) : best + 1]]
    tidy = _tidied(space, path[-1])
    if tidy and gauge(tidy) <= min(max(10 * residuals[best], 1e-12), tolerance):
        path[-1] = tidy
    return path


def _has_settled(space: Space, path: list[Point]) -> bool:
    """At a singular solution the residual is tiny long before x is accurate."""
    return space.system.is_affine or (len(path) > 1 and _distance(*path[-2:]) < 1e-10)


def _distance(a: Point, b: Point) -> float:
    return largest((b.x - a.x) / (1 + np.abs(a.x)))


def _tidied(space: Space, point: Point) -> Point | None:
    """Without the rounding errors that hide a zero or cross a bound, if there are any."""
    x = np.where(np.abs(point.x) < 1e-14 * min(1, largest(point.x) + 1e-6), 0, point.x)
    x = np.clip(x, space.lower, space.upper)
    sample = space.at(x) if (x != point.x).any() else None
    return Point(sample, point.multipliers) if sample else None


def _refuse_drift(space: Space, path: list[Point]) -> None:
    """Steps from a solution are short, and shrink. Those along exp(−x) do not."""
    last, path = path[0], path[:3]
    while len(path) < 3:
        if not (following := _step(space, path[-1])):
            return
        path.append(following)
        if len(path) == 2 and _distance(*path) < 1e-12:
            return
    if max(_distance(last, each) for each in path) > 0.1:
        raise Stalled(RUNS_OFF, last)
    for (a, b, c), message in (
        ([point.x for point in path], RUNS_OFF),
        ([point.multipliers for point in path], NO_MULTIPLIER),
    ):
        grows = (abs(b) - abs(a) > 1e-4 * (1 + abs(a))) & (abs(c) - abs(b) > 0.95 * abs(b - a))
        if grows.any():
            raise Stalled(message, last)


def looks_minimal(space: Space, gauge: Gauge, point: Point, tries: int) -> bool:
    """A test of curvature that asks for less the longer descent has led to such points.

    First it must be positive with the weakly active rows released, which is sufficient; then not
    negative; and at last not negative with those rows held, which is necessary.
    """
    _, g, force = gauge.errors(point)
    held = space.is_equality | ((force > 1e-7) if tries < 6 else (g > -1e-7))
    sizes = np.maximum(row_sizes(point.A), gauge.at_start[0] * 1e-2)
    scale = 1 / np.sqrt(np.maximum(sizes, 1e-12 * largest(sizes) or 1.0))
    return curves_upward(point.A, point.sample.J[held], scale, 1e-5 if tries < 3 else -1e-6)
