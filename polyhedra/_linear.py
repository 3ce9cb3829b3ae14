"""Exact linear algebra on tuples of Fractions, carried out by FLINT."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm

from flint import fmpq_mat

from polyhedra._numbers import ONE, ZERO, Rows, Vector, from_flint, to_flint


def matrix(rows: Sequence[Vector], width: int) -> fmpq_mat:
    return fmpq_mat(len(rows), width, to_flint(value for row in rows for value in row))


def rows_of(values: fmpq_mat) -> Rows:
    return tuple(from_flint(row) for row in values.tolist())


def rank(rows: Sequence[Vector], width: int) -> int:
    return int(matrix(rows, width).rank())


def kernel(rows: Sequence[Vector], width: int) -> Rows:
    """A basis of the vectors orthogonal to `rows`. It depends on that subspace alone."""
    echelon, pivot_count = matrix(rows, width).rref()
    by_pivot = {
        next(column for column, value in enumerate(row) if value): from_flint(row)
        for row in (-echelon).tolist()[:pivot_count]
    }
    basis = []
    for free in range(width):
        if free not in by_pivot:
            vector = [ZERO] * width
            vector[free] = ONE
            for pivot, row in by_pivot.items():
                vector[pivot] = row[free]
            basis.append(tuple(vector))
    return tuple(basis)


def dot(left: Vector, right: Vector) -> Fraction:
    return sum((a * b for a, b in zip(left, right) if a and b), ZERO)


def negated(vector: Vector) -> Vector:
    return tuple(-value for value in vector)


def total(vectors: Sequence[Vector], width: int) -> Vector:
    return tuple(sum((vector[j] for vector in vectors), ZERO) for j in range(width))


def primitive(vector: Vector) -> Vector:
    """The shortest integer vector in the direction of a nonzero vector."""
    scale = lcm(*(value.denominator for value in vector))
    integers = [value.numerator * (scale // value.denominator) for value in vector]
    divisor = gcd(*integers)
    return tuple(Fraction(value // divisor) for value in integers)
