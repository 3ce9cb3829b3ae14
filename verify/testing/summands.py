"""The summands ∇Gᵢ(x) ∂qᵢ(Gᵢ(x)) of a general problem, and the signs of its Newton matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate
from operator import add
from typing import Any

from flint import fmpq_poly

from verify.testing import linear
from verify.testing.block import Block, sign
from verify.testing.cone_blocks import Cone
from verify.testing.drawing import determinants
from verify.testing.linear import Matrix, above, beside, zeros
from verify.testing.local import Local, Piece
from verify.testing.maps import QuadraticMap


@dataclass(frozen=True)
class Part:
    """The planted point of `q` is G's value and its multiplier."""

    G: QuadraticMap
    q: Block


def balancing(parts: Sequence[Part]) -> Matrix:
    """The value of F that makes the planted point a solution."""
    return -reduce(add, (part.G.slope.transpose() * part.q.subgradient for part in parts))


def relations(parts: Sequence[Part]) -> list[list[Matrix]]:
    """A basis of the changes of the multipliers, parallel to the ∂qᵢ, that ∇G does not see."""
    spans = [part.q.normals for part in parts]
    images = beside(*(part.G.slope.transpose() * N for part, N in zip(parts, spans)))
    ends = list(accumulate(N.ncols() for N in spans))
    return [
        [N * linear.take(c, range(end - N.ncols(), end)) for N, end in zip(spans, ends)]
        for c in linear.columns(linear.kernel(images))
    ]


class Summands:
    """At most one part is at a cone's vertex. `rest` is the local model in x of the others."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts, n = parts, parts[0].G.slope.ncols()
        self.vertex = next((part for part in parts if part.q.is_vertex), None)
        others = (part.q.local.through(part.G.slope) for part in parts if part is not self.vertex)
        self.rest: Local = reduce(add, others, Local(zeros(0, n), zeros(0, n), zeros(n, n)))

    @property
    def cone(self) -> Cone:
        assert self.vertex and isinstance(self.vertex.q, Cone)
        return self.vertex.q

    @property
    def curvature_of_G(self) -> Matrix:
        return reduce(add, (part.G.hessian(part.q.subgradient) for part in self.parts))

    @cached_property
    def K(self) -> Local:
        """The critical cone, or at a vertex a polyhedral cone around it."""
        return self.beside(self.vertex.q.local) if self.vertex else self.rest

    def beside(self, local: Local) -> Local:
        """The model with this in place of the vertex's."""
        assert self.vertex
        return self.rest + local.through(self.vertex.G.slope)

    def faces(
        self, every_side: bool = False, isolated: bool = False
    ) -> list[tuple[Matrix, Matrix]]:
        """(Z, HZ) for each piece in x, and unless `isolated`, for a sample of a continuum.

        With `every_side`, also for the sides of kinks that only a shift of G could reach.
        """
        pieces = []
        if self.vertex:
            pieces = self.cone.isolated_pieces() if isolated else self.cone.pieces()
        models = [self.beside(Local.of([piece], [])) for piece in pieces] or [self.rest]
        return [f for K in models for f in (K.every_side if every_side else K.smooth_pieces)]

    def signs(self, A: Matrix, every_side: bool = False) -> set[int] | None:
        """The signs of det Zᵀ(A + H)Z over all pieces, or None where a continuum hides them.

        Once there is a zero, others may be missing.
        """
        found = set(map(sign, determinants(A, self.faces(every_side))))
        if not self.vertex or 0 in found:
            return found
        if linear.is_definite(A + self.K.H, self.K.faces[-1].span):
            return {1}
        cone, J = self.cone, self.vertex.G.slope
        for face in self.rest.every_side if every_side else self.rest.smooth_pieces:
            if cone.has_circle:
                # Across the circle's continuum the determinant is affine in θ.
                own = signs_at_end(A, face, J, cone, 0) | signs_at_end(A, face, J, cone, 1)
            else:
                own = {sign(_determinant(A, face, J, piece)) for piece in cone.continuum()}
            found |= own | ({0} if len(own) > 1 else set())
        return found if cone.has_circle or 0 in found else None


def signs_at_end(
    A: Matrix, face: tuple[Matrix, Matrix], J: Matrix, cone: Cone, theta: int
) -> set[int]:
    """At the cone's vertex, the Jacobians form a family with a direction on a circle and a weight
    θ from 0 to 1. For θ at one end, this set holds the sign that their determinants have in all
    directions, or 0 if one vanishes."""
    degree = 2 * J.nrows()
    values = [_determinant(A, face, J, cone.member(1, t, theta)) for t in range(degree + 1)]
    powers = [[t**k for k in range(degree + 1)] for t in range(degree + 1)]
    in_t = fmpq_poly(linear.from_rows(powers, degree + 1).solve(linear.column(values)).entries())
    at_infinity = _determinant(A, face, J, cone.member(0, 1, theta))
    # FLINT isolates each root, and gives a real one an imaginary part of exactly zero.
    if not values[0] or any(root.imag == 0 for root, _ in in_t.complex_roots()):
        return {0}
    return {sign(at_infinity)}


def _determinant(A: Matrix, face: tuple[Matrix, Matrix], J: Matrix, piece: Piece) -> Any:
    """Of the linearised equation on a face and the vertex's piece. It is positive for A = I."""
    (Z, HZ), L = face, piece.tangent_space()
    dy, dg = (linear.take(L, range(k, k + J.nrows())) for k in (0, J.nrows()))
    balance = Z.transpose() * beside(A * Z + HZ, J.transpose() * dg)
    return above(balance, beside(-J * Z, dy)).det() * sign((dy + dg).det())
