"""The multipliers that best balance F at a given point, in floating point."""

import numpy as np

from verify.arithmetic.numerical import rows_of
from verify.model.floats import Sample
from verify.newton.active_set import Estimate
from verify.newton.linear import blocks, diagonal, solve_regularised


def fit_multipliers(sample: Sample, near: float) -> Estimate:
    """Least squares on the rows whose relative slack is at most `near`, with each multiplier
    penalised by its row's slack. Those of the wrong sign become zero."""
    bare, is_equality = Estimate.bare(sample), sample.floats.is_equality
    slack, multipliers = bare.slack / bare.scales.length, np.zeros(len(sample.g))
    if not len(rows := np.flatnonzero(is_equality | (slack <= near))):
        return bare
    forces, penalty = bare.forces[:, rows], np.where(is_equality, 0, np.maximum(slack, 0))[rows]
    matrix = blocks(diagonal(np.ones(len(bare.x))), forces, -forces.T, diagonal(penalty))
    fitted = solve_regularised(matrix, np.append(-bare.imbalance, 0 * penalty), 1e-12)
    multipliers[rows] = np.nan_to_num(fitted[len(bare.x) :]) * bare.scales.multiplier[rows]
    return Estimate(sample, multipliers).signed()


def fit_with_signs(sample: Sample, near: float) -> Estimate:
    """As `fit_multipliers`, but by a linear program, which keeps the signs among dependent rows."""
    from verify.arithmetic.highs import Simplex

    bare, is_equality = Estimate.bare(sample), sample.floats.is_equality
    length, size, count = bare.scales.length, len(bare.x), len(sample.g)
    rows = np.flatnonzero(is_equality | (bare.slack <= near * length)).tolist()
    # After the pressures come the positive and the negative part of each imbalance.
    errors = range(count, count + 2 * size)
    equations = [
        row | {errors[j]: 1.0, errors[size + j]: -1.0} for j, row in enumerate(rows_of(bare.forces))
    ]
    signed = [i for i in rows if not is_equality[i]]
    program = Simplex(equations, [*rows, *errors])
    program.constrain((-bare.imbalance / length).tolist(), dict.fromkeys([*signed, *errors], 0), {})
    cost = {i: max(bare.slack[i] / length, 0.0) for i in signed} | dict.fromkeys(errors, 1.0)
    pressure = np.zeros(count)
    if program.minimise(cost) == "optimal":
        found = program.values()
        pressure[rows] = [found[i] * length for i in rows]
    return Estimate(sample, pressure * bare.scales.multiplier)
