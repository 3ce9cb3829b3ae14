"""The indicator of a polyhedron. Its prox is the projection."""

from polyhedra import Polyhedron
from verify.convex.pieces import Piece
from verify.convex.polyhedral_sum import PolyhedralSum
from verify.linear.sparse import sparse
from verify.scalars.reading import rational


class Indicator(PolyhedralSum):
    """The rows are named D1, D2, ..., the inequalities first."""

    def __init__(self, D: Polyhedron, name: str = "D") -> None:
        pieces = [
            Piece(f"{name}{k + 1}", sparse([*map(rational, a)]), -rational(b), None, k >= len(D.A))
            for k, (a, b) in enumerate(zip(D.A + D.A_eq, D.b + D.b_eq))
        ]
        super().__init__(D.ambient, pieces)
