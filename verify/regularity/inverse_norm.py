"""An estimate of ‖Z(ZᵀAZ)⁻¹Zᵀ‖ for a large sparse A, by power iteration."""

from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.arithmetic.bounded import Bounded, rescaled
from verify.arithmetic.lu import sparse_lu
from verify.arithmetic.sparse import Matrix


def inverse_norm(A: Any, held: Matrix, n: int) -> float | None:
    """From below, on the first n unknowns, for a basis Z of the kernel of the held rows.

    None if floats cannot be trusted with it.
    """
    rows, is_free = Bounded.of(held, A.shape[0]).without_bounds()
    lengths = np.sqrt(rows.middle.power(2).sum(axis=1))
    E = rescaled(1 / lengths[lengths > 0], rows.middle[lengths > 0])
    A, is_shown = A[is_free][:, is_free], np.flatnonzero(is_free) < n
    if not is_shown.any():
        return 0.0
    scale, (count, size) = float(abs(A).sum(axis=1).max()) or 1.0, E.shape
    # The corner lets the rows be dependent.
    matrix = sp.block_array([[A / scale, E.T], [E, -1e-15 * sp.eye_array(count)]], format="csc")
    if (factors := sparse_lu(matrix)) is None:
        return None
    v = np.random.default_rng(0).standard_normal(size)
    for how in "NT" * 20:
        shown = v * is_shown
        v = factors.solve(np.append(shown / np.linalg.norm(shown), np.zeros(count)), how)[:size]
        if not 1e-12 < (norm := float(np.linalg.norm(v * is_shown))) < 1e12:
            return None
    return norm / scale if np.linalg.norm(E @ v) <= 1e-10 * norm else None
