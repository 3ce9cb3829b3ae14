"""What cones share, and the second-order cone, with gph N parametrised by hand.

The multiplier is −s for an s in the cone. The graph is smooth where y and s are strictly
complementary, and its pieces are the limits of the tangent spaces at such points.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from flint import fmpq

from verify.convex.catalogue import FUNCTIONS
from verify.expression.graph import Node
from verify.testing import linear
from verify.testing.block import Block, sign
from verify.testing.linear import Matrix, above, beside, column, zeros
from verify.testing.local import Piece, flat

_THETAS = (fmpq(1, 2), fmpq(0), fmpq(1), fmpq(1, 5))
_TURNS = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, -3))


class Cone(Block):
    """At a vertex, the pieces are those of a second-order cone in the coordinates `lorentz`."""

    @property
    @abstractmethod
    def lorentz(self) -> Matrix: ...

    @abstractmethod
    def isolated_pieces(self) -> list[Piece]: ...

    @abstractmethod
    def over(self, p: Matrix, theta: Any) -> Piece:
        """The piece over a boundary ray p of a vertex, where y's share of y + s is θ."""

    @abstractmethod
    def member(self, a: int, b: int, theta: Any) -> Piece:
        """That over the ray (a : b) of a circle, with entries of degree at most two in a and b."""

    @property
    def has_circle(self) -> bool:
        return self.is_vertex and self.lorentz.nrows() == 3

    def rays(self) -> list[Matrix]:
        """A sample of a vertex's boundary rays."""
        if self.has_circle:
            return [_on_circle(a, b) for a, b in _TURNS]
        axes = [linear.unit(4, 0) + linear.unit(4, i) * s for i in (1, 2, 3) for s in (1, -1)]
        return [*axes, column([3, 1, 2, 2])]

    def continuum(self) -> list[Piece]:
        """A sample of its pieces."""
        return [self.over(p, theta) for theta in _THETAS for p in self.rays()]

    def pieces(self) -> list[Piece]:
        return self.isolated_pieces() + (self.continuum() if self.is_vertex else [])

    @property
    def is_round(self) -> bool:
        return True

    @property
    def walls(self) -> Matrix:
        return super().walls if self.normals.ncols() == 1 else zeros(0, self.x.nrows())

    def terms(self, y: Sequence[Node]) -> list[Node]:
        return []


def _on_circle(a: int, b: int) -> Matrix:
    return column([a * a + b * b, a * a - b * b, 2 * a * b])


@dataclass(frozen=True)
class SecondOrder(Cone):
    """‖(y₁, ...)‖ <= y₀, in three or four dimensions."""

    x: Matrix
    subgradient: Matrix

    @property
    def names(self) -> list[str]:
        y, s = (_place(v) for v in (self.x, -self.subgradient))
        return [f"second-order cone: y {y}, s {s}"]

    @property
    def is_vertex(self) -> bool:
        return _place(self.x) == _place(self.subgradient) == "zero"

    @property
    def lorentz(self) -> Matrix:
        return linear.identity(self.x.nrows())

    def constraints(self, y: Sequence[Node]) -> list[Any]:
        return [(None, FUNCTIONS["norm"](*y[1:]) - y[0], 0)]

    def domain(self) -> Block:
        return replace(self, subgradient=self.x * 0)

    @cached_property
    def normals(self) -> Matrix:
        m = self.x.nrows()
        spans = {"inside": zeros(m, 0), "on the boundary": mirror(self.x)}
        return spans.get(_place(self.x), linear.identity(m))

    def depth(self, g: Matrix) -> int:
        if _place(self.x) == "zero":
            return min(sign(-g[0, 0]), sign(linear.dot(g, mirror(g))))
        return 1 if _place(self.x) == "inside" else sign(-g[0, 0])

    def isolated_pieces(self) -> list[Piece]:
        y, s, m = self.x, -self.subgradient, self.x.nrows()
        I, axis, none = linear.identity(m), linear.unit(m, 0), zeros(m, 0)
        free, fixed = flat(I, none, axis, y * 0), flat(none, I, y * 0, -axis)
        if self.is_vertex:
            return [free, fixed]
        if "inside" in (_place(y), _place(s)):
            return [free if _place(y) == "inside" else fixed]
        piece = _over(y + mirror(s), y[0, 0] / (y + s)[0, 0])
        if _place(s) == "zero":
            return [free, replace(piece, dx=y * 0)]
        return [fixed, replace(piece, dg=y * 0)] if _place(y) == "zero" else [piece]

    def over(self, p: Matrix, theta: Any) -> Piece:
        return _over(p, theta)

    def member(self, a: int, b: int, theta: Any) -> Piece:
        p = _on_circle(a, b)
        return _over(p, theta, column([0, -p[2, 0], p[1, 0]]))


def mirror(v: Matrix) -> Matrix:
    """R = diag(1, −I) times each column."""
    return above(linear.take(v, [0]), -linear.take(v, range(1, v.nrows())))


def _place(v: Matrix) -> str:
    return "zero" if not v[0, 0] else "inside" if linear.dot(v, mirror(v)) else "on the boundary"


def _over(p: Matrix, theta: Any, around: Matrix | None = None) -> Piece:
    """Of the surface (a, b, p) ↦ (ap, −b·Rp) at a : b = θ : (1 − θ). R reverses a turn of p."""
    normal = mirror(p)
    around = linear.complement(beside(p, normal)) if around is None else around
    if not theta:
        return flat(p, beside(normal, around), p, -normal)
    return Piece(beside(p, around * theta), beside(p * 0, around * (1 - theta)), normal, p, -normal)
