"""Positive semidefinite matrices Y, by their upper triangles, row by row.

Near a matrix of rank r, Y is semidefinite just if the Schur complement of r positive pivots is.
That complement is UᵀYU, for the U whose columns the elimination leaves, and its second derivative
along D is −2 UᵀDY⁻DU, where Y⁻ inverts the pivots' block.
"""

from collections.abc import Sequence
from functools import partial
from math import isqrt
from typing import Any

from verify.arithmetic.scalars import ONE, ZERO, Scalar
from verify.arithmetic.sparse import (
    Matrix,
    Vector,
    add_to,
    dense,
    dot,
    scaled,
    sparse,
    transpose,
)
from verify.certificate.chart import Chart, ConeTwin, Exposed
from verify.certificate.jets import Hessian, Jet
from verify.certificate.linear import Echelon, definiteness, identity, product


def _order(count: int) -> int:
    return isqrt(2 * count)


def _cells(order: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(order) for j in range(i, order)]


def _matrix(v: Sequence[Scalar]) -> Matrix:
    Y: Matrix = [{} for _ in range(_order(len(v)))]
    for (i, j), entry in zip(_cells(len(Y)), v):
        Y[i][j] = Y[j][i] = entry
    return [*map(sparse, Y)]


def _entry(u: Vector, v: Vector, order: int) -> Vector:
    """uᵀYv, as a linear form in the upper triangle."""
    form: Vector = {}
    for i, a in u.items():
        for j, b in v.items():
            low, high = sorted((i, j))
            add_to(form, {low * order - low * (low + 1) // 2 + high: b}, a)
    return form


def _triangle(basis: Matrix, order: int) -> Matrix:
    return [_entry(basis[i], basis[j], order) for i, j in _cells(len(basis))]


class Semidefinite(ConeTwin):
    def takes(self, count: int) -> bool:
        return 0 < count == len(_cells(_order(count)))

    def argument(self, name: str, k: int, count: int) -> str:
        i = 0
        while k >= _order(count) - i:
            k, i = k - (_order(count) - i), i + 1
        return f"{name} ({i + 1}, {i + k + 1})"

    def side(self, v: Sequence[Scalar]) -> int:
        return definiteness(_matrix(v))

    def primal(self, ν: Sequence[Scalar]) -> list[Scalar]:
        return [a if i == j else a / 2 for (i, j), a in zip(_cells(_order(len(ν))), ν)]

    def shown(self, v: Sequence[Scalar]) -> Any:
        return [dense(row, _order(len(v))) for row in _matrix(v)]

    def exposed(self, ν: Sequence[Scalar]) -> Exposed:
        order, X = _order(len(ν)), _matrix(self.primal(ν))
        if definiteness(X) > 0:
            return Exposed(identity(len(ν)), [], identity(len(ν)))
        echelon = Echelon(X, order)
        W, V = [X[j] for j in echelon.columns], echelon.kernel
        across = [_entry(w, v, order) for w in W for v in V]
        return Exposed([*_triangle(W, order), *across], _triangle(V, order), _triangle(W, order))

    def as_second_order(self, count: int) -> Matrix | None:
        return [{0: ONE, 2: ONE}, {0: ONE, 2: -ONE}, {1: 2 * ONE}] if count == 3 else None

    def local(self, t: list[Jet], chart: Chart) -> bool:
        Y = _matrix([entry.value for entry in t])
        U, pivots = dict(enumerate(identity(len(Y)))), []
        for i in range(len(Y)):
            (image,) = product([U[i]], Y)
            if chart.side(pivot := dot(image, U[i])) > 0:
                u = U.pop(i)
                pivots.append((u, scaled(u, ONE / pivot)))
                for other in U.values():
                    add_to(other, u, -dot(image, other) / pivot)
        left, values = list(U.values()), sparse([entry.value for entry in t])
        forms = [Jet(dot(form, values), form) for form in _triangle(left, len(Y))]
        if any(chart.side(form.value) for form in forms):
            return False
        if forms:
            inverse = product(transpose([u for u, _ in pivots], len(Y)), [v for _, v in pivots])
            chart.cone(self, forms, partial(self._curvature, left, inverse) if pivots else None)
        return True

    def _curvature(self, U: Matrix, inverse: Matrix, ν: Sequence[Scalar]) -> Hessian:
        """2 tr(S D Y⁻ D), for S = UXUᵀ."""
        S = product(transpose(U, len(inverse)), product(_matrix(self.primal(ν)), U))
        pairs = [{(i, j), (j, i)} for i, j in _cells(len(inverse))]
        H: Hessian = {}
        for e, first in enumerate(pairs):
            for f, second in enumerate(pairs[: e + 1]):
                terms = [
                    S[d][a] * inverse[b][c]
                    for a, b in first
                    for c, d in second
                    if a in S[d] and c in inverse[b]
                ]
                if terms:
                    H[e, f] = H[f, e] = 2 * sum(terms, ZERO)
        return H


TWIN = Semidefinite()
