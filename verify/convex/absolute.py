"""q(x) = w |x − c|"""

from collections.abc import Iterator

from verify.convex.function import (
    ConvexFunction,
    NotOnGraph,
    Point,
    ProxJacobian,
    Subspace,
    positive,
)
from verify.convex.kind import Kind
from verify.linear.sparse import Vector
from verify.scalars.number import ONE, ZERO, Scalar, sign


class Abs(ConvexFunction):
    size = 1

    def __init__(self, weight: Scalar = ONE, centre: Scalar = ZERO, name: str = "abs") -> None:
        self.weight, self.centre, self.name = positive(weight, "a weight"), ONE * centre, name

    def value(self, x: Point) -> Scalar:
        t = x[0] - self.centre
        return self.weight * sign(t) * t

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        if self._beyond_threshold(z, gamma) <= 0:
            return [self.centre]
        return [z[0] - sign(z[0] - self.centre) * self.weight / gamma]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        beyond = self._beyond_threshold(z, gamma)
        if beyond >= 0:
            yield ProxJacobian([{0: ONE}], 1)
        if beyond <= 0:
            yield ProxJacobian([{}], 0, (self.name,))

    def _beyond_threshold(self, z: Point, gamma: Scalar) -> int:
        t = z[0] - self.centre
        return sign(sign(t) * t * gamma - self.weight)

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # The graph is two horizontal half-lines and the vertical segment that joins them.
        side = sign(d[0] - self.centre)
        top, bottom = sign(d_star[0] - self.weight), sign(d_star[0] + self.weight)
        horizontal = (side >= 0 and top == 0) or (side <= 0 and bottom == 0)
        vertical = side == 0 and top <= 0 <= bottom
        if not (horizontal or vertical):
            raise NotOnGraph
        if horizontal:
            yield Subspace([{0: ONE}], [{}])
        if vertical:
            yield Subspace([{}], [{0: ONE}], (self.name,))


class AbsTerm(Kind):
    name = "abs"

    def pieces(self, size: int) -> dict[str, Vector]:
        return {">= 0": {0: ONE}, "<= 0": {0: -ONE}}

    def piece_name(self, name: str, label: str) -> str:
        return name


KIND = AbsTerm()
