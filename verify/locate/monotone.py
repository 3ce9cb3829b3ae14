"""Enclosures for large affine problems on a box, where A is positive definite.

If uᵀAu >= μ‖u‖² everywhere, there is exactly one solution x*. A feasible x that solves the problem
with F shifted by r is within ‖r‖/μ of it, whatever is weakly active.
"""

import numpy as np
from flint import arb
from scipy.linalg import eigvalsh

from verify.arithmetic.definite import curvature
from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import ZERO, Scalar, ball, sign
from verify.locate.estimate import Estimate
from verify.locate.point import Point
from verify.model.system import Evaluation, System

_MAX_SIZE = 3000


def enclose_on_box(system: System, estimate: Estimate) -> Point | None:
    rows = system.rows
    if not system.is_affine or system.lifted or system.size > _MAX_SIZE:
        return None
    if any(row.g.rest or len(row.g.linear) != 1 for row in rows):
        return None
    limits = [(j, a, -row.g.constant / a) for row in rows for j, a in row.g.linear.items()]
    x = [*map(rational, estimate.x.tolist())]
    for i, (j, a, bound) in enumerate(limits):
        if estimate.active[i] or a * (x[j] - bound) > 0:
            x[j] = bound
    at = Evaluation(system, x)
    excess = [sign(at.g(i)) for i in range(len(rows))]
    if any(side > 0 or (side and row.is_equality) for side, row in zip(excess, rows)):
        return None
    r = dict(at.F)
    for row, side, (j, a, _) in zip(rows, excess, limits):
        if not side and (row.is_equality or sign(a * r.get(j, ZERO)) < 0):
            r[j] = ZERO
    if (mu := _least_curvature(at, estimate)) is None:
        return None
    radius = (sum(ball(value) * ball(value) for value in r.values()) + arb(0)).upper().sqrt() / mu
    if not radius < 1e-6 * estimate.scales.length:
        return None
    return _classify(system, [ball(value) + arb(0, radius.upper()) for value in x], limits)


def _least_curvature(at: Evaluation, estimate: Estimate) -> Scalar | None:
    A = estimate.sample.A(estimate.multipliers).toarray()
    lowest = eigvalsh((A + A.T) / 2, subset_by_index=[0, 0])[0]
    if not lowest > 1e-10 * np.abs(A).max():
        return None
    mu = rational(f"{lowest / 2:.0e}")
    shifted = [{**row, i: row.get(i, ZERO) - mu} for i, row in enumerate(at.A({}))]
    return mu if curvature(shifted).definite else None


def _classify(
    system: System, box: list[Scalar], limits: list[tuple[int, Scalar, Scalar]]
) -> Point | None:
    """A row that the box may touch is strongly active if F pushes against it on the whole box."""
    at = Evaluation(system, box)
    touched = [i for i in range(len(limits)) if not ball(at.g(i)) < 0]
    if len({limits[i][0] for i in touched}) < len(touched):
        return None
    x, multipliers = list(box), {}
    for i in touched:
        j, a, bound = limits[i]
        multipliers[i] = -ball(at.F.get(j, ZERO)) / a
        if system.rows[i].is_equality or multipliers[i] > 0:
            x[j] = bound
    unclear = [i for i in touched if x[limits[i][0]] is box[limits[i][0]]]
    point = Point(system, x, "interval", touched, multipliers, unclear=unclear)
    point.at = at
    return point
