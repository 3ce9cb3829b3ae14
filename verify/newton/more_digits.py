"""Newton's method carried on with more digits, where rounding hides what floats would do."""

from contextlib import suppress

import numpy as np
from flint import arb, arb_mat

from verify.errors import NotSmooth, Undecided
from verify.linear.sparse import Vector, add_to, dense
from verify.model.system import Evaluation
from verify.newton.active_set import Estimate
from verify.scalars.number import ball
from verify.scalars.precision import working_precision

_BITS, _STEPS = 320, 40
# In unknowns and multipliers, and in operations.
_MAX_SIZE, _MAX_NODES = 40, 5000


def settles_with_more_digits(start: Estimate) -> bool:
    """Whether the steps come to rest, with the same rows held. A large model is not tried."""
    system = start.sample.floats.system
    size, held = system.size, np.flatnonzero(start.is_equality | (start.multipliers > 0)).tolist()
    if size + len(held) > _MAX_SIZE or sum(tape.size for tape in system.tapes) > _MAX_NODES:
        return False
    z = [*map(arb, [*start.x.tolist(), *start.multipliers[held].tolist()])]
    with working_precision(_BITS), suppress(NotSmooth, Undecided):
        for _ in range(_STEPS):
            step = _step(Evaluation(system, z[:size], convert=ball), dict(zip(held, z[size:])))
            if not all(change.is_finite() for change in step):
                return False
            if all(abs(change) < 1e-12 * (1 + abs(x)) for change, x in zip(step, z[:size])):
                return True
            z = [(value - change).mid() for value, change in zip(z, step)]
    return False


def _step(at: Evaluation, multipliers: Vector) -> list[arb]:
    """What to subtract from the unknowns, and then from the multipliers."""
    size, gradients = at.system.size, [at.gradient(i) for i in multipliers]
    force, rows = dict(at.F), [dict(row) for row in at.A(multipliers)]
    for k, (gradient, multiplier) in enumerate(zip(gradients, multipliers.values()), size):
        add_to(force, gradient, multiplier)
        for j, slope in gradient.items():
            rows[j][k] = slope
    rows += gradients
    M = arb_mat([[ball(a).mid() for a in dense(row, len(rows))] for row in rows])
    right = arb_mat([[ball(a).mid()] for a in (*dense(force, size), *map(at.g, multipliers))])
    return list(M.solve(right, nonstop=True).entries())
