"""Factorisations that are dense or sparse as suits the matrix, and that bear singular ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg
from scipy import sparse as sp
from scipy.sparse.linalg import splu

from verify.linear.bounds.bounded import equilibrate, rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.lu import sparse_lu

Solver = Callable[[Floats], Floats]


def largest(vector: Any) -> float:
    return float(np.abs(vector).max(initial=0.0))


def diagonal(entries: Any) -> Any:
    size = len(entries)
    return sp.csr_array((entries, np.arange(size), np.arange(size + 1)), shape=(size, size))


def row_sizes(matrix: Any, weights: Floats | None = None) -> Floats:
    """The largest magnitude in each row of a CSR matrix whose columns are weighted."""
    entries = np.abs(matrix.data if weights is None else matrix.data * weights[matrix.indices])
    sizes, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    sizes[filled] = np.maximum.reduceat(entries, matrix.indptr[:-1][filled])
    return sizes


def blocks(a: Any, b: Any, c: Any, d: Any) -> Any:
    """[a b; c d]. On small matrices this is several times faster than SciPy's `block_array`."""
    (top, left), (bottom, right) = a.shape, d.shape
    rows, columns, values = [], [], []
    for part, down, across in ((a, 0, 0), (b, 0, left), (c, top, 0), (d, top, left)):
        outer = np.repeat(np.arange(len(part.indptr) - 1), np.diff(part.indptr))
        i, j = (outer, part.indices) if part.format == "csr" else (part.indices, outer)
        rows.append(i + down)
        columns.append(j + across)
        values.append(part.data)
    places = np.concatenate(rows), np.concatenate(columns)
    return sp.csr_array((np.concatenate(values), places), shape=(top + bottom, left + right))


def bordered(A: Any, J: Any) -> Any:
    """[A Jᵀ; −J 0], which is monotone when A is."""
    return blocks(A, J.T, -J, sp.csr_array((J.shape[0], J.shape[0])))


def _suits_dense(matrix: Any) -> bool:
    size = matrix.shape[0]
    return bool(size <= 150 or matrix.nnz > size * size / 20)


def factor(matrix: Any) -> Solver:
    """Solve by LU. A singular matrix gives solutions that are not finite."""
    if _suits_dense(matrix):
        lu, pivots, _ = linalg.lapack.dgetrf(matrix.toarray())
        return lambda b: linalg.lapack.dgetrs(lu, pivots, b)[0]
    factors = sparse_lu(matrix)
    return factors.solve if factors else lambda b: np.full_like(b, np.nan)


def solve_regularised(matrix: Any, b: Floats, shift: float = 1e-10) -> Floats:
    """A short solution of a system that may be singular: shift the diagonal, then refine."""
    left, right = equilibrate(matrix)
    matrix, b = rescaled(left, matrix, right), left * b
    solve = factor(matrix + diagonal(np.full(len(b), shift)))
    x = solve(b)
    error = b - matrix @ x
    for _ in range(20):
        better = x + solve(error)
        remaining = b - matrix @ better
        if not largest(remaining) < 0.9 * largest(error):
            break
        x, error = better, remaining
    return right * x


def factor_definite(A: Any, J: Any, weights: Floats, shift: Floats) -> Solver | None:
    """Solve with A + Jᵀ diag(weights) J + diag(shift), or None unless it is positive definite."""
    size = A.shape[0]
    J = rescaled(np.sqrt(weights), J)
    # A long row would fill the whole product, so it borders the matrix instead.
    is_long = np.diff(J.indptr) > max(150, size / 10)
    if not is_long.any() or is_long.sum() > size / 10 or _suits_dense(A):
        is_long[:] = False
        matrix = A + J.T @ J + diagonal(shift)
    else:
        short, long = J[~is_long], J[is_long]
        corner = diagonal(-np.ones(long.shape[0]))
        matrix = blocks(A + short.T @ short + diagonal(shift), long.T, long, corner)
    extra = int(is_long.sum())
    if not np.isfinite(matrix.data).all():
        return None
    if not extra and _suits_dense(matrix):
        root, failed = linalg.lapack.dpotrf(matrix.toarray())
        return None if failed else lambda b: linalg.lapack.dpotrs(root, b)[0]
    try:
        # With diagonal pivots only, this is LDLᵀ, and the pivots' signs are the inertia.
        lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    if (lu.perm_r != lu.perm_c).any() or (lu.U.diagonal() <= 0).sum() != extra:
        return None
    return lambda b: lu.solve(np.concatenate([b, np.zeros(extra)]))[:size]


def curves_upward(A: Any, J: Any, scale: Floats, margin: float) -> bool:
    """Whether A, scaled on both sides, exceeds `margin` on the null space of J."""
    A, J = rescaled(scale, A, scale), rescaled(np.ones(J.shape[0]), J, scale)
    sizes = row_sizes(J)
    J, shift = rescaled(1 / np.where(sizes > 0, sizes, 1), J), np.full(len(scale), -margin)
    penalties = (1e3, 1e8, 1e12) if len(sizes) else (0.0,)
    return any(factor_definite(A, J, np.full(len(sizes), p), shift) for p in penalties)
