"""q(x) = a sum of maxima of affine functions, under affine constraints. They may overlap freely."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from verify.convex import polyhedral_graph, projectors
from verify.convex.active_set import proximal
from verify.convex.function import ConvexFunction, Point, ProxJacobian, Subspace
from verify.convex.pieces import Piece, tight_names
from verify.errors import InputError
from verify.linear.sparse import add_to
from verify.scalars.number import ONE, ZERO, Scalar, sign


class PolyhedralSum(ConvexFunction):
    def __init__(self, size: int, pieces: Sequence[Piece]) -> None:
        self.size, self.pieces = size, list(pieces)

    def __add__(self, other: "PolyhedralSum") -> "PolyhedralSum":
        if other.size != self.size:
            raise InputError(f"cannot add functions of {self.size} and {other.size} variables")
        shift = 1 + max((piece.term or 0 for piece in self.pieces), default=0)
        moved = [p if p.term is None else replace(p, term=p.term + shift) for p in other.pieces]
        return PolyhedralSum(self.size, self.pieces + moved)

    def value(self, x: Point) -> Scalar:
        largest: dict[int, Scalar] = {}
        for piece in self.pieces:
            value = piece.at(x)
            if piece.term is not None:
                if sign(value - largest.setdefault(piece.term, value)) > 0:
                    largest[piece.term] = value
            elif sign(value) not in ((0,) if piece.is_equality else (0, -1)):
                return math.inf
        return sum(largest.values(), ZERO)

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        return proximal(self.pieces, z, gamma).x

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        """The projectors onto the spans of the faces of the critical cone, as in Lemma 2.1."""
        pieces, found = self.pieces, proximal(self.pieces, z, gamma)
        # Along a critical direction, a piece with a multiplier stays the largest of its term.
        leader = {pieces[k].term: k for k in found.multipliers if pieces[k].term is not None}
        rows = {k: dict(pieces[k].a) for k in found.active if k not in leader.values()}
        for k, row in rows.items():
            if pieces[k].term is not None:
                add_to(row, pieces[leader[pieces[k].term]].a, -ONE)
        equalities = [k for k in rows if k in found.multipliers or pieces[k].is_equality]
        for tight in projectors.faces(rows, equalities):
            normals = [rows[k] for k in projectors.independent({k: rows[k] for k in tight})]
            yield ProxJacobian(
                projectors.complement_projector(normals, self.size),
                self.size - len(normals),
                tight_names(pieces, [*tight, *leader.values()]),
            )

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        return polyhedral_graph.subspaces(self.pieces, d, d_star)
