"""q(x) = w max(x − c, 0)²"""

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
from verify.convex.kind import Kind, largest
from verify.convex.lifting import Lifting
from verify.expression.graph import Node, call, num
from verify.scalars.number import ONE, ZERO, Scalar, sign


def _flat_side(name: str) -> str:
    return f"{name} [flat]"


class SquaredHinge(ConvexFunction):
    size = 1

    def __init__(
        self, weight: Scalar = ONE, centre: Scalar = ZERO, name: str = "squared_hinge"
    ) -> None:
        self.weight, self.centre, self.name = positive(weight, "a weight"), ONE * centre, name

    def value(self, x: Point) -> Scalar:
        t = x[0] - self.centre
        return self.weight * t * t if sign(t) > 0 else ZERO

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        t = z[0] - self.centre
        return [self.centre + (t * gamma / (gamma + 2 * self.weight) if sign(t) > 0 else t)]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        side = sign(z[0] - self.centre)
        if side >= 0:
            yield ProxJacobian([{0: gamma / (gamma + 2 * self.weight)}], 1)
        if side <= 0:
            yield ProxJacobian([{0: ONE}], 1, (_flat_side(self.name),))

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # The graph is a horizontal half-line, and then one of slope 2w.
        t = d[0] - self.centre
        if sign(d_star[0] - (2 * self.weight * t if sign(t) > 0 else ZERO)):
            raise NotOnGraph
        if sign(t) >= 0:
            yield Subspace([{0: ONE}], [{0: 2 * self.weight}])
        if sign(t) <= 0:
            yield Subspace([{0: ONE}], [{}], (_flat_side(self.name),))


class SquaredHingeTerm(Kind):
    name = "squared_hinge"

    def formula(self, *args: Node) -> Node:
        return call("max", args[0], num(0)) ** 2

    def lift(self, form: Lifting) -> Node:
        """m is the part of t below 0."""
        t, [m] = form.argument(0), form.unknowns(1, _shortfall)
        form.bend(m, ">= 0")
        return (t + m) ** 2

    def function(self, weight: Scalar, settings: Point, centre: Point, name: str) -> SquaredHinge:
        return SquaredHinge(weight, centre[0], name)

    def slope(self, t: Sequence[Any], settings: Sequence[Any], signs: Sequence[int]) -> Any:
        return 2 * t[0] if signs[0] > 0 else 0

    def jacobian(
        self, t: Sequence[Any], slope: Sequence[Any], ratio: Any, name: str, tight: Sequence[str]
    ) -> list[list[Any]]:
        return [[1 if _flat_side(name) in tight else 1 / (1 + 2 * ratio)]]


def _shortfall(t: list[Scalar]) -> list[Scalar]:
    return [largest([-t[0], 0 * t[0]])]


KIND = SquaredHingeTerm()
