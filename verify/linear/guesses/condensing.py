"""LU factors of a matrix that falls into small blocks once a few long rows are set aside.

Fits to dense data and charts of matrices of low rank give such matrices. Each block is one pivot,
and a small dense matrix remains. SuperLU cannot take such pivots, and fills in many times more.
"""

from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from verify.linear.bounds.inertia import Floats, Indices

_MAX_BLOCK, _MAX_REMAINDER = 8, 2500
# For a block's least singular value, relative to the largest entry of its rows.
_LEAST_PIVOT = 1e-3


class Condensed:
    """For [D R; L C], it holds D⁻¹ and the factors of C − LD⁻¹R. It is used as SuperLU's are."""

    def __init__(self, matrix: Any, is_pivot: Any, inverse: Any) -> None:
        top, bottom = matrix[is_pivot], matrix[~is_pivot]
        R, L = top[:, ~is_pivot], bottom[:, is_pivot]
        product = _dense_product(L, inverse @ R)
        self._lu, self._order, _ = lapack.dgetrf(bottom[:, ~is_pivot].toarray() - product)
        self._is_pivot, self.nnz = is_pivot, matrix.nnz + product.size
        self._parts = {"N": (inverse, L, R), "T": (inverse.T, R.T, L.T)}

    def solve(self, b: Floats, how: str = "N") -> Floats:
        (inverse, L, R), is_pivot = self._parts[how], self._is_pivot
        x, rest = np.empty(b.shape), b[~is_pivot] - L @ (inverse @ b[is_pivot])
        x[~is_pivot] = lapack.dgetrs(self._lu, self._order, rest, trans=int(how == "T"))[0]
        x[is_pivot] = inverse @ (b[is_pivot] - R @ x[~is_pivot])
        return x


def condensed(matrix: Any) -> Condensed | None:
    """None unless the blocks leave a small part of the matrix. The factors may be unstable."""
    matrix, size = sp.csr_array(matrix), matrix.shape[0]
    limit, others = min(_MAX_REMAINDER, size / 2), _without_hubs(matrix)
    if not 0 < size - len(others) <= limit:
        return None
    scales = abs(matrix).max(axis=1).toarray().ravel()
    inverse = _inverse_of_blocks(matrix[others][:, others], scales[others])
    is_inverted, is_pivot = np.diff(inverse.indptr) > 0, np.zeros(size, bool)
    is_pivot[others[is_inverted]] = True
    if size - is_pivot.sum() > limit:
        return None
    return Condensed(matrix, is_pivot, inverse[is_inverted][:, is_inverted])


def _dense_product(left: Any, right: Any) -> Floats:
    """BLAS does a multiplication about fifty times faster than a sparse product does."""
    terms = np.bincount(left.indices, minlength=left.shape[1]) * np.diff(right.indptr)
    if 50 * terms.sum() < left.shape[0] * np.count_nonzero(terms) * right.shape[1]:
        return np.asarray((left @ right).toarray())
    return np.asarray(left[:, terms > 0].toarray() @ right[terms > 0].toarray())


def _without_hubs(matrix: Any) -> Indices:
    """Of two long rows that touch, the longer is a hub."""
    lengths, entries = np.diff(matrix.indptr), matrix.tocoo()
    i, j = entries.row, entries.col
    is_hub = np.zeros(len(lengths), bool)
    is_hub[i[(i != j) & (lengths[i] >= lengths[j]) & (lengths[j] > _MAX_BLOCK)]] = True
    return np.flatnonzero(~is_hub)


def _inverse_of_blocks(matrix: Any, scales: Floats) -> Any:
    """The rows of blocks that are large or nearly singular stay empty."""
    _, labels = connected_components(matrix, directed=False)
    order = np.argsort(labels, kind="stable")
    sizes, inverse = np.bincount(labels)[labels[order]], sp.csr_array(matrix.shape)
    for size in np.unique(sizes[sizes <= _MAX_BLOCK]):
        members = order[sizes == size].reshape(-1, size)
        i, j = np.broadcast_arrays(members[:, :, None], members[:, None, :])
        blocks = matrix[i.ravel(), j.ravel()].reshape(i.shape)
        least = np.linalg.svd(blocks, compute_uv=False)[:, -1]
        is_safe = least > _LEAST_PIVOT * scales[members].max(axis=1)
        places = i[is_safe].ravel(), j[is_safe].ravel()
        inverse += sp.csr_array((np.linalg.inv(blocks[is_safe]).ravel(), places), matrix.shape)
    return inverse
