"""Why a point with a tiny residual may have no exact solution beside it.

Data that are redundant in principle, such as shares that add up to 1, are often not quite redundant
as typed. The exact problem's solution is then far away, or missing.
"""

import numpy as np
from scipy.linalg import qr, solve_triangular

from verify.locate.estimate import Estimate
from verify.model.floats import Floats
from verify.wording import listing, quoted

_ROUNDING = 1e-9
_MAX_SIZE = 3000


def near_redundancy(estimate: Estimate) -> str:
    """A clause that names the constraints or variables at fault, or nothing."""
    sample, scales = estimate.sample, estimate.scales
    system = sample.floats.system
    is_tight = estimate.active | (estimate.slack <= _ROUNDING * scales.length)
    tight = np.flatnonzero(is_tight & (abs(sample.J).sum(axis=1) > 0))
    if system.size + len(tight) > _MAX_SIZE or not estimate.residual <= 1e-7 * scales.length:
        return ""
    J = sample.J[tight].toarray() / scales.row[tight, np.newaxis]
    if len(names := [system.rows[tight[k]].name for k in _dependent(J.T)]) > 1:
        rows = f"the active constraints {listing(quoted(names))}"
        return f"{rows} are dependent to within rounding, and may disagree in the last digits"
    A = sample.A(estimate.multipliers).toarray() / scales.map[:, np.newaxis]
    held = J[estimate.pressure[tight] > _ROUNDING * scales.length]
    held = np.vstack([held, J[sample.floats.is_equality[tight]]])
    forces = held.T * (1 / scales.map[:, np.newaxis])
    forces /= np.abs(forces).max(axis=0, initial=0) + 1e-300
    matrix = np.block([[A, forces], [held, np.zeros((len(held), len(held)))]])
    if names := [system.names[j] for j in _dependent(matrix) if j < system.n]:
        return f"a move in {listing(quoted(names))} changes nothing to within rounding"
    return ""


def _dependent(columns: Floats) -> list[int]:
    """A smallest set that it finds of columns that are dependent to within rounding."""
    if not columns.size or not np.isfinite(columns).all():
        return []
    R, order = qr(columns, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(R)) > _ROUNDING).sum())
    weights = solve_triangular(R[:rank, :rank], R[:rank, rank:]) if rank else R[:0]
    sets = [[order[rank + k], *order[:rank][np.abs(w) > 1e-6]] for k, w in enumerate(weights.T)]
    sets.sort(key=len)
    return sorted(map(int, sets[0])) if sets else []
