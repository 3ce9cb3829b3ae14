"""Floating-point guesses at which columns of an equilibrated sparse matrix are dependent.

They use δ²(δ² + MᵀM)⁻¹, which keeps a null vector and all but removes one with ‖Mv‖ ≫ δ‖v‖.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.linalg import qr
from scipy.sparse.csgraph import connected_components

from verify.errors import Undecided
from verify.linear.bounds.inertia import Floats, Indices
from verify.linear.guesses.lu import sparse_lu

# In multiplications, for a dense basis.
_MAX_WORK = 2e10


def dependent_columns(M: Any, δ: float) -> Indices:
    """Those that take part in some relation."""
    if not M.nnz:
        return np.arange(M.shape[1])
    damp, V = damping(M, δ), np.random.default_rng(0).standard_normal((M.shape[1], 2))
    for _ in range(3):
        V = damp(V)
    return np.flatnonzero(np.abs(V).max(axis=1) > 1e-10 * max(np.abs(V).max(), 1))


def spare_columns(M: Any, δ: float, preference: Floats) -> tuple[Indices, Indices]:
    """Columns without which the others are independent, and all that take part in a relation."""
    dependent = dependent_columns(M, δ)
    part = sp.csc_array(M[:, dependent])
    _, groups = connected_components(sp.block_array([[None, part.T], [part, None]]), directed=False)
    spare = [dependent[np.diff(part.indptr) == 0]]
    for group in np.flatnonzero(np.bincount(groups) > 1):
        if len(columns := dependent[groups[: len(dependent)] == group]):
            block = M[:, columns]
            basis = orthonormal_basis(block[np.diff(block.indptr) > 0], δ)
            if basis.size:
                _, order = qr(basis.T * preference[columns], mode="r", pivoting=True)
                spare.append(columns[order[: basis.shape[1]]])
    return np.concatenate(spare), dependent


def orthonormal_basis(M: Any, δ: float, expected: int = 12) -> Floats:
    """Of the directions whose singular values are below δ, by subspace iteration."""
    width = M.shape[1]
    damp, rng, count = damping(M, δ), np.random.default_rng(0), min(width, expected + 4)
    while width * count**2 < _MAX_WORK:
        V = damp(np.linalg.qr(damp(rng.standard_normal((width, count))))[0])
        basis, sizes, _ = np.linalg.svd(V, full_matrices=False)
        if count == width or (sizes > 0.5).sum() < count - 2:
            return np.asarray(basis[:, sizes > 0.5])
        count = min(width, 4 * count)
    raise Undecided("the null space is too large and dense to compute")


def damping(M: Any, δ: float) -> Callable[[Floats], Floats]:
    """Multiplies the part of each column along a singular value σ by δ²/(σ² + δ²)."""
    height, width = M.shape
    blocks = [[δ * sp.eye_array(width), M.T], [M, -δ * sp.eye_array(height)]]
    failure = Undecided("floating point cannot find the null space")
    if (lu := sparse_lu(sp.block_array(blocks, format="csc"))) is None:
        raise failure

    def damp(V: Floats) -> Floats:
        image: Floats = δ * lu.solve(np.vstack([V, np.zeros((height, V.shape[1]))]))[:width]
        if not np.isfinite(image).all():
            raise failure
        return image

    return damp
