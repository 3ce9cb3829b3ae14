"""Newton's method at high precision: residuals in balls, and steps from a sparse LU in floats."""

import numpy as np

from verify.errors import Cause, Undecided
from verify.kernel.points.box import SINGULAR, WELL_CONDITIONED
from verify.newton.polish import Region
from verify.scalars.number import ZERO, ball, to_float
from verify.search.iterate import Iterate
from verify.search.square import Square

# The residual, after scaling, that leaves room for the crudest bound on the Jacobian's inverse.
SETTLED = 1e-90
_MAX_STEPS = 60
# In operations and entries, for all steps. Past it, the box is only as small as the proof needs.
_MAX_WORK_FOR_FULL_PRECISION = 10_000


def refine(square: Square, region: Region, *, fully: bool = False) -> Square:
    """Raises `Undecided` unless the steps shrink fast, as they do at a regular solution."""
    length, steps, residuals = square.iterate.estimate.scales.length, [], []
    nodes = sum(tape.size for tape in square.iterate.system.tapes)
    if square.surplus and square.factors.least and not square.iterate.residuals:
        square = _after_float_step(square)
    for count in range(_MAX_STEPS):
        factors, z = square.factors, square.iterate.z
        if not factors.least:
            raise Undecided(SINGULAR)
        values, _ = square.values
        residual = np.array([to_float(values[k]) for k in square.equations])
        step = factors.solve(residual)
        residuals.append(float(np.linalg.norm(factors.rows * residual)))
        steps.append(float(np.abs(step).max(initial=0)))
        is_enough = (
            factors.least > WELL_CONDITIONED
            and residuals[-1] < 1e-10 * factors.least**2
            and steps[-1] < 1e-22 * length
            and (count + len(square.iterate.residuals)) * (nodes + factors.lu.nnz)
            > _MAX_WORK_FOR_FULL_PRECISION
        )
        if max(residuals[-1], steps[-1] / length) < SETTLED or (is_enough and not fully):
            return square.settled(1e3 * max(steps[-1], SETTLED * length), residuals)
        if not np.isfinite(step).all() or (count > 3 and not steps[-1] < steps[-3] / 10):
            break
        moved = {k: (z[k] - change).mid() for k, change in zip(square.unknowns, step.tolist())}
        is_stale = steps[-1] > 1e-4 * max(factors.least, 1e-9) * length
        square = square.moved(moved, refactor=is_stale)
        if is_stale and not region.holds(square.iterate.x, leeway=3):
            raise Undecided("refinement leads beyond the radius")
    raise Undecided(SINGULAR)


def _after_float_step(square: Square) -> Square:
    """Pinning has moved the estimate by far more than rounding, which floats can mend."""
    iterate, factors = square.iterate, square.factors
    values = iterate.float_values(iterate.in_floats())[square.equations]
    step = factors.solve(values)
    if not np.isfinite(step).all():
        raise Undecided(SINGULAR)
    moved = zip(square.unknowns, step.tolist())
    return square.moved({k: (iterate.z[k] - change).mid() for k, change in moved}, refactor=True)


def corrected(square: Square) -> Iterate | None:
    """The iterate with the rows that it touches or violates, and without those that are slack or
    have a negative multiplier. None if that changes nothing."""
    iterate, (values, _) = square.iterate, square.values
    system, error, scales = iterate.system, iterate.error, iterate.estimate.scales
    size, rows, tight, z = system.size, system.rows, set(iterate.tight), iterate.in_floats()
    # Rounding cannot hide a slack that floats see so clearly.
    sample = iterate.estimate.sample.floats.at(z[:size], order=0)
    near = np.flatnonzero(sample.g / scales.row > -1e-9 * scales.length).tolist()
    excess = {i: to_float(square.at.g(i)) / scales.row[i] for i in near if i not in tight}
    violated = [i for i, amount in excess.items() if amount > error]
    units = np.append(scales.map, scales.row)
    unmet = [k for k in square.surplus if abs(to_float(values[k])) > 1e3 * error * units[k]]
    slack = [k - size for k in unmet if k >= size and ball(values[k]) < 0]
    negative = [i for i in tight if z[size + i] < -error]
    released = [i for i in slack + negative if not rows[i].is_equality]
    if violated or released:
        return iterate.unpinned().with_rows(violated, released)
    if unmet and max(unmet) >= size:
        raise Undecided("the active constraints are nearly dependent", Cause.DEPENDENT_ROWS)
    if unmet:
        raise Undecided(SINGULAR)
    touching = {size + i: ZERO for i, amount in excess.items() if amount >= -error}
    return iterate.with_values(touching) if touching else None
