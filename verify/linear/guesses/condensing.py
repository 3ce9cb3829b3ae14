"""LU factors of a matrix in which most unknowns are defined by one equation each.

A chart of a matrix of low rank, and the residuals of a fit, bring thousands of such unknowns.
Each forms a pivot of order 2 with its equation, and a small dense matrix remains. SuperLU cannot
take such pivots, and fills in a hundred times more.
"""

from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.linalg import lapack

from verify.linear.bounds.inertia import Floats, Indices

_MAX_REMAINDER = 2500


class Condensed:
    """For [D R; L C], it holds D⁻¹ and the factors of C − LD⁻¹R. It is used as SuperLU's are."""

    def __init__(self, matrix: Any, pivots: Indices, inverse: Any) -> None:
        kept = np.setdiff1d(np.arange(matrix.shape[0]), pivots)
        left, right = matrix[:, pivots][kept], matrix[:, kept]
        R = right[pivots]
        complement = right[kept].toarray() - (left @ (inverse @ R)).toarray()
        self._lu, self._order, _ = lapack.dgetrf(complement)
        self._pivots, self._kept = pivots, kept
        self._parts = {"N": (inverse, left, R), "T": (inverse.T, R.T, left.T)}
        self.nnz = matrix.nnz + complement.size

    def solve(self, b: Floats, how: str = "N") -> Floats:
        inverse, L, R = self._parts[how]
        x, top = np.empty(b.shape), b[self._pivots]
        rest = b[self._kept] - L @ (inverse @ top)
        x[self._kept] = lapack.dgetrs(self._lu, self._order, rest, trans=int(how == "T"))[0]
        x[self._pivots] = inverse @ (top - R @ x[self._kept])
        return x


def condensed(matrix: Any) -> Condensed | None:
    """None unless the pivots leave a small part of the matrix. The factors may be unstable."""
    leaves, partners = _pairs(matrix)
    size, diagonal = matrix.shape[0], matrix.diagonal()
    if not 0 < size - 2 * len(leaves) <= min(_MAX_REMAINDER, size / 2):
        return None
    a, d = diagonal[leaves], diagonal[partners]
    b, c = matrix[leaves, partners], matrix[partners, leaves]
    if not (determinant := a * d - b * c).all():
        return None
    blocks = [[sp.diags_array(entry / determinant) for entry in row] for row in ((d, -b), (-c, a))]
    return Condensed(matrix, np.append(leaves, partners), sp.block_array(blocks, format="csr"))


def _pairs(matrix: Any) -> tuple[Indices, Indices]:
    """Indices with one neighbour each, and those neighbours, of which no two touch."""
    pattern = matrix.astype(bool)
    links = (pattern + pattern.T) > sp.eye_array(matrix.shape[0], dtype=bool, format="csc")
    leaves = np.flatnonzero(np.diff(links.indptr) == 1)
    partners, first = np.unique(links.indices[links.indptr[leaves]], return_index=True)
    # Of two that touch, the one with more neighbours gives way.
    order = np.argsort(np.diff(links.indptr)[partners])
    leaves, partners = leaves[first][order], partners[order]
    is_apart = np.diff(sp.triu(links[:, partners][partners], format="csc").indptr) == 0
    return leaves[is_apart], partners[is_apart]
