"""The natural units at an estimate of a solution."""

import numpy as np
from scipy import sparse as sp

from verify.model.floats import Floats
from verify.model.units import Terms, natural_units
from verify.newton.active_set import Estimate, newton_step

# A model is worth rescaling if a unit is this far from the size that is otherwise assumed.
_FAR = 1e4
# No unit is this small, so a smaller value is what Newton's method has left of a zero.
_LEAST = 1e-18


@np.errstate(all="ignore")
def units_at(estimate: Estimate, is_noisy: bool = True) -> tuple[Terms, Floats, Floats]:
    """The terms of the rows and then of F, the sizes that are no noise, and the units."""
    sample, sizes = estimate.sample, np.abs(estimate.x)
    sizes[sizes < _LEAST] = 0
    if is_noisy and ((sizes > 0) & (sizes < 1 / _FAR)).any():
        # Newton's step takes most of a solver's noise away, and leaves a true value as it is.
        step, _ = newton_step(sample, estimate.multipliers, estimate.active, 1e-12)
        sizes = np.where((sizes > 1 / _FAR) | (np.abs(step) < 0.1 * sizes), sizes, 0)
    M = sp.vstack([sample.J, sample.A(0 * estimate.multipliers)]).tocoo()
    values = np.append(sample.g, sample.F)
    constants = np.abs(values - M @ sample.x)
    # A constant that is small beside the terms is rounding, or the curvature of mere noise.
    constants[constants <= 10 * (abs(M) @ (np.abs(sample.x) - sizes * (1 - 1e-9)))] = 0
    is_entry = M.data != 0
    terms = Terms(M.row[is_entry], M.col[is_entry], np.abs(M.data[is_entry]), constants)
    return terms, sizes, natural_units(terms, sizes)


def better_units(estimate: Estimate) -> Floats | None:
    """Powers of two, or None if the model's own units serve. The unknowns that stand for q keep
    theirs, since their values are computed from the others."""
    _, _, units = units_at(estimate)
    units[estimate.sample.floats.system.n :] = 1
    if units.min() > 1 / _FAR and units.max() < 100 * _FAR:
        return None
    powers: Floats = np.exp2(np.round(np.log2(units)))
    return powers
