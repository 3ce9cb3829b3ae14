"""The multipliers that best balance F at a given point, in floating point."""

from typing import Any

import numpy as np

from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import blocks, diagonal, solve_regularised
from verify.linear.guesses.ranks import rows_of
from verify.model.floats import Sample
from verify.newton.active_set import Estimate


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
    bare = Estimate.bare(sample)
    slack = bare.slack / bare.scales.length
    rows, pressure = np.flatnonzero(bare.is_equality | (slack <= near)), np.zeros(len(sample.g))
    costs = {k: max(slack[i], 0.0) for k, i in enumerate(rows) if not bare.is_equality[i]}
    found = least_errors(bare.forces[:, rows], -bare.imbalance / bare.scales.length, costs)
    pressure[rows] = 0 if found is None else found * bare.scales.length
    return Estimate(sample, pressure * bare.scales.multiplier)


def least_errors(
    matrix: Any, target: Floats, costs: dict[int, float], inexact: int | None = None
) -> Floats | None:
    """The z with the least 1-norm of matrix·z − target plus `costs`, whose columns must not be
    negative. Errors are allowed in every row, or in the first `inexact`."""
    from verify.linear.guesses.highs import Simplex

    equations, count = rows_of(matrix.tocsr()), matrix.shape[1]
    # After z come the positive and the negative part of each error.
    size = len(equations[:inexact])
    errors = range(count, count + 2 * size)
    for j in range(size):
        equations[j] |= {errors[j]: 1.0, errors[size + j]: -1.0}
    program = Simplex(equations, range(errors.stop))
    program.constrain(target.tolist(), dict.fromkeys([*costs, *errors], 0), {})
    if program.minimise(costs | dict.fromkeys(errors, 1.0)) != "optimal":
        return None
    return np.array([*program.values().values()])[:count]
