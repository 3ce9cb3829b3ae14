"""q(x) = w max(A x + c). With the rows a and −a it is w |a·x + c|."""

from collections.abc import Sequence

from verify.convex.function import Point, positive
from verify.convex.kind import Kind
from verify.convex.pieces import Piece, piece_name
from verify.convex.polyhedral_sum import PolyhedralSum
from verify.errors import InputError
from verify.linear.sparse import Vector, scaled, sparse
from verify.scalars.number import ONE, Scalar


class MaxAffine(PolyhedralSum):
    def __init__(
        self, A: Sequence[Point], c: Point, weight: Scalar = ONE, name: str = "max"
    ) -> None:
        if len({len(row) for row in A}) != 1 or len(A) != len(c):
            raise InputError("a maximum needs rows of one length, and a constant for each")
        w = positive(weight, "a weight")
        pieces = [
            Piece(piece_name(name, k), scaled(sparse(row), w), w * constant, term=0)
            for k, (row, constant) in enumerate(zip(A, c), 1)
        ]
        super().__init__(len(A[0]), pieces)


class MaxTerm(Kind):
    name, arity = "max", None

    def pieces(self, size: int) -> dict[str, Vector]:
        return {str(k + 1): {k: ONE} for k in range(size)}


KIND = MaxTerm()
