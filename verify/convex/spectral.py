"""Convex functions of eigenvalues and of singular values, as semidefinite blocks.

A symmetric matrix is given by its upper triangle, row by row. Any other is given by its entries,
row by row, and then the number of its rows. docs/cones.md says why the verdicts carry back.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

from flint import fmpq

from verify.convex.eigenvalues import Rows, eigenvalues, in_full, mapped, order_of, symmetric
from verify.convex.kind import Extended, Pencil, largest
from verify.convex.lifting import Lifting
from verify.convex.ranked import sum_of_first, threshold
from verify.errors import InputError
from verify.expression import graph
from verify.expression.defined import number
from verify.expression.graph import Node
from verify.linear.sparse import Vector
from verify.scalars.number import ONE, Scalar

_ZERO = graph.num(0)


def _cells(order: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(order) for j in range(i, order)]


def _above(order: int) -> Pencil:
    """sI − the matrix"""
    return [(int(i == j), {k: -ONE}) for k, (i, j) in enumerate(_cells(order))]


def _epigraph(form: Lifting, pencil: Pencil, value: Callable[[list[Scalar]], Scalar]) -> Node:
    [s] = form.unknowns(1, partial(_least, value))
    with form.counted(1):
        form.semidefinite([(s * a, linear) for a, linear in pencil])
    return s


def _least(value: Callable[[list[Scalar]], Scalar], t: list[Scalar]) -> Sequence[Scalar]:
    return in_full([value(t)], t)


class LargestEigenvalue(Extended):
    name = "lambda_max"

    def formula(self, *args: Node) -> Node:
        order_of(self.name, len(args))
        return self.evaluated_by(self._value, args)

    def _value(self, t: Sequence[Scalar]) -> Scalar:
        return eigenvalues(symmetric(t))[0]

    def pencil(self, args: Sequence[Node]) -> Pencil:
        return _above(order_of(self.name, len(args)))

    def lift(self, form: Lifting) -> Node:
        return _epigraph(form, self.pencil(form.constants()), self._value)


class SumOfEigenvalues(Extended):
    """The least k·s + tr Z, over the Z ⪰ 0 for which sI + Z is at least the matrix."""

    name, settings = "lambda_sum_largest", ("k",)

    def _parts(self, args: Sequence[Node]) -> tuple[int, fmpq]:
        order, k = order_of(self.name, len(args) - 1), number(f"the k of {self.name}", args[-1])
        return order, min(k, fmpq(order))

    def formula(self, *args: Node) -> Node:
        return self.evaluated_by(partial(self._value, self._parts(args)[1]), args[:-1])

    def _value(self, k: fmpq, t: Sequence[Scalar]) -> Scalar:
        return sum_of_first(k, self.ordered(t))

    def ordered(self, t: Sequence[Scalar]) -> list[Scalar]:
        return eigenvalues(symmetric(t))

    def cuts(self, args: Sequence[Node]) -> tuple[int, list[int]]:
        order, k = self._parts(args)
        return len(args) - 1, [int(k)] if k < order and k.denominator == 1 else []

    def lift(self, form: Lifting) -> Node:
        order, k = self._parts(form.constants())
        diagonal = [c for c, (i, j) in enumerate(_cells(order)) if i == j]
        if k == order:
            return graph.add(map(form.typed_argument, diagonal))
        s, *Z = form.unknowns(1 + form.size, partial(self._unknowns, k, form.level(k)))
        with form.counted(order + 1, s, k):
            form.semidefinite([(z + s * a, linear) for z, (a, linear) in zip(Z, _above(order))])
            form.semidefinite([(z, {}) for z in Z], " (its largest eigenvalues)")
        return graph.add([s * k, *(Z[c] for c in diagonal)])

    def _unknowns(self, k: fmpq, level: fmpq | None, t: list[Scalar]) -> Sequence[Scalar]:
        M = symmetric(t[:-1])
        [s] = in_full([threshold(k, level, eigenvalues(M))], t)
        for i, row in enumerate(M):
            row[i] = row[i] - s
        Z = mapped(M, lambda value: largest([value, 0 * value]))
        return [s, *(Z[i][j] for i, j in _cells(len(M)))]


class _OfSingularValues(Extended):
    """Those of X are the largest eigenvalues of [[0, X], [Xᵀ, 0]]."""

    settings = ("rows",)

    def _shape(self, args: Sequence[Node]) -> tuple[int, int]:
        rows, count = number(f"the rows of {self.name}", args[-1]), len(args) - 1
        if rows.denominator != 1 or not count or count % int(rows):
            raise InputError(f"{self.name} takes a matrix's entries, and the number of its rows")
        return int(rows), count // int(rows)

    def formula(self, *args: Node) -> Node:
        return self.evaluated_by(partial(self._value, *self._shape(args)), args[:-1])

    def _value(self, m: int, n: int, t: Sequence[Scalar]) -> Scalar:
        raise NotImplementedError


def _bordered(m: int, n: int, t: Sequence[Scalar]) -> Rows:
    return symmetric([t[i * n + j - m] if i < m <= j else 0 * t[0] for i, j in _cells(m + n)])


def _corner(m: int, n: int) -> dict[tuple[int, int], Vector]:
    """The cells of [[0, X], [Xᵀ, 0]]."""
    return {(i, j): {i * n + j - m: ONE} if i < m <= j else {} for i, j in _cells(m + n)}


class LargestSingularValue(_OfSingularValues):
    name = "sigma_max"

    def _value(self, m: int, n: int, t: Sequence[Scalar]) -> Scalar:
        return eigenvalues(_bordered(m, n, t))[0]

    def pencil(self, args: Sequence[Node]) -> Pencil:
        return [(int(i == j), linear) for (i, j), linear in _corner(*self._shape(args)).items()]

    def lift(self, form: Lifting) -> Node:
        args = form.constants()
        return _epigraph(form, self.pencil(args), partial(self._value, *self._shape(args)))


class NuclearNorm(_OfSingularValues):
    """Half the least trace of a semidefinite [[U, X], [Xᵀ, V]]."""

    name = "normNuc"

    def _value(self, m: int, n: int, t: Sequence[Scalar]) -> Scalar:
        first, *others = eigenvalues(_bordered(m, n, t))[: min(m, n)]
        return sum(others, first)

    def lift(self, form: Lifting) -> Node:
        m, n = self._shape(form.constants())
        cells = [(i, j) for i, j in _cells(m + n) if not i < m <= j]
        own = dict(zip(cells, form.unknowns(len(cells), partial(self._unknowns, m, n, cells))))
        with form.counted(max(m, n)):
            form.semidefinite([(own.get(at, _ZERO), part) for at, part in _corner(m, n).items()])
        return graph.add(own[i, i] for i in range(m + n)) / 2

    def _unknowns(
        self, m: int, n: int, cells: list[tuple[int, int]], t: list[Scalar]
    ) -> list[Scalar]:
        size = mapped(_bordered(m, n, t), cast(Any, abs))
        return [size[i][j] for i, j in cells]


KINDS = LargestEigenvalue(), SumOfEigenvalues(), LargestSingularValue(), NuclearNorm()
