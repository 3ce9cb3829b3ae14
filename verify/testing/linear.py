"""Small dense rational matrices. A vector is a column, and a subspace is a matrix that spans it.

The audit has its own linear algebra, so that what tests it shares none with it.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpq, fmpq_mat

from verify.scalars.reading import rational

Matrix = Any


def zeros(height: int, width: int = 1) -> Matrix:
    return fmpq_mat(height, width)


def identity(n: int) -> Matrix:
    return fmpq_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])


def unit(n: int, index: int) -> Matrix:
    return fmpq_mat(n, 1, [int(i == index) for i in range(n)])


def column(entries: Iterable[Any]) -> Matrix:
    return from_rows([[a] for a in entries], 1)


def from_rows(rows: Sequence[Iterable[Any]], width: int) -> Matrix:
    entries = [a if type(a) is int else rational(a) for row in rows for a in row]
    return fmpq_mat(len(rows), width, entries)


def from_columns(vectors: Sequence[Matrix], height: int) -> Matrix:
    return fmpq_mat(len(vectors), height, [a for v in vectors for a in v.entries()]).transpose()


def columns(matrix: Matrix) -> list[Matrix]:
    return [fmpq_mat(matrix.nrows(), 1, row) for row in matrix.transpose().tolist()]


def above(*blocks: Matrix) -> Matrix:
    entries = [a for block in blocks for a in block.entries()]
    return fmpq_mat(sum(block.nrows() for block in blocks), blocks[0].ncols(), entries)


def beside(*blocks: Matrix) -> Matrix:
    return above(*(block.transpose() for block in blocks)).transpose()


def take(matrix: Matrix, rows: Iterable[int]) -> Matrix:
    table = matrix.tolist()
    chosen = [table[i] for i in rows]
    return fmpq_mat(len(chosen), matrix.ncols(), [a for row in chosen for a in row])


def dot(left: Matrix, right: Matrix) -> Any:
    return sum((a * b for a, b in zip(left.entries(), right.entries())), fmpq(0))


def square(matrix: Matrix) -> Any:
    """The square of the Euclidean or Frobenius norm."""
    return dot(matrix, matrix)


def kernel(matrix: Matrix) -> Matrix:
    reduced, rank = matrix.rref()
    rows, n = reduced.tolist()[:rank], matrix.ncols()
    pivots = [next(j for j, a in enumerate(row) if a) for row in rows]
    basis = fmpq_mat(n, n - rank)
    for k, free in enumerate(j for j in range(n) if j not in pivots):
        basis[free, k] = 1
        for pivot, row in zip(pivots, rows):
            basis[pivot, k] = -row[free]
    return basis


def complement(spanning: Matrix) -> Matrix:
    """A basis of the orthogonal complement."""
    return kernel(spanning.transpose())


def basis(spanning: Matrix) -> Matrix:
    """The echelon basis, which is the same for all matrices with the same range."""
    reduced, rank = spanning.transpose().rref()
    return take(reduced, range(rank)).transpose()


def dual_basis(Z: Matrix) -> Matrix:
    """The W with the range of Z for which WᵀZ = I."""
    return Z * (Z.transpose() * Z).inv()


def projector(spanning: Matrix) -> Matrix:
    Z = basis(spanning)
    return dual_basis(Z) * Z.transpose()


def trace(matrix: Matrix) -> Any:
    return dot(matrix, identity(matrix.nrows()))


def distinct(matrices: Iterable[Matrix]) -> list[Matrix]:
    return list({tuple(matrix.entries()): matrix for matrix in matrices}.values())


def principal(matrix: Matrix, indices: Sequence[int]) -> Matrix:
    return take(take(matrix, indices).transpose(), indices).transpose()


def is_definite(A: Matrix, Z: Matrix) -> bool:
    """Whether uᵀAu > 0 on rge Z, by Sylvester's criterion."""
    M = Z.transpose() * (A + A.transpose()) * Z
    return all(principal(M, range(k + 1)).det() > 0 for k in range(M.nrows()))
