"""Sparse LU factors in floating point."""

from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu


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
