"""Convex functions as plain data, and the graphs of their subdifferentials from the definition.

Near any of its points, gph ∂q is a finite union of smooth pieces, each parametrised by hand here.
No proximal map is involved.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from flint import fmpq

from polyhedra import Polyhedron
from verify.convex.catalogue import FUNCTIONS
from verify.expression import graph
from verify.expression.graph import Node
from verify.model.problem import CompositeEquation
from verify.testing import linear
from verify.testing.faces import cone_faces
from verify.testing.linear import Matrix, above, beside, columns, square, take, zeros
from verify.testing.local import Kink, Local, Piece, flat
from verify.testing.maps import affine


@dataclass(frozen=True)
class Maximum:
    """weight · max(slopes·x + offsets)"""

    weight: int
    slopes: Matrix
    offsets: Matrix

    def active_gradients(self, x: Matrix) -> list[Matrix]:
        values = (self.slopes * x + self.offsets).entries()
        gradients = columns(self.slopes.transpose() * self.weight)
        return [a for a, value in zip(gradients, values) if value == max(values)]

    def expression(self) -> Node:
        slopes, offsets = columns(self.slopes.transpose()), self.offsets.entries()
        parts = [affine(a, a * 0, c) for a, c in zip(slopes, offsets)]
        if len(parts) == 2 and slopes[0] == -slopes[1] and offsets[0] == -offsets[1]:
            return graph.call("abs", parts[0]) * self.weight
        return graph.call("max", *parts) * self.weight


@dataclass(frozen=True)
class Norm:
    """weight · ‖x[indices] − centre‖"""

    weight: int
    indices: tuple[int, ...]
    centre: Matrix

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

    def expression(self) -> Node:
        shifted = [graph.var(i) - c for i, c in zip(self.indices, self.centre.entries())]
        return FUNCTIONS["norm"](*shifted) * self.weight


@dataclass(frozen=True)
class Huber:
    """weight · huber(x[index] − centre, delta)"""

    weight: int
    index: int
    centre: Any
    delta: int

    @property
    def indices(self) -> tuple[int, ...]:
        return (self.index,)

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

    def expression(self) -> Node:
        t = graph.var(self.index) - self.centre
        return FUNCTIONS["huber"](t, graph.num(self.delta)) * self.weight


@dataclass(frozen=True)
class PlantedFunction:
    """A convex q with a point (x, subgradient) of gph ∂q.

    q is the sum of `maxima` and `curved` on the set {x : A x <= b, A_eq x = b_eq}.
    """

    x: Matrix
    subgradient: Matrix
    maxima: tuple[Maximum, ...]
    curved: tuple[Norm | Huber, ...]
    A: Matrix
    b: Matrix
    A_eq: Matrix
    b_eq: Matrix

    @cached_property
    def problem(self) -> CompositeEquation:
        """The equation 0 ∈ −subgradient + ∂q(x), which x solves."""
        return self.equation(F=(-self.subgradient).entries(), point=self.x.entries())

    def equation(self, **keywords: Any) -> CompositeEquation:
        """A problem with this q. Give `F` or `minimize`."""
        origin = self.x * 0
        rows = [(None, a, c) for a, c in zip(columns(self.A.transpose()), self.b.entries())]
        rows += [(c, a, c) for a, c in zip(columns(self.A_eq.transpose()), self.b_eq.entries())]
        terms: list[Maximum | Norm | Huber] = [*self.maxima, *self.curved]
        return CompositeEquation(
            variable_names(self.x.nrows()),
            q=graph.add(term.expression() for term in terms),
            constraints=[(lower, affine(a, origin), upper) for lower, a, upper in rows],
            **keywords,
        )

    def pieces(self, x: Matrix | None = None, g: Matrix | None = None) -> list[Piece]:
        """The pieces of gph ∂q that meet at (x, g), by default the planted point."""
        x, g = self.x if x is None else x, self.subgradient if g is None else g
        blocks = [self._polyhedral_pieces(x, g), *(term.pieces(x, g) for term in self.curved)]
        return [
            Piece(
                beside(*(part.Z for part in parts)),
                beside(*(part.HZ for part in parts)),
                beside(*(part.N for part in parts)),
                sum((part.dx for part in parts), x * 0),
                sum((part.dg for part in parts), x * 0),
            )
            for parts in product(*blocks)
        ]

    @cached_property
    def local(self) -> Local:
        kinks = [kink for term in self.curved for kink in term.kinks(self.x)]
        return Local.of(self.pieces(), kinks)

    def _polyhedral_pieces(self, x: Matrix, g: Matrix) -> Iterator[Piece]:
        """Each piece is cell × ∂q(cell), for a cell on which q is affine with the subgradient g.

        With one height t for each maximum, those cells are the faces of the cone of all (u, t)
        with u feasible, t at least each active gradient times u, and Σt = g·u.
        """
        n, m = x.nrows(), len(self.maxima)
        curved = take(linear.identity(n), [i for term in self.curved for i in term.indices])
        g = g - curved.transpose() * curved * g
        slack = (self.b - self.A * x).entries()
        rows = [(k, a) for k, term in enumerate(self.maxima) for a in term.active_gradients(x)]
        rows += [(m, a) for a, gap in zip(columns(self.A.transpose()), slack) if not gap]
        lifted = [above(a, -linear.unit(m, k)) for k, a in rows]
        fixed = above(self.A_eq, curved)
        balance = above(-g, linear.column([1] * m)).transpose()
        equalities = above(beside(fixed, zeros(fixed.nrows(), m)), balance)
        for face in cone_faces(linear.from_columns(lifted, n + m).transpose(), equalities):
            *hulls, normals = (
                [a for i, (k, a) in enumerate(rows) if k == term and i in face.tight]
                for term in range(m + 1)
            )
            edges = [a - hull[0] for hull in hulls for a in hull[1:]]
            centre = sum((a * fmpq(1, len(hull)) for hull in hulls for a in hull), x * 0)
            yield flat(
                take(face.span, range(n)),
                linear.basis(beside(self.A_eq.transpose(), *edges, *normals)),
                take(face.inside, range(n)),
                sum(normals, centre) - g,
            )


def indicator(D: Polyhedron, y: Matrix, normal: Matrix) -> PlantedFunction:
    A, A_eq = linear.from_rows(D.A, D.ambient), linear.from_rows(D.A_eq, D.ambient)
    return PlantedFunction(y, normal, (), (), A, linear.column(D.b), A_eq, linear.column(D.b_eq))


def variable_names(n: int) -> list[str]:
    return [f"x{i}" for i in range(1, n + 1)]
