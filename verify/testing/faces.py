"""The faces of a small cone by brute force, without `polyhedra`, which they are used to test."""

from dataclasses import dataclass
from itertools import combinations

from verify.testing.linear import Matrix, above, basis, beside, from_columns, kernel, take, zeros


@dataclass(frozen=True)
class Face:
    """The rows that are tight on a face, a basis of its span, and a relative interior point."""

    tight: frozenset[int]
    span: Matrix
    inside: Matrix


def cone_faces(A: Matrix, A_eq: Matrix) -> list[Face]:
    """The faces of {u : A u <= 0, A_eq u = 0}, by increasing dimension."""
    lines = kernel(above(A, A_eq))
    pointed = kernel(above(A_eq, lines.transpose()))
    rays = {tight: pointed * ray for tight, ray in _extreme_rays(A * pointed).items()}
    closed = {frozenset(range(A.nrows()))}
    for tight in rays:
        closed |= {tight & other for other in closed}
    faces = []
    for tight in sorted(closed, key=sorted):
        own = [ray for rows, ray in rays.items() if tight <= rows]
        faces.append(Face(tight, basis(beside(lines, *own)), sum(own, zeros(A.ncols()))))
    return sorted(faces, key=lambda face: face.span.ncols())


def generators(faces: list[Face]) -> tuple[Matrix, Matrix]:
    """The lines and the extreme rays of the cone with these faces, as columns."""
    lines = faces[0].span
    rays = [face.inside for face in faces if face.span.ncols() == lines.ncols() + 1]
    return lines, from_columns(rays, lines.nrows())


def _extreme_rays(A: Matrix) -> dict[frozenset[int], Matrix]:
    """Those of the pointed cone {u : A u <= 0}, each under its tight rows."""
    rays: dict[frozenset[int], Matrix] = {}
    if not A.ncols():
        return rays
    live = [i for i, row in enumerate(A.tolist()) if any(row)]
    for rows in combinations(live, A.ncols() - 1):
        line = kernel(take(A, rows))
        if line.ncols() == 1:
            values = (A * line).entries()
            if max(values) <= 0 or min(values) >= 0:
                tight = frozenset(i for i, value in enumerate(values) if not value)
                rays[tight] = line if max(values) <= 0 else -line
    return rays
