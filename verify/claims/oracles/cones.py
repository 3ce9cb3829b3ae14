"""Quadratic forms and linear systems on small polyhedral cones, by brute force."""

from itertools import combinations

from verify.testing import linear
from verify.testing.faces import Face
from verify.testing.linear import Matrix, take


def generators(faces: list[Face]) -> tuple[Matrix, Matrix]:
    """The lines and the extreme rays of the cone with these faces, as columns."""
    lines = faces[0].span
    rays = [face.inside for face in faces if face.span.ncols() == lines.ncols() + 1]
    return lines, linear.from_columns(rays, lines.nrows())


def _principal(M: Matrix, indices: tuple[int, ...] | range) -> Matrix:
    return take(take(M, indices).transpose(), indices)


def is_definite(A: Matrix, Z: Matrix) -> bool:
    """Whether uᵀAu > 0 on rge Z, by Sylvester's criterion."""
    M = Z.transpose() * (A + A.transpose()) * Z
    return all(_principal(M, range(k + 1)).det() > 0 for k in range(M.nrows()))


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
    blocks = (_principal(M, I) for k in sizes for I in combinations(range(M.nrows()), k))
    return not any(block.det() <= 0 and _has_positive_adjugate(block) for block in blocks)


def _has_positive_adjugate(M: Matrix) -> bool:
    others = [[k for k in range(M.nrows()) if k != i] for i in range(M.nrows())]
    return all(
        take(take(M, rows).transpose(), columns).det() * (-1) ** (i + j) > 0
        for i, rows in enumerate(others)
        for j, columns in enumerate(others)
    )
