"""What the oracles ask of a convex function q, at its planted point (x, subgradient) of gph ∂q."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from verify.expression.graph import Node
from verify.testing import linear
from verify.testing.faces import generators
from verify.testing.linear import Matrix
from verify.testing.local import Kink, Local, Piece


class Block(ABC):
    """The defaults are those of a function with finitely many quadratic pieces."""

    x: Matrix
    subgradient: Matrix

    @abstractmethod
    def pieces(self) -> list[Piece]:
        """The pieces of gph ∂q that meet at the point, or a sample of a continuum of them."""

    @abstractmethod
    def terms(self, y: Sequence[Node]) -> list[Node]:
        """The finite part of q(y)."""

    @abstractmethod
    def constraints(self, y: Sequence[Node]) -> list[Any]:
        """The domain of q(y), as a problem takes it."""

    @abstractmethod
    def domain(self) -> "Block | None":
        """The domain's indicator at the normal zero, or None if its pieces are not known."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """What a report counts this block as."""

    @property
    def is_round(self) -> bool:
        """Whether q is not piecewise quadratic near the point."""
        return False

    @property
    def is_vertex(self) -> bool:
        """Whether the pieces form a continuum."""
        return False

    @property
    def embedding(self) -> Matrix:
        """From these coordinates to the library's."""
        return linear.identity(self.x.nrows())

    def isolated_pieces(self) -> list[Piece]:
        """All pieces but those of a vertex's continuum."""
        return self.pieces()

    def kinks(self) -> list[Kink]:
        return []

    @cached_property
    def local(self) -> Local:
        """At a vertex, that of a polyhedral cone around the critical cone."""
        return Local.of(self.pieces(), self.kinks())

    @cached_property
    def normals(self) -> Matrix:
        """A basis of the subspace parallel to ∂q(x)."""
        return linear.complement(self.local.faces[0].span)

    @property
    def walls(self) -> Matrix:
        """The rows r of those flat sides r·(g − subgradient) <= 0 of ∂q(x) that the point is on."""
        return generators(self.local.faces)[1].transpose()

    def depth(self, g: Matrix) -> int:
        """1 inside ∂q(x), 0 on its relative boundary and −1 outside.

        g is near the subgradient, and differs from it by one of `normals`.
        """
        return min(map(sign, (self.walls * (self.subgradient - g)).entries()), default=1)


def sign(value: Any) -> int:
    return int(value > 0) - int(value < 0)
