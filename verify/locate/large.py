"""Numerical solutions of systems that are too large to refine at high precision.

Each equation is measured against its own terms, so that one large variable hides nothing.
"""

import numpy as np
from flint import arb

from verify.arithmetic.scalars import midpoint
from verify.errors import NotSmooth, Undecided
from verify.locate.estimate import Estimate, NewtonMatrix, Scales, newton_step
from verify.locate.point import Point
from verify.model.floats import Floats
from verify.model.system import System

# Relative sizes: what counts as zero, what clearly does not, and the largest error accepted.
_ZERO, _CLEAR, _MAX_ERROR = 1e-11, 1e-7, 1e-6
_ROUNDING = 1e-15


def in_floats(system: System, estimate: Estimate) -> Point:
    """Raises `Undecided` unless the residual is down to rounding and the error is small."""
    sizes = 1 + np.abs(estimate.x)
    relative = _relative(estimate, sizes)
    if not relative.residual <= _ZERO:
        try:
            relative = _relative(newton_step(estimate), sizes)
        except (NotSmooth, RuntimeError):
            raise Undecided("Newton's method does not settle") from None
    if not relative.residual <= _ZERO:
        raise Undecided("Newton's method does not settle")
    # With affine data, A and the gradients do not depend on the point.
    error, drift = (_ZERO, relative.multipliers) if system.is_affine else _errors(relative, sizes)
    if not error <= _MAX_ERROR:
        raise Undecided("the model is large, and its solution is singular or badly conditioned")

    is_equality, clear = relative.sample.floats.is_equality, max(_CLEAR, 100 * error)
    slack, pressure = relative.slack, relative.pressure
    is_tight = is_equality | (slack <= clear)
    is_sure = is_equality | (pressure > clear) | (np.maximum(slack, pressure) <= _ZERO)
    multipliers = {}
    for i in np.flatnonzero(is_equality | (is_tight & (pressure > _ZERO))).tolist():
        value, is_curved = relative.multipliers[i].item(), system.rows[i].g.degree > 1
        multipliers[i] = arb(value, drift[i].item()) if is_curved else midpoint(value)
    return Point(
        system,
        [*map(arb, relative.x.tolist(), (error * sizes).tolist())],
        "numerical",
        np.flatnonzero(is_tight).tolist(),
        multipliers,
        unclear=np.flatnonzero(is_tight & ~is_sure).tolist(),
        error=error,
        in_floats=True,
    )


def _relative(estimate: Estimate, sizes: Floats) -> Estimate:
    """The estimate in scales that make slacks, multipliers and residuals relative numbers."""
    sample, multipliers = estimate.sample, estimate.multipliers
    J = abs(sample.J)
    own = np.abs(sample.F) + abs(sample.A(multipliers)) @ sizes
    map_ = own + J.T @ np.abs(multipliers)
    # Where F and A are zero, an equation holds only multipliers, which may all be rounding errors.
    map_ = np.where(own == 0, np.maximum(map_, np.median(map_) or 1), map_)
    row, effect = J @ sizes, J @ (1 / map_)
    scales = Scales(1.0, map_, np.where(row > 0, row, 1), 1 / np.where(effect > 0, effect, 1))
    return Estimate(sample, multipliers, scales)


def _errors(estimate: Estimate, sizes: Floats) -> tuple[float, Floats]:
    """How far the residual and rounding could move x, relatively, and each multiplier."""
    try:
        matrix = NewtonMatrix(estimate, sizes, regularisation=1e-15)
    except RuntimeError:
        raise Undecided("the model is large, and its Jacobian is singular") from None
    noise = _ROUNDING * np.random.default_rng(0).standard_normal(len(matrix.target))
    change = 10 * (np.abs(matrix.solve(matrix.target)) + np.abs(matrix.solve(noise)))
    drift = _ZERO * estimate.scales.multiplier
    drift[matrix.active] += change[len(sizes) :]
    return max(_ZERO, float((change[: len(sizes)] / sizes).max())), drift
