"""q(x) = w h(x − c), where h(t) is t²/2 up to |t| = δ and δ(|t| − δ/2) beyond."""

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
from verify.expression.graph import Node, call
from verify.scalars.number import ONE, ZERO, Scalar, sign


def _linear_side(name: str) -> str:
    """How a face names a Huber term that is on one of its linear pieces."""
    return f"{name} [linear]"


class Huber(ConvexFunction):
    size = 1

    def __init__(
        self, delta: Scalar, weight: Scalar = ONE, centre: Scalar = ZERO, name: str = "huber"
    ) -> None:
        self.delta, self.weight = positive(delta, "δ"), positive(weight, "a weight")
        self.centre, self.name = ONE * centre, name

    def value(self, x: Point) -> Scalar:
        t = x[0] - self.centre
        size, delta = sign(t) * t, self.delta
        return self.weight * (t * t / 2 if sign(size - delta) <= 0 else delta * (size - delta / 2))

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        t = z[0] - self.centre
        if self._beyond_threshold(z, gamma) <= 0:
            return [self.centre + t * gamma / (gamma + self.weight)]
        return [z[0] - sign(t) * self.weight * self.delta / gamma]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        beyond = self._beyond_threshold(z, gamma)
        if beyond <= 0:
            yield ProxJacobian([{0: gamma / (gamma + self.weight)}], 1)
        if beyond >= 0:
            yield ProxJacobian([{0: ONE}], 1, (_linear_side(self.name),))

    def _beyond_threshold(self, z: Point, gamma: Scalar) -> int:
        t = z[0] - self.centre
        return sign(sign(t) * t * gamma - self.delta * (gamma + self.weight))

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # The graph is a segment of slope w between two horizontal half-lines.
        t = d[0] - self.centre
        outside = sign(sign(t) * t - self.delta)
        if sign(d_star[0] - self.weight * (t if outside < 0 else sign(t) * self.delta)):
            raise NotOnGraph
        if outside <= 0:
            yield Subspace([{0: ONE}], [{0: self.weight}])
        if outside >= 0:
            yield Subspace([{0: ONE}], [{}], (_linear_side(self.name),))


class HuberTerm(Kind):
    name, settings = "huber", ("δ",)

    def formula(self, *args: Node) -> Node:
        t, delta = args
        slope = call("min", call("max", t, -delta), delta)
        return slope * (t - slope / 2)

    def lift(self, form: Lifting) -> Node:
        """p and m are the parts of t above δ and below −δ."""
        t, (p, m) = form.argument(0), form.unknowns(2, _excesses)
        form.bend(p, "<= δ")
        form.bend(m, ">= -δ")
        return (t - p + m) ** 2 / 2 + form.settings[0] * (p + m)

    def function(self, weight: Scalar, settings: Point, centre: Point, name: str) -> Huber:
        return Huber(settings[0], weight, centre[0], name)

    def kinks(self, t: Sequence[Any], settings: Sequence[Any]) -> list[Any]:
        return [t[0] - settings[0], t[0] + settings[0]]

    def slope(self, t: Sequence[Any], settings: Sequence[Any], signs: Sequence[int]) -> Any:
        return signs[0] * settings[0] if signs[0] == signs[1] else t[0]

    def jacobian(
        self, t: Sequence[Any], slope: Sequence[Any], ratio: Any, name: str, tight: Sequence[str]
    ) -> list[list[Any]]:
        return [[1 if _linear_side(name) in tight else 1 / (1 + ratio)]]


def _excesses(inputs: list[Scalar]) -> list[Scalar]:
    t, delta = inputs
    return [largest([side * t - delta, 0 * delta]) for side in (1, -1)]


KIND = HuberTerm()
