"""Sparse LU factors in floating point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from verify.arithmetic.bounded import equilibrate, rescaled
from verify.arithmetic.inertia import Floats


def sparse_lu(matrix: Any) -> Any:
    """SuperLU's factors, or None if the matrix is exactly singular or not finite.

    Where the pattern alone is singular, SuperLU reads past its arrays, and may print or crash.
    """
    matrix = sp.csc_array(matrix)
    size = matrix.shape[0]
    if not np.isfinite(matrix.data).all():
        return None
    if not matrix.diagonal().all() and structural_rank(sp.csr_matrix(matrix.T)) < size:
        return None
    try:
        return splu(matrix)
    except RuntimeError:
        return None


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
        if (lu := sparse_lu(rescaled(matrix, rows, columns))) is None:
            return cls(rows, columns, None, 0.0)
        v = np.random.default_rng(0).standard_normal(len(rows))
        for how in "NTNTN" if len(v) else "":
            v = lu.solve(v / np.linalg.norm(v), how)
        norm = float(np.linalg.norm(v))
        return cls(rows, columns, lu, 1 / max(norm, 1) if np.isfinite(norm) else 0.0)

    def solve(self, right: Floats) -> Floats:
        solution: Floats = self.columns * self.lu.solve(self.rows * right)
        return solution
