"""q(x) = w ‖x − c‖₂, the penalty of one group."""

from collections.abc import Iterator, Sequence
from typing import Any

from verify.convex.function import (
    ConvexFunction,
    NotOnGraph,
    Point,
    ProxJacobian,
    Subspace,
    positive,
)
from verify.convex.kind import Kind
from verify.convex.second_order import SecondOrder
from verify.convex.self_dual import Cone
from verify.expression.graph import Node, add, call
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import scaled, sparse, support
from verify.scalars.elementary import sqrt
from verify.scalars.number import ONE, ZERO, Scalar, sign


class GroupNorm(ConvexFunction):
    def __init__(self, weight: Scalar, centre: Point, name: str = "norm") -> None:
        self.weight, self.centre = positive(weight, "a weight"), [ONE * c for c in centre]
        self.size, self.name = len(centre), name

    def value(self, x: Point) -> Scalar:
        _, square = self._offset(x)
        return self.weight * sqrt(square) if sign(square) else ZERO

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        t, square = self._offset(z)
        radius = self.weight / gamma
        if sign(square - radius * radius) <= 0:
            return list(self.centre)
        kept = 1 - radius / sqrt(square)
        return [c + kept * entry for c, entry in zip(self.centre, t)]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        t, square = self._offset(z)
        radius = self.weight / gamma
        beyond = sign(square - radius * radius)
        if beyond >= 0:
            lost = radius / sqrt(square) if beyond else ONE
            B = [
                sparse([(1 - lost) * int(i == j) + lost * a * b / square for j, b in enumerate(t)])
                for i, a in enumerate(t)
            ]
            yield ProxJacobian(B, self.size if beyond else 1)
        if beyond <= 0:
            yield ProxJacobian([{} for _ in t], 0, (self.name,))

    def _offset(self, x: Point) -> tuple[list[Scalar], Scalar]:
        t = [a - c for a, c in zip(x, self.centre)]
        return t, sum(a * a for a in t)

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # The graph is the ball {(c, y) : ‖y‖ <= w} and the tube {(c + ry, y) : ‖y‖ = w, r >= 0}.
        w2 = self.weight * self.weight
        inside = sign(w2 - sum(y * y for y in d_star))
        r = sum((a - c) * y for a, c, y in zip(d, self.centre, d_star)) / w2
        aligned = not any(sign(a - c - r * y) for a, c, y in zip(d, self.centre, d_star))
        on_tube = aligned and inside == 0 and sign(r) >= 0
        on_ball = aligned and inside >= 0 and sign(r) == 0
        if not (on_tube or on_ball):
            raise NotOnGraph
        if on_tube:
            radial = support(sparse([ONE * y for y in d_star]))
            around = kernel([radial], self.size)
            yield Subspace([radial, *(scaled(v, r) for v in around)], [{}, *around])
        if on_ball:
            yield Subspace([{} for _ in d], [{i: ONE} for i in range(self.size)], (self.name,))


class NormTerm(Kind):
    name, arity = "norm", None

    def formula(self, *args: Node) -> Node:
        return call("sqrt", add(t**2 for t in args))

    def cone(self, size: int) -> Cone:
        return SecondOrder(size + 1)

    def function(self, weight: Scalar, settings: Point, centre: Point, name: str) -> GroupNorm:
        return GroupNorm(weight, centre, name)

    def jacobian(
        self, t: Sequence[Any], slope: Sequence[Any], ratio: Any, name: str, tight: Sequence[str]
    ) -> list[list[Any]]:
        if name in tight:
            return [[0] * len(t) for _ in t]
        # The slope is the unit vector along t, and its limit on the threshold.
        length = sum(a * b for a, b in zip(slope, t))
        kept = length / (length + ratio)
        return [
            [a * b + kept * (int(i == j) - a * b) for j, b in enumerate(slope)]
            for i, a in enumerate(slope)
        ]


KIND = NormTerm()
