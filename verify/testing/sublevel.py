"""A convex constraint y₀ + φ(y₁, ...) <= 0, whose pieces are made from those of gph ∂φ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from polyhedra import Polyhedron
from verify.expression import graph
from verify.expression.graph import Node
from verify.testing import linear
from verify.testing.block import Block
from verify.testing.functions import PlantedFunction, indicator
from verify.testing.linear import Matrix, above, beside, column, zeros
from verify.testing.local import Kink, Piece, flat


@dataclass(frozen=True)
class Sublevel(Block):
    """Its normal is `multiplier`·(1, g), for the planted subgradient g of φ.

    If the constraint is tight with a zero multiplier, no norm of φ may be on its kink.
    """

    phi: PlantedFunction
    multiplier: int
    slack: int

    @property
    def x(self) -> Matrix:
        return above(column([-self.phi.value - self.slack]), self.phi.x)

    @property
    def subgradient(self) -> Matrix:
        return above(column([1]), self.phi.subgradient) * self.multiplier

    @property
    def names(self) -> list[str]:
        state = "slack" if self.slack else "binding" if self.multiplier else "weakly active"
        return [f"{state} convex constraint"]

    @property
    def is_round(self) -> bool:
        return bool(self.phi.curved)

    def terms(self, y: Sequence[Node]) -> list[Node]:
        return []

    def constraints(self, y: Sequence[Node]) -> list[Any]:
        return [(None, graph.add([y[0], *self.phi.terms(y[1:])]), 0)]

    def domain(self) -> Block | None:
        return None if self.phi.has_norm_on_kink else replace(self, multiplier=0)

    def kinks(self) -> list[Kink]:
        scale = self.multiplier
        return [(above(zeros(1), a), w * scale) for a, w in self.phi.kinks() if scale]

    def depth(self, g: Matrix) -> int:
        if not self.multiplier:
            return super().depth(g)
        return self.phi.depth(linear.take(g, range(1, g.nrows())) / g[0, 0])

    def pieces(self) -> list[Piece]:
        m = self.x.nrows()
        if self.slack:
            return [flat(linear.identity(m), zeros(m, 0), zeros(m), zeros(m))]
        if not self.multiplier:
            return self._tangent_cone().pieces()
        g = self.phi.subgradient

        def padded(M: Matrix) -> Matrix:
            return above(zeros(1, M.ncols()), M)

        def on_boundary(M: Matrix) -> Matrix:
            return above(-g.transpose() * M, M)

        return [
            Piece(
                on_boundary(piece.Z),
                padded(piece.HZ) * self.multiplier,
                beside(self.subgradient, padded(piece.N)),
                on_boundary(piece.dx),
                padded(piece.dg),
            )
            for piece in self.phi.pieces()
        ]

    def _tangent_cone(self) -> PlantedFunction:
        """One row for each choice of an active gradient in each maximum."""
        phi, m = self.phi, self.x.nrows()
        curved = linear.take(linear.identity(m - 1), [i for t in phi.curved for i in t.indices])
        smooth = curved.transpose() * curved * phi.subgradient
        choices = product(*(term.active_gradients(phi.x) for term in phi.maxima))
        rows = [[1, *sum(choice, smooth).entries()] for choice in choices]
        return indicator(Polyhedron(rows, [0] * len(rows)), zeros(m), zeros(m))
