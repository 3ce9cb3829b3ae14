"""The terms of q as plain data. A curved one parametrises the pieces of its own gph ∂q."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from verify.convex.catalogue import FUNCTIONS
from verify.expression import graph
from verify.expression.graph import Node
from verify.testing import linear
from verify.testing.linear import Matrix, beside, columns, square, take, zeros
from verify.testing.local import Kink, Piece, flat
from verify.testing.maps import combined


@dataclass(frozen=True)
class Maximum:
    """weight · max(slopes·x + offsets)"""

    name = "abs or max"
    weight: int
    slopes: Matrix
    offsets: Matrix

    def value(self, x: Matrix, g: Matrix) -> Any:
        return self.weight * max((self.slopes * x + self.offsets).entries())

    def active_gradients(self, x: Matrix) -> list[Matrix]:
        values = (self.slopes * x + self.offsets).entries()
        gradients = columns(self.slopes.transpose() * self.weight)
        return [a for a, value in zip(gradients, values) if value == max(values)]

    def expression(self, y: Sequence[Node]) -> Node:
        slopes, offsets = columns(self.slopes.transpose()), self.offsets.entries()
        parts = [combined(a, y, c) for a, c in zip(slopes, offsets)]
        if len(parts) == 2 and slopes[0] == -slopes[1] and offsets[0] == -offsets[1]:
            return graph.call("abs", parts[0]) * self.weight
        return graph.call("max", *parts) * self.weight


@dataclass(frozen=True)
class Norm:
    """weight · ‖x[indices] − centre‖"""

    name = "norm"
    weight: int
    indices: tuple[int, ...]
    centre: Matrix

    def value(self, x: Matrix, g: Matrix) -> Any:
        """A subgradient g gives it without a square root."""
        return linear.dot(take(x, self.indices) - self.centre, take(g, self.indices))

    def pieces(self, x: Matrix, g: Matrix) -> Iterator[Piece]:
        """The graph is {centre} × ball, joined to the surface (r, e) ↦ (centre + r e, weight e)."""
        n = x.nrows()
        block = take(linear.identity(n), self.indices).transpose()
        t, e = block.transpose() * x - self.centre, block.transpose() * g / self.weight
        outward, around = block * e, block * linear.complement(e)
        if r := linear.dot(t, e):
            Z = beside(outward, around * r)
            yield Piece(Z, beside(zeros(n), around * self.weight), zeros(n, 0), zeros(n), zeros(n))
            return
        yield flat(zeros(n, 0), block, zeros(n), -outward)
        if square(e) == 1:
            yield flat(outward, around * self.weight, outward, zeros(n))

    def kinks(self, x: Matrix) -> list[Kink]:
        return []

    def expression(self, y: Sequence[Node]) -> Node:
        shifted = [y[i] - c for i, c in zip(self.indices, self.centre.entries())]
        return FUNCTIONS["norm"](*shifted) * self.weight


@dataclass(frozen=True)
class Huber:
    """weight · huber(x[index] − centre, delta)"""

    name = "huber"
    weight: int
    index: int
    centre: Any
    delta: int

    @property
    def indices(self) -> tuple[int, ...]:
        return (self.index,)

    def value(self, x: Matrix, g: Matrix) -> Any:
        slope = g[self.index, 0]
        return slope * (x[self.index, 0] - self.centre) - slope**2 / (2 * self.weight)

    def pieces(self, x: Matrix, g: Matrix) -> Iterator[Piece]:
        """The graph is a segment of slope `weight` between two horizontal rays."""
        n = x.nrows()
        t, e = x[self.index, 0] - self.centre, linear.unit(n, self.index)
        if abs(t) <= self.delta:
            yield Piece(e, e * self.weight, zeros(n, 0), -e * t, zeros(n))
        if abs(t) >= self.delta:
            yield flat(e, zeros(n, 0), e * t, zeros(n))

    def kinks(self, x: Matrix) -> list[Kink]:
        t, e = x[self.index, 0] - self.centre, linear.unit(x.nrows(), self.index)
        return [(e * (-t / self.delta), self.weight)] * (abs(t) == self.delta)

    def expression(self, y: Sequence[Node]) -> Node:
        t = y[self.index] - self.centre
        return FUNCTIONS["huber"](t, graph.num(self.delta)) * self.weight


@dataclass(frozen=True)
class SquaredHinge:
    """weight · max(x[index] − centre, 0)²"""

    name = "squared_hinge"
    weight: int
    index: int
    centre: Any

    @property
    def indices(self) -> tuple[int, ...]:
        return (self.index,)

    def value(self, x: Matrix, g: Matrix) -> Any:
        return self.weight * max(x[self.index, 0] - self.centre, 0) ** 2

    def pieces(self, x: Matrix, g: Matrix) -> Iterator[Piece]:
        n = x.nrows()
        t, e = x[self.index, 0] - self.centre, linear.unit(n, self.index)
        if t >= 0:
            yield Piece(e, e * 2 * self.weight, zeros(n, 0), e, zeros(n))
        if t <= 0:
            yield flat(e, zeros(n, 0), -e, zeros(n))

    def kinks(self, x: Matrix) -> list[Kink]:
        e = linear.unit(x.nrows(), self.index)
        return [(e, 2 * self.weight)] * (x[self.index, 0] == self.centre)

    def expression(self, y: Sequence[Node]) -> Node:
        return FUNCTIONS["squared_hinge"](y[self.index] - self.centre) * self.weight


Curved = Norm | Huber | SquaredHinge
