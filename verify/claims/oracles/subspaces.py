"""SCD subspaces from their definition: adjoints of tangent spaces to a graph. No prox is used."""

from verify.testing import linear
from verify.testing.linear import Matrix, above, beside, take
from verify.testing.local import Piece


def halves(L: Matrix) -> tuple[Matrix, Matrix]:
    n = L.nrows() // 2
    return take(L, range(n)), take(L, range(n, 2 * n))


def adjoint(L: Matrix) -> Matrix:
    """L* = {(−v*; u*) : (u*; v*) ∈ L^⊥}, as its echelon basis."""
    u, v = halves(linear.complement(L))
    return linear.basis(above(-v, u))


def is_regular(L: Matrix) -> bool:
    """Whether (y*; 0) ∈ L implies y* = 0."""
    y, x = halves(L)
    return not any((y * linear.kernel(x)).entries())


def of_subdifferential(pieces: list[Piece]) -> list[Matrix]:
    """S*(∂q)"""
    return [adjoint(piece.tangent_space()) for piece in pieces]


def of_sum(pieces: list[Piece], slope: Matrix) -> list[Matrix]:
    """S*(F + ∂q), whose graph is the image of gph ∂q under (x, g) ↦ (x, F(x) + g)."""
    tangents = (halves(piece.tangent_space()) for piece in pieces)
    return [adjoint(above(dx, slope * dx + dg)) for dx, dg in tangents]


def of_split_sum(pieces: list[Piece], slope: Matrix) -> list[Matrix]:
    """S*(J), whose graph is the image of (x, d, d*) ↦ (x, d, F(x) + d*, x − d)."""
    I = linear.identity(slope.nrows())
    along_x = above(I, I * 0, slope, I)
    tangents = (halves(piece.tangent_space()) for piece in pieces)
    return [adjoint(beside(along_x, above(I * 0, dd, dg, -dd))) for dd, dg in tangents]
