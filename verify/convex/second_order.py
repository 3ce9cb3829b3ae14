"""The second-order cone {(y₀, ȳ) : ‖ȳ‖ <= y₀}, in three or more dimensions."""

from collections.abc import Sequence
from typing import Any

from flint import arb

from verify.arithmetic.elementary import sqrt
from verify.arithmetic.scalars import ONE, Scalar, ball, sign
from verify.arithmetic.sparse import sparse
from verify.convex.conic import Cone, Face, Stratum
from verify.convex.function import Point
from verify.convex.kind import Lifting
from verify.errors import Undecided
from verify.expression import graph


def _gap(y: Point) -> Scalar:
    """yᵀRy, with R = diag(1, −I)."""
    return y[0] * y[0] - sum(a * a for a in y[1:])


class SecondOrder(Cone):
    """There are two strata: the origin, and y₀ > 0, where the cone is one smooth inequality."""

    def __init__(self, size: int) -> None:
        self.size, self.weights, self.centre = size, [1] * size, [1] + [0] * (size - 1)

    def least_head(self, tail: Point) -> Scalar:
        square = sum(a * a for a in tail)
        try:
            return sqrt(square) if sign(square) else square
        except Undecided:
            return ball(square).upper().sqrt().union(arb(0))

    def separator(self, y: Point) -> list[Scalar] | None:
        if sign(y[0]) < 0:
            return [ONE * a for a in self.centre]
        return None if sign(_gap(y)) >= 0 else [self.least_head(y[1:]), *(-a for a in y[1:])]

    def is_interior(self, y: Point) -> bool:
        return sign(y[0]) > 0 and sign(_gap(y)) > 0

    def complement(self, s: Point) -> Face:
        from verify.convex.semidefinite import HALF_LINE

        if not sign(s[0]):
            return self, [{k: ONE} for k in range(self.size)]
        if sign(_gap(s)) > 0:
            return None, []
        return HALF_LINE, [sparse([ONE, *(-a / s[0] for a in s[1:])])]

    def stratum(self, y: Point, tolerance: float = 0) -> Stratum:
        return (0,) if sign(y[0] - tolerance if tolerance else y[0]) > 0 else ()

    def covers(self, stratum: Stratum, y: Point) -> bool:
        return not stratum or sign(y[0]) > 0

    def chart(self, form: Lifting, stratum: Stratum) -> Cone | None:
        if not stratum:
            for k in range(self.size):
                form.row(graph.num(0), {k: -ONE}, is_equality=True)
            return self
        # On the boundary this has the gradient of ‖ȳ‖ − y₀. It is rational, and its Hessian sparse.
        head, *tail = map(form.argument, range(self.size))
        form.row((graph.add(t**2 for t in tail) / head + head) / 2, {0: -ONE})
        return None

    def multiplier(self, stratum: Stratum, y: Point, of_rows: Point) -> list[Scalar]:
        return [of_rows[0], *(-of_rows[0] * a / y[0] for a in y[1:])] if stratum else [*of_rows]

    def row_multipliers(self, stratum: Stratum, s: Sequence[float]) -> list[float]:
        return [s[0]] if stratum else [*s]

    def smoothed(self, form: Lifting, slack: Scalar) -> None:
        squares = [form.argument(k) ** 2 for k in range(1, self.size)]
        root = graph.call("sqrt", graph.add([*squares, graph.num(slack * slack / 4)]))
        form.row(root - slack, {0: -ONE})

    def spectrum(self, y: Any) -> tuple[Any, Any]:
        import numpy as np

        length = np.linalg.norm(y[1:])
        w = y[1:] / length if length else np.eye(1, self.size - 1)[0]
        return y[0] + np.array([-length, length]), np.array([[1, *-w], [1, *w]]) / 2

    def for_clarabel(self) -> tuple[Any, list[int]]:
        import clarabel

        return clarabel.SecondOrderConeT(self.size), list(range(self.size))
