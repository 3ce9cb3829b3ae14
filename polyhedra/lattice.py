"""Walk a face lattice lazily from its incidences alone, with no arithmetic on coordinates.

The algorithm is from J. Kliem and C. Stump, "A new face iterator for polyhedra and more general
finite locally branched lattices", Discrete & Computational Geometry 67 (2022).
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

__all__ = ["walk"]


def walk(
    incidences: Iterable[int], *, ray_count: int | None = None, exclude: int | None = None
) -> Iterator[int]:
    """Yield each face of a cone once, as the bitset of its extreme rays, the whole cone first.

    `incidences` has, for each facet, the bitset of the extreme rays on it. Repeated and redundant
    rows may be among them. So may rows that are tight on the whole cone, if `ray_count` is given.
    The face `exclude` and the faces inside it are left out. Memory depends on the numbers of
    facets and rays and on the dimension, never on the number of faces.
    """
    rows = list(incidences)
    if not all(isinstance(row, int) and row >= 0 for row in rows):
        raise ValueError("each incidence must be a nonnegative int, with one bit for each ray")
    whole = reduce(or_, rows, 0)
    if ray_count is not None:
        if ray_count < whole.bit_length():
            raise ValueError(f"ray_count is {ray_count}, but must be at least {whole.bit_length()}")
        whole = (1 << ray_count) - 1
    elif rows and not whole:
        whole = 1  # a half-line is the one cone whose ray lies on no facet
    visited = [] if exclude is None else [exclude]
    return _descend(whole, [row for row in rows if row != whole], visited)


def _new_facets(face: int, others: list[int], visited: list[int]) -> list[int]:
    """The largest intersections of `face` with `others` that lie in no visited face."""
    covering = visited.copy()
    for candidate in sorted([face & other for other in others], reverse=True):
        # A superset is the larger integer, so it has been seen by now.
        for cover in covering:
            if candidate & cover == candidate:
                break
        else:
            covering.append(candidate)
    return covering[len(visited) :]


def _descend(whole: int, rows: list[int], visited: list[int]) -> Iterator[int]:
    """Depth-first search. `visited` holds faces all of whose own faces have been yielded."""
    if any(whole & face == whole for face in visited):
        return
    yield whole
    pending = _new_facets(whole, rows, visited)
    stack: list[tuple[int, list[int], int]] = []
    while pending or stack:
        if pending:
            face = pending.pop()
            yield face
            if pending and (facets := _new_facets(face, pending, visited)):
                stack.append((face, pending, len(visited)))
                pending = facets
                continue
        else:
            face, pending, visited_count = stack.pop()
            del visited[visited_count:]
        visited.append(face)
