"""The natural units at an estimate of a solution."""

from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.linear.bounds.inertia import Floats
from verify.model.floats import Sample
from verify.model.units import LEAST_UNIT, Terms, natural_units
from verify.newton.active_set import Estimate, newton_step

# A model is worth rescaling if a unit is this far from the size that is otherwise assumed.
_FAR = 1e4
# A large model has some such units by chance, and is too costly to search twice for a few.
_LARGE, _FEW = 1000, 0.02


@np.errstate(all="ignore")
def units_at(estimate: Estimate, is_noisy: bool = True) -> Floats:
    """Unless the point `is_noisy`, even its smallest values are taken to be true."""
    sample, sizes = estimate.sample, np.abs(estimate.x)
    sizes[sizes < LEAST_UNIT] = 0
    if is_noisy and ((sizes > 0) & (sizes < 1 / _FAR)).any():
        # Newton's step takes most of a solver's noise away, and leaves a true value as it is.
        step, _ = newton_step(sample, estimate.multipliers, estimate.active, 1e-12)
        sizes = np.where((sizes > 1 / _FAR) | (np.abs(step) < 0.1 * sizes), sizes, 0)
    M = _jacobian(sample)
    constants = np.abs(np.append(sample.g, sample.F) - M @ sample.x)
    # A constant that is small beside the terms is rounding, or the curvature of mere noise.
    constants[constants <= 10 * (abs(M) @ (np.abs(sample.x) - sizes * (1 - 1e-9)))] = 0
    units = natural_units(_terms(abs(M), constants), sizes)
    is_suspect = units > _FAR * (1 + sizes)
    # A slope that only happens to vanish here suggests a huge unit. A step away, it does not.
    away = np.where(is_suspect, 1, units) * np.linspace(0.1, 0.2, len(units))
    if is_suspect.any() and (nearby := sample.floats.within_domain(sample.x + away)):
        steeper = _terms(abs(M).maximum(abs(_jacobian(nearby))), constants)
        units = np.where(is_suspect, np.clip(natural_units(steeper, sizes), 1, units), units)
    return np.asarray(units, float)


def _jacobian(sample: Sample) -> Any:
    """Of the rows, and then of F."""
    return sp.vstack([sample.J, sample.A(0 * sample.g)], format="csr")


def _terms(magnitudes: Any, constants: Floats) -> Terms:
    M = magnitudes.tocoo()
    is_entry = M.data != 0
    return Terms(M.row[is_entry], M.col[is_entry], M.data[is_entry], constants)


def better_units(estimate: Estimate) -> Floats | None:
    """Powers of two, or None if the model's own units serve. The unknowns that stand for q keep
    theirs, since their values are computed from the others."""
    units = units_at(estimate)
    units[estimate.sample.floats.system.n :] = 1
    is_far = (units <= 1 / _FAR) | (units >= 100 * _FAR)
    # A huge unit with an ordinary value may only mean that the variable matters little.
    is_sure = is_far & ((units < 1) | (np.abs(estimate.x) > units / _FAR))
    if not is_far.any() or (len(units) > _LARGE and is_sure.mean() < _FEW):
        return None
    powers: Floats = np.exp2(np.round(np.log2(units)))
    return powers
