"""Sparse LU factors in floating point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.sparse.csgraph import maximum_flow
from scipy.sparse.linalg import splu

from verify.linear.bounds.bounded import equilibrate, rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.condensing import condensed


def matching(pattern: Any) -> Any:
    """For each row, its column in a largest matching of the stored entries, or −1.

    SciPy's own matching takes minutes on some bases of linear programs, and Dinic's flow does not.
    """
    entries, (height, width) = sp.coo_array(pattern), pattern.shape
    source, sink = height + width, height + width + 1
    tails = np.concatenate([np.full(height, source), entries.row, height + np.arange(width)])
    heads = np.concatenate([np.arange(height), height + entries.col, np.full(width, sink)])
    arcs = np.ones(len(tails), np.int32), (tails.astype(np.int32), heads.astype(np.int32))
    flow = maximum_flow(sp.csr_matrix(arcs, shape=(sink + 1, sink + 1)), source, sink).flow
    rows, columns = (flow[:height, height:source] > 0).nonzero()
    partners = np.full(height, -1)
    partners[rows] = columns
    return partners


def sparse_lu(matrix: Any) -> Any:
    """LU factors, or None if the matrix is exactly singular or not finite.

    Where the pattern alone is singular, SuperLU reads past its arrays, and may print or crash.
    """
    matrix = sp.csc_array(matrix)
    if not np.isfinite(matrix.data).all():
        return None
    # With few entries in each row, SuperLU's own order fills in little.
    is_heavy = matrix.shape[0] >= 1000 and matrix.nnz >= 12 * matrix.shape[0]
    if is_heavy and _are_stable(factors := condensed(matrix), matrix):
        return factors
    if not matrix.diagonal().all() and (matching(matrix) < 0).any():
        return None
    try:
        if is_heavy and _are_stable(factors := _in_symmetric_order(matrix), matrix):
            return factors
        # These matrices are too sparse for wide panels and padded supernodes to pay.
        return splu(matrix, relax=1, panel_size=4)
    except RuntimeError:
        return None


def _in_symmetric_order(matrix: Any) -> Any:
    """In a symmetric pattern, pivots on the diagonal fill in many times less."""
    # Finding that order is slow where some columns are full.
    if np.diff(matrix.indptr).max() > matrix.shape[0] / 4:
        return None
    if ((pattern := matrix.astype(bool)) != pattern.T).nnz > matrix.nnz / 20:
        return None
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3)


@np.errstate(all="ignore")
def _are_stable(factors: Any, matrix: Any) -> bool:
    if factors is None:
        return False
    x = factors.solve(right := matrix @ np.random.default_rng(0).standard_normal(matrix.shape[0]))
    error = np.abs(matrix @ x - right).max()
    return bool(error <= 1e-11 * (abs(matrix) @ np.abs(x)).max() < np.inf)


@dataclass(frozen=True)
class Factors:
    """The LU factors of diag(rows)·matrix·diag(columns), and its least singular value, roughly."""

    rows: Floats
    columns: Floats
    lu: Any
    least: float

    @classmethod
    def of(cls, matrix: Any) -> "Factors":
        rows, columns = equilibrate(matrix)
        if (lu := sparse_lu(rescaled(rows, matrix, columns))) is None:
            return cls(rows, columns, None, 0.0)
        v = np.random.default_rng(0).standard_normal(len(rows))
        for how in "NTNTN" if len(v) else "":
            v = lu.solve(v / np.linalg.norm(v), how)
        norm = float(np.linalg.norm(v))
        return cls(rows, columns, lu, 1 / max(norm, 1) if np.isfinite(norm) else 0.0)

    def solve(self, right: Floats) -> Floats:
        solution: Floats = self.columns * self.lu.solve(self.rows * right)
        return solution
