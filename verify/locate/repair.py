"""The exact solution of a rational affine system on which floating point misjudged some rows.

Among the points and multipliers that are feasible and balance F, a linear program minimises the gap
Σ νᵢ slackᵢ, linearised at the estimate. Far smaller costs keep tight rows tight and x in its place.
"""

import numpy as np

from verify.arithmetic.budget import Budget
from verify.arithmetic.elimination import CONSTANT
from verify.arithmetic.programs import Program, Solver, Unconfirmed
from verify.arithmetic.scalars import ONE, ZERO, midpoint, to_float
from verify.arithmetic.sparse import Matrix, Vector, dot
from verify.locate.point import Point, examine
from verify.model.system import System
from verify.newton.active_set import Estimate

_ROUNDS = 4
# Costs for each unit of relative change: of a row that should be tight, and of an unknown.
_STAY_TIGHT, _STAY_PUT = 1e-4, 1e-7


def repaired(
    system: System, estimate: Estimate, balance: Matrix, rows: Matrix, guess: Vector, budget: Budget
) -> Point | None:
    """`balance` and `rows` are F and g with their constants, and `guess` is the estimate's x."""
    size, count, scales = system.size, len(rows), estimate.scales
    # The unknowns: the rise of x, its fall, the multipliers and the slacks.
    fall, ν, slack = size, 2 * size, 2 * size + count
    centre = {**guess, CONSTANT: ONE}
    equations = [
        {**row, **{fall + j: -a for j, a in row.items() if j >= 0}, CONSTANT: dot(row, centre)}
        for row in (*balance, *rows)
    ]
    for i, row in enumerate(rows):
        for j in row.keys() - {CONSTANT}:
            equations[j][ν + i] = row[j]
    signed = [i for i, row in enumerate(system.rows) if not row.is_equality]
    for i in signed:
        equations[size + i][slack + i] = ONE
    bounded = [*range(ν), *(ν + i for i in signed), *(slack + i for i in signed)]
    solver = Solver(Program(equations, dict.fromkeys(bounded, ZERO)), budget)

    room, pressure = estimate.slack / scales.length, estimate.pressure / scales.length
    is_tight = estimate.active | (room < 1e-12)
    on_slack = np.where(is_tight, np.maximum(pressure, 0) + _STAY_TIGHT, 0) / scales.row
    on_ν = np.where(estimate.active, 0, np.maximum(room, 0) + _STAY_TIGHT) / scales.multiplier
    cost = {j: _STAY_PUT * scales.length / (1 + abs(estimate.x[j % size])) for j in range(ν)}
    cost |= {slack + i: on_slack[i] for i in signed} | {ν + i: on_ν[i] for i in signed}
    for _ in range(_ROUNDS):
        try:
            found = solver.minimise({c: midpoint(w) for c, w in cost.items() if w}).values
        except Unconfirmed:
            return None
        x = [guess[j] + found.get(j, ZERO) - found.get(fall + j, ZERO) for j in range(system.n)]
        point = examine(system, x, guess={i: found[ν + i] for i in range(count) if ν + i in found})
        if point.multipliers is not None:
            return point
        for i in signed:
            weight = 1 / (scales.row[i] * scales.multiplier[i] * scales.length)
            cost[slack + i] += weight * to_float(found.get(ν + i, ZERO))
            cost[ν + i] += weight * to_float(found.get(slack + i, ZERO))
    return None
