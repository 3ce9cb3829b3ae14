"""Smooth functions of a positive definite matrix, which is given by its upper triangle.

Their derivatives are written out, since differentiating an elimination would cost n⁷.
"""

from collections.abc import Sequence
from typing import Any

from verify.convex.eigenvalues import order_of, symmetric
from verify.convex.smooth import Smooth
from verify.errors import InputError, NotSmooth
from verify.expression import graph
from verify.expression.defined import number
from verify.expression.graph import Derivatives, Node
from verify.scalars.elementary import apply
from verify.scalars.number import Scalar, sign


class _Inverse:
    """The `inverse` of the matrix and its `pivots`. Cell k of the triangle is (i[k], j[k])."""

    def __init__(self, triangle: Sequence[Scalar]) -> None:
        import numpy as np

        self.kind = float if isinstance(triangle[0], float) else object
        M = np.array(symmetric(triangle), self.kind)
        self.pivots = []
        for k in range(len(M)):
            if sign(pivot := M.item(k, k)) <= 0:
                raise NotSmooth("the matrix is not positive definite")
            self.pivots.append(pivot)
            column = M[k] / np.array([pivot], self.kind)
            M -= np.outer(column, M[k])
            M[k], M[:, k], M[k, k] = column, column, -1 / pivot
        self.inverse = -M
        self.i, self.j = np.triu_indices(len(M))
        self._copies = (1 + (self.i != self.j)).astype(self.kind)

    def form(self, A: Any) -> Any:
        """tr(AD), as a linear form in the triangle of D."""
        return A[self.i, self.j] * self._copies

    def bilinear(self, A: Any, B: Any) -> Any:
        """tr(ADBE) + tr(BDAE), as a bilinear form in the triangles of D and E."""
        i, j = self.i[:, None], self.j[:, None]
        total = A[i, i.T] * B[j, j.T] + A[i, j.T] * B[j, i.T]
        total += total if A is B else B[i, i.T] * A[j, j.T] + B[i, j.T] * A[j, i.T]
        return total * (self._copies[:, None] * self._copies) / 2


class LogDet(Smooth):
    name = "log_det"

    def formula(self, *args: Node) -> Node:
        order_of(self.name, len(args))
        return graph.primitive(self._derivatives, args)

    def _derivatives(self, t: Sequence[Scalar], order: int) -> Derivatives:
        X = _Inverse(t)
        value, W = sum(apply("log", pivot) for pivot in X.pivots), X.inverse
        return value, X.form(W), X.bilinear(W, W) / -2 if order > 1 else []


class TraceOfInverse(Smooth):
    name = "tr_inv"

    def formula(self, *args: Node) -> Node:
        order_of(self.name, len(args))
        return graph.primitive(self._derivatives, args)

    def _derivatives(self, t: Sequence[Scalar], order: int) -> Derivatives:
        X = _Inverse(t)
        W, square = X.inverse, X.inverse @ X.inverse
        return (
            sum(W.diagonal().tolist()),
            -X.form(square),
            X.bilinear(W, square) if order > 1 else [],
        )


class MatrixFraction(Smooth):
    """matrix_frac(x₁, …, xₙ, P, n) = xᵀP⁻¹x"""

    name = "matrix_frac"

    def formula(self, *args: Node) -> Node:
        n = number("the last argument of matrix_frac", args[-1])
        if n < 1 or n.denominator != 1 or 2 * (len(args) - 1) != n * (n + 3):
            raise InputError("matrix_frac takes n entries, a matrix's upper triangle, and then n")
        return graph.primitive(self._derivatives, args[:-1])

    def _derivatives(self, t: Sequence[Scalar], order: int) -> Derivatives:
        import numpy as np

        n = order_of(self.name, len(t) + 1) - 1
        P = _Inverse(t[n:])
        W, x = P.inverse, np.array(t[:n], P.kind)
        y = W @ x
        outer, hessian = np.outer(y, y), list[Any]()
        if order > 1:
            mixed = np.array([-P.form(np.outer(row, y) + np.outer(y, row)) for row in W])
            hessian = [*np.block([[2 * W, mixed], [mixed.T, P.bilinear(W, outer)]])]
        return sum((x * y).tolist()), [*(2 * y), *-P.form(outer)], hessian


KINDS = LogDet(), TraceOfInverse(), MatrixFraction()
