"""The indicator of a Euclidean ball."""

import math
from collections.abc import Iterator

from verify.convex.function import (
    ConvexFunction,
    NotOnGraph,
    Point,
    ProxJacobian,
    Subspace,
    positive,
)
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import scaled, sparse, support
from verify.scalars.elementary import sqrt
from verify.scalars.number import ONE, ZERO, Scalar, sign


class Ball(ConvexFunction):
    """‖x − centre‖² <= squared_radius"""

    def __init__(self, squared_radius: Scalar, centre: Point, name: str = "ball") -> None:
        self.squared_radius = positive(squared_radius, "a radius")
        self.centre, self.size, self.name = [ONE * c for c in centre], len(centre), name

    def _offset(self, x: Point) -> tuple[list[Scalar], Scalar, int]:
        """x − centre, its squared length, and 1 outside, 0 on the sphere or −1 inside."""
        t = [a - c for a, c in zip(x, self.centre)]
        square = sum(a * a for a in t)
        return t, square, sign(square - self.squared_radius)

    def value(self, x: Point) -> Scalar:
        return math.inf if self._offset(x)[2] > 0 else ZERO

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        t, square, beyond = self._offset(z)
        kept = sqrt(self.squared_radius / square) if beyond > 0 else ONE
        return [c + kept * a for c, a in zip(self.centre, t)]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        t, square, beyond = self._offset(z)
        if beyond <= 0:
            yield ProxJacobian([{i: ONE} for i in range(self.size)], self.size)
        if beyond >= 0:
            kept = sqrt(self.squared_radius / square)
            B = [
                sparse([kept * (int(i == j) - a * b / square) for j, b in enumerate(t)])
                for i, a in enumerate(t)
            ]
            yield ProxJacobian(B, self.size - 1, (self.name,))

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # The graph is the ball × {0}, and the pairs (centre + t, λt) with t on the sphere.
        t, _, beyond = self._offset(d)
        multiplier = sum(a * y for a, y in zip(t, d_star)) / self.squared_radius
        is_normal = not any(sign(y - multiplier * a) for a, y in zip(t, d_star))
        if beyond > 0 or not is_normal or sign(multiplier) not in (0, int(beyond == 0)):
            raise NotOnGraph
        if not sign(multiplier):
            yield Subspace([{i: ONE} for i in range(self.size)], [{} for _ in d])
        if beyond == 0:
            radial = support(sparse(t))
            around = kernel([radial], self.size)
            X = [radial, *(scaled(v, multiplier) for v in around)]
            yield Subspace([{}, *around], X, (self.name,))
