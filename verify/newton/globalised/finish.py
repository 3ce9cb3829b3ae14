"""Full Newton steps on the active face, which end every successful run."""

from itertools import islice

import numpy as np

from verify.linear.guesses.factoring import curves_upward, largest, row_sizes
from verify.newton.active_set import Estimate
from verify.newton.globalised.gauge import Gauge
from verify.newton.globalised.space import NO_MULTIPLIER, RUNS_OFF, Stalled
from verify.newton.polish import Region, iterates, polish


def finish(gauge: Gauge, point: Estimate, tolerance: float) -> list[Estimate]:
    """The steps from the point to a solution, as accurate as they can make it; or none.

    Raises `Stalled` if the residual gets small only because the iterates run away.
    """
    path = [gauge.measured(point)]
    best = path.index(polish(path[0], Region(point.x, np.inf), path.append).estimate)
    if (residual := gauge(path[best])) > tolerance:
        return []
    if not point.sample.floats.system.is_affine:
        _refuse_drift(path[best])
    path = [each.signed() for each in path[min(best, 1) : best + 1]]
    tidy = _tidied(path[-1])
    if tidy and gauge(tidy) <= min(max(10 * residual, 1e-12), tolerance):
        path[-1] = tidy
    return path


def _distance(a: Estimate, b: Estimate) -> float:
    return largest((b.x - a.x) / (1 + np.abs(a.x)))


def _tidied(point: Estimate) -> Estimate | None:
    """Without the rounding errors that hide a zero or cross a bound, if there are any."""
    x = np.where(np.abs(point.x) < 1e-14 * min(1, largest(point.x) + 1e-6), 0, point.x)
    floats = point.sample.floats
    x = np.clip(x, floats.bounds.lower, floats.bounds.upper)
    sample = floats.within_domain(x) if (x != point.x).any() else None
    return Estimate(sample, point.multipliers) if sample else None


def _refuse_drift(last: Estimate) -> None:
    """Steps from a solution are short, and shrink. Those along exp(−x) do not."""
    path = [last]
    for following, *_ in islice(iterates(last, Region(last.x, np.inf)), 2):
        if len(path) == 1 and _distance(last, following) < 1e-12:
            return
        path.append(following)
    if len(path) < 3:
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


def looks_minimal(gauge: Gauge, point: Estimate, tries: int) -> bool:
    """A test of curvature that asks for less the longer descent has led to such points.

    First it must be positive with the weakly active rows released, which is sufficient; then not
    negative; and at last not negative with those rows held, which is necessary.
    """
    point = gauge.measured(point)
    held = point.is_equality | ((point.pressure > 1e-7) if tries < 6 else (point.slack < 1e-7))
    sizes = np.maximum(row_sizes(point.A), gauge.at_start[0] * 1e-2)
    scale = 1 / np.sqrt(np.maximum(sizes, 1e-12 * largest(sizes) or 1.0))
    return curves_upward(point.A, point.sample.J[held], scale, 1e-5 if tries < 3 else -1e-6)
