"""Copositivity on a small polyhedral cone, by brute force."""

from itertools import combinations

from verify.testing.faces import Face, generators
from verify.testing.linear import Matrix, is_definite, principal, take


def is_positive_on(A: Matrix, faces: list[Face]) -> bool:
    """Whether uᵀAu > 0 on a cone without 0.

    By Cottle, Habetler and Lemke, a smallest principal submatrix that is not strictly copositive
    has a determinant of at most zero and a positive adjugate.
    """
    if is_definite(A, faces[-1].span):
        return True
    (lines, rays), S = generators(faces), A + A.transpose()
    if not is_definite(S, lines):
        return False
    lowest = rays - lines * (lines.transpose() * S * lines).inv() * lines.transpose() * S * rays
    M = lowest.transpose() * S * lowest
    sizes = range(1, faces[-1].span.ncols() - lines.ncols() + 1)
    blocks = (principal(M, I) for k in sizes for I in combinations(range(M.nrows()), k))
    return not any(block.det() <= 0 and _has_positive_adjugate(block) for block in blocks)


def _has_positive_adjugate(M: Matrix) -> bool:
    others = [[k for k in range(M.nrows()) if k != i] for i in range(M.nrows())]
    return all(
        take(take(M, rows).transpose(), columns).det() * (-1) ** (i + j) > 0
        for i, rows in enumerate(others)
        for j, columns in enumerate(others)
    )
