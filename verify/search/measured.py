"""From a small residual to a numerical solution, with an estimate of its error."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb

from verify.errors import Cause, NotSmooth, Undecided
from verify.kernel.points.point import Point
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import largest
from verify.linear.guesses.ranks import RESOLUTION
from verify.linear.sparse import Vector
from verify.model.floats import FloatSystem, Sample
from verify.model.system import Evaluation
from verify.newton.active_set import Estimate, newton_step
from verify.newton.polish import SETTLED, Polished
from verify.numerical.analysis import analyse_in_floats
from verify.numerical.measured import Measured, rounded
from verify.scalars.number import ZERO, ball, midpoint, sign

# Where Newton's method converges only linearly, this many times its last step is still to go.
_STEPS_TO_GO = 20
# Relative sizes: the least slack or multiplier that is not zero, and the largest error accepted.
_NEGLIGIBLE, _MAX_ERROR = 1e-10, 1e-2
_MAX_RECHECKED = 300


def measure(polished: Polished) -> Point:
    """Raises `Undecided` if the small residual does not point to a solution."""
    estimate = _without_noise(polished)
    sample, length = estimate.sample, estimate.scales.length
    system, is_equality = sample.floats.system, sample.floats.is_equality
    # With affine data a step only moves along a set of solutions, and the derivatives stay.
    drift = _STEPS_TO_GO * (polished.step + _creep(estimate)) * (not system.is_affine)
    error = max(largest(drift / (1 + np.abs(sample.x))), estimate.relative_residual, RESOLUTION)
    if error > _MAX_ERROR:
        raise Undecided("Newton's steps stay long though the residual is tiny", Cause.NO_SOLUTION)
    change = _STEPS_TO_GO * polished.change * (not system.is_affine)
    pressure = estimate.pressure - np.abs(change) / estimate.scales.multiplier
    reach = _NEGLIGIBLE * length + np.abs(sample.J @ drift) / estimate.scales.row
    # A row whose gradient vanishes has no scale but that of the terms that cancel in it.
    rows_data = sample.floats.rows
    cancelled = np.abs(rows_data.constant) + abs(rows_data.linear) @ np.abs(sample.x)
    is_tight = is_equality | (estimate.slack <= reach) | (-sample.g <= 1e-14 * cancelled)
    carries = np.where(is_equality, estimate.multipliers != 0, pressure > _NEGLIGIBLE * length)
    spread = np.abs(change) + RESOLUTION * length * estimate.scales.multiplier
    at = Measured(sample, _nearby(sample, drift), change)
    rows = np.flatnonzero(is_tight & carries)
    multipliers: Vector = dict(
        zip(rows.tolist(), rounded(estimate.multipliers[rows], spread[rows]))
    )
    if not system.is_affine and system.size <= _MAX_RECHECKED:
        _require_no_tiny_imbalance(estimate, at, is_tight)
    tight = np.flatnonzero(is_tight).tolist()
    point = Point(
        system, at.x, "numerical", tight, multipliers, error=error, analyser=analyse_in_floats
    )
    point.at = at
    return point


def in_own_units(point: Point, floats: FloatSystem, units: Floats) -> Point:
    """A numerical solution of the system in the unknowns x/units, as one of the system in x."""
    assert isinstance(point.at, Measured)
    sample, nearby = (floats.at(each.x * units) for each in (point.at.sample, point.at.nearby))
    at = Measured(sample, nearby, point.at.change)
    own = replace(point, system=floats.system, x=at.x, units=units.tolist())
    own.at = at
    return own


def _without_noise(polished: Polished) -> Estimate:
    """The estimate with zero for each coordinate that is smaller than its error, if that serves."""
    estimate, x = polished.estimate, polished.estimate.x
    is_noise = (x != 0) & (np.abs(x) <= 1e-13 + _STEPS_TO_GO * np.abs(polished.step))
    if is_noise.any():
        with suppress(NotSmooth):
            sample = estimate.sample.floats.at(np.where(is_noise, 0, x))
            cleaned = Estimate(sample, estimate.multipliers, estimate.scales)
            if cleaned.relative_residual <= SETTLED:
                return cleaned
    return estimate


def _creep(estimate: Estimate) -> Floats:
    """At a multiple root the residual rounds to zero well before x is accurate, and the steps stop.
    From a little way off they show that they shrink only slowly."""
    x, floats = estimate.x, estimate.sample.floats
    if floats.system.is_affine or len(x) > _MAX_RECHECKED:
        return 0 * x
    sizes, multipliers = np.minimum(1 + np.abs(x), 1e3 * np.abs(x) + (x == 0)), estimate.multipliers
    steps = [1e-6 * sizes * np.random.default_rng(0).uniform(-1, 1, len(x))]
    with suppress(NotSmooth):
        for _ in range(3):
            sample = floats.at(x + sum(steps))
            step, multipliers = newton_step(sample, multipliers, estimate.active, 1e-12)
            if not 1e-8 < largest(step / sizes) < 1e-3:
                return 0 * x
            steps.append(step)
        if largest(steps[3] / sizes) > 0.3 * largest(steps[2] / sizes):
            return np.asarray(steps[3] / _STEPS_TO_GO)
    return 0 * x


def _nearby(sample: Sample, drift: Floats) -> Sample:
    """A point as far away as the solution may be, and inside the functions' domains."""
    x = sample.x
    if sample.floats.system.is_affine:
        return sample
    noise = np.where(x == 0, RESOLUTION, np.minimum(RESOLUTION * (1 + abs(x)), 1e-3 * abs(x)))
    noise *= np.random.default_rng(0).uniform(0.5, 1, len(x)) * np.where(drift < 0, -1, 1)
    for move in (drift + noise, -drift - noise, RESOLUTION * x):
        with suppress(NotSmooth):
            return sample.floats.at(x + move)
    raise Undecided("the point is on the edge of a function's domain")


def _require_no_tiny_imbalance(estimate: Estimate, at: Measured, is_tight: Any) -> None:
    """A term of 1e-40, or one that underflows, can leave an equation without any solution. Balls
    see it where floats do not, in an equation whose other terms are as small."""
    sample, J = estimate.sample, abs(estimate.sample.J)
    is_unforced = J.T @ np.where(sample.floats.is_equality, 1, estimate.multipliers > 0) == 0
    is_bound = J[is_tight & (np.diff(J.indptr) == 1)].sum(axis=0) > 0
    errors = np.where(is_bound, 0, 100 * np.abs(at.nearby.x - sample.x))
    terms = abs(sample.A(estimate.multipliers)) @ errors
    suspects = np.flatnonzero(is_unforced & (np.abs(sample.F) >= terms)).tolist()
    if not suspects:
        return
    x = [*map(midpoint, sample.x.tolist())]
    balls = Evaluation(at.system, [*map(arb, x)], convert=ball)
    A = balls.A({i: arb(v) for i, v in enumerate(estimate.multipliers.tolist()) if v})
    for j in suspects:
        force = ball(balls.F.get(j, ZERO))
        explained = sum((abs(ball(a)) * errors[k].item() for k, a in A[j].items()), arb(0))
        if not (terms[j] or force.is_zero()) and force.contains(0):
            # The whole equation underflows, and its value is below the working precision too.
            with suppress(Undecided):
                if sign(exact := Evaluation(at.system, x, order=1).F.get(j, ZERO)):
                    force = ball(exact)
        if abs(force) > explained:
            name = f" of '{at.system.names[j]}'" if j < at.system.n else ""
            raise Undecided(
                f"the equation{name} is off by {force.mid().str(2, radius=False)}, which is tiny "
                "but more than the error of the point explains"
            )
