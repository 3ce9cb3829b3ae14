"""The critical cone and the curvature of a convex function, read off the pieces of gph ∂q."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from verify.testing import linear
from verify.testing.faces import Face, cone_faces
from verify.testing.linear import Matrix, above, beside, zeros

# A vector a and a weight w, which add the curvature w·aaᵀ on the side a·d > 0.
Kink = tuple[Matrix, Any]


@dataclass(frozen=True)
class Piece:
    """The limit of the tangent spaces to one smooth piece of gph ∂q, at a point of its closure.

    It is spanned by the columns of (Z; HZ), along which x moves, and of (0; N), along which only
    the subgradient does. The piece lies in the direction (dx; dg) from the point.
    """

    Z: Matrix
    HZ: Matrix
    N: Matrix
    dx: Matrix
    dg: Matrix

    def tangent_space(self) -> Matrix:
        still = zeros(self.N.nrows(), self.N.ncols())
        return above(beside(self.Z, still), beside(self.HZ, self.N))

    @property
    def H(self) -> Matrix:
        """The symmetric matrix that has this piece's curvature on rge Z, and none across it."""
        dual = linear.dual_basis(self.Z)
        return dual * self.Z.transpose() * self.HZ * dual.transpose()


def flat(Z: Matrix, N: Matrix, dx: Matrix, dg: Matrix) -> Piece:
    return Piece(Z, Z * 0, N, dx, dg)


@dataclass(frozen=True)
class Cell:
    """The part {d in the critical cone : rows·d <= 0} on which the curvature is H."""

    rows: Matrix
    H: Matrix
    faces: list[Face]


@dataclass(frozen=True)
class Local:
    """The critical cone {d : held·d = 0, weak·d <= 0}, and the least curvature H on it."""

    held: Matrix
    weak: Matrix
    H: Matrix
    kinks: tuple[Kink, ...] = ()

    @staticmethod
    def of(pieces: Sequence[Piece], kinks: Sequence[Kink]) -> "Local":
        """The widest piece spans the cone. Each piece that is one narrower lies over a facet."""
        width = max(piece.Z.ncols() for piece in pieces)
        widest = [piece for piece in pieces if piece.Z.ncols() == width]
        H = min((piece.H for piece in widest), key=linear.trace)
        facets = linear.distinct(piece.dg for piece in pieces if piece.Z.ncols() == width - 1)
        weak = linear.from_columns(facets, H.nrows()).transpose()
        return Local(widest[0].N.transpose(), weak, H, tuple(kinks))

    def through(self, J: Matrix) -> "Local":
        """The same for u, where d = Ju."""
        kinks = tuple((J.transpose() * a, weight) for a, weight in self.kinks)
        return Local(self.held * J, self.weak * J, J.transpose() * self.H * J, kinks)

    def __add__(self, other: "Local") -> "Local":
        held, weak = above(self.held, other.held), above(self.weak, other.weak)
        return Local(held, weak, self.H + other.H, self.kinks + other.kinks)

    @cached_property
    def faces(self) -> list[Face]:
        return cone_faces(self.weak, self.held)

    @cached_property
    def cells(self) -> list[Cell]:
        """One for each choice of the kinks' sides."""
        if not self.kinks:
            return [Cell(self.weak, self.H, self.faces)]
        cells = []
        for sides in product((-1, 1), repeat=len(self.kinks)):
            signed = [
                (a * side, weight * (side > 0)) for (a, weight), side in zip(self.kinks, sides)
            ]
            rows = above(self.weak, *(-a.transpose() for a, _ in signed))
            H = sum((a * a.transpose() * weight for a, weight in signed), self.H)
            cells.append(Cell(rows, H, cone_faces(rows, self.held)))
        return cells

    @cached_property
    def smooth_pieces(self) -> list[tuple[Matrix, Matrix]]:
        """(Z, HZ) for each face, with each curvature that holds on an open part of it."""
        spans, found = {str(face.span) for face in self.faces}, {}
        for cell in self.cells:
            for Z in (face.span for face in cell.faces if str(face.span) in spans):
                found[str(Z), str(Z.transpose() * cell.H * Z)] = Z, cell.H * Z
        return list(found.values())

    @property
    def every_side(self) -> list[tuple[Matrix, Matrix]]:
        """(Z, HZ) for each face with each curvature. It has more only if kinks are dependent."""
        return [(face.span, cell.H * face.span) for face in self.faces for cell in self.cells]
