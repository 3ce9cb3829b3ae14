"""Determinants and linear systems on small dense matrices, given as lists of rows."""

from collections.abc import Sequence

from flint import fmpq_mat

from verify.errors import Undecided
from verify.scalars.number import ONE, ZERO, Scalar, is_rational, sign, to_float

Rows = Sequence[Sequence[Scalar]]
_MAX_IRRATIONAL = 250


def determinant(matrix: Rows) -> Scalar:
    """The determinant; 1 for size zero. Raises `Undecided` if no pivot can be proved nonzero."""
    if _rational(matrix):
        return fmpq_mat(matrix).det() if matrix else ONE
    return _triangulate([list(row) for row in matrix])


def solve(matrix: Rows, right: Rows) -> list[list[Scalar]] | None:
    """The X with matrix · X = right, or None if the matrix is singular."""
    size = len(matrix)
    if size and right[0] and _rational(matrix) and _rational(right):
        try:
            return list(fmpq_mat(matrix).solve(fmpq_mat(right)).tolist())
        except ZeroDivisionError:
            return None
    rows = [[*row, *extra] for row, extra in zip(matrix, right)]
    if sign(_triangulate(rows)) == 0:
        return None
    solution = [row[size:] for row in rows]
    for i in reversed(range(size)):
        for j in range(i + 1, size):
            solution[i] = [a - rows[i][j] * b for a, b in zip(solution[i], solution[j])]
        solution[i] = [a / rows[i][i] for a in solution[i]]
    return solution


def schur_complement(
    matrix: Rows, block: Sequence[int], others: Sequence[int]
) -> tuple[list[list[Scalar]], list[list[Scalar]]] | None:
    """M[o, o] − M[o, b] X and X = M[b, b]⁻¹ M[b, o], or None if the block is singular."""

    def part(rows: Sequence[int], columns: Sequence[int]) -> list[list[Scalar]]:
        return [[matrix[i][j] for j in columns] for i in rows]

    X = solve(part(block, block), part(block, others))
    if X is None:
        return None
    corner, left = part(others, others), part(others, block)
    if not (block and others):
        return corner, X
    if _rational(matrix):
        return (fmpq_mat(corner) - fmpq_mat(left) * fmpq_mat(X)).tolist(), X
    for row, weights in zip(corner, left):
        for weight, solved in zip(weights, X):
            row[:] = [a - weight * b for a, b in zip(row, solved)]
    return corner, X


def _rational(matrix: Rows) -> bool:
    return all(is_rational(entry) for row in matrix for entry in row)


def _triangulate(rows: list[list[Scalar]]) -> Scalar:
    """Eliminate in place and return the determinant of the leading square."""
    if len(rows) > _MAX_IRRATIONAL and not _rational(rows):
        raise Undecided("a matrix with irrational entries is too large to eliminate")
    product = ONE
    for k in range(len(rows)):
        pivot = _pivot_row(rows, k)
        if pivot is None:
            return ZERO
        if pivot != k:
            rows[k], rows[pivot], product = rows[pivot], rows[k], -product
        product = product * rows[k][k]
        for row in rows[k + 1 :]:
            if not row[k] == 0:  # noqa: SIM201
                factor = row[k] / (ONE * rows[k][k])
                row[k + 1 :] = [a - factor * b for a, b in zip(row[k + 1 :], rows[k][k + 1 :])]
    return product


def _pivot_row(rows: list[list[Scalar]], k: int) -> int | None:
    doubt = None
    for i in sorted(range(k, len(rows)), key=lambda i: -abs(to_float(rows[i][k]))):
        try:
            if sign(rows[i][k]):
                return i
        except Undecided as error:
            doubt = error
    if doubt:
        raise doubt
    return None
