"""Sparse vectors over any scalars. A matrix is a list of its rows."""

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain

from flint import fmpq

from verify.scalars.number import ONE, ZERO, Scalar, is_long_fraction, sign

Vector = dict[int, Scalar]
Matrix = list[Vector]


def sparse(entries: Sequence[Scalar] | Vector) -> Vector:
    items = entries.items() if isinstance(entries, dict) else enumerate(entries)
    return {i: value for i, value in items if not value == 0}  # noqa: SIM201


def dense(vector: Vector, size: int) -> list[Scalar]:
    return [vector.get(i, ZERO) for i in range(size)]


def support(vector: Vector) -> Vector:
    """The entries that are proved nonzero; the others are proved zero."""
    return {i: value for i, value in vector.items() if sign(value)}


def without(vector: Vector, columns: Set[int]) -> Vector:
    """The vector itself if it has none of the columns."""
    if columns.isdisjoint(vector):
        return vector
    return {i: value for i, value in vector.items() if i not in columns}


def add_to(target: Vector, vector: Mapping[int, Scalar], factor: Scalar) -> None:
    """target += factor * vector"""
    for i, value in vector.items():
        total = target[i] + factor * value if i in target else factor * value
        if total == 0:
            target.pop(i, None)
        else:
            target[i] = total


def scaled(vector: Vector, factor: Scalar) -> Vector:
    return {} if factor == 0 else {i: factor * value for i, value in vector.items()}


def dot(left: Vector, right: Vector) -> Scalar:
    if len(left) > len(right):
        left, right = right, left
    return sum([value * right[i] for i, value in left.items() if i in right], ZERO)


def combination(weights: Vector, vectors: Sequence[Vector] | Mapping[int, Vector]) -> Vector:
    total: Vector = {}
    for i, weight in weights.items():
        add_to(total, vectors[i], weight)
    return total


def times(matrix: Iterable[Vector], vector: Vector) -> Vector:
    return sparse([dot(row, vector) for row in matrix])


def transpose(matrix: Iterable[Vector], width: int) -> Matrix:
    columns: Matrix = [{} for _ in range(width)]
    for i, row in enumerate(matrix):
        for j, value in row.items():
            columns[j][i] = value
    return columns


def restrict(matrix: Matrix, basis: Matrix) -> Matrix:
    """ZᵀAZ, for the matrix Z whose columns are `basis`."""
    position = {i: k for k, z in enumerate(basis) for i in z if len(z) == 1 and z[i] == 1}
    if len(position) == len(basis):
        return [{position[j]: a for j, a in matrix[i].items() if j in position} for i in position]
    Z = transpose(basis, len(matrix))
    AZ = {i: combination(row, Z) for i, row in enumerate(matrix) if Z[i]}
    return [combination(z, AZ) for z in basis]


def cleared(vector: Vector) -> tuple[Vector, Scalar]:
    """A multiple of the vector without long denominators, and the factor. The long fractions of
    one linear solve have nearly the same denominator, and sums of them spend their time in gcds."""
    long = [fmpq(value.denominator) for value in vector.values() if is_long_fraction(value)]
    return (scaled(vector, max(long)), max(long)) if long else (vector, ONE)


def all_rational(matrix: Iterable[Vector]) -> bool:
    return {fmpq, int}.issuperset(map(type, chain.from_iterable(map(dict.values, matrix))))


def is_symmetric(matrix: Matrix) -> bool:
    """True only if it is visibly so."""
    return all(matrix[j].get(i, ZERO) == a for i, row in enumerate(matrix) for j, a in row.items())


def symmetric_part(matrix: Matrix) -> Matrix:
    if is_symmetric(matrix):
        return matrix
    total = transpose(matrix, len(matrix))
    for column, row in zip(total, matrix):
        add_to(column, row, 1)
    return [{j: value / (2 * ONE) for j, value in row.items()} for row in total]
