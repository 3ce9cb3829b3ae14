"""Faces and projectors over any exact scalars.

pycddlib serves a small rational cone that is not simplicial. It first lists every ray, so other
cones are walked here, where the wait for each face is polynomial in the number of rows.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

from verify.linear.exact import dense
from verify.linear.exact.elimination import relations
from verify.linear.programs.feasibility import largest_support
from verify.linear.sparse import (
    Matrix,
    Vector,
    add_to,
    all_rational,
    combination,
    dot,
    sparse,
    support,
    transpose,
)
from verify.scalars.number import ONE

_MAX_ROWS_FOR_RAYS = 20


def faces(rows: Mapping[int, Vector], equalities: Collection[int]) -> Iterator[frozenset[int]]:
    """The tight rows of each face of {u : row·u <= 0, and = 0 for `equalities`}, largest first.

    This is Kuznetsov's Close-by-One: a face is reached only through its first new row.
    """
    width = 1 + max((j for row in rows.values() for j in row), default=-1)
    is_simplicial = len(independent(rows)) == len(rows)
    if not is_simplicial and len(rows) <= _MAX_ROWS_FOR_RAYS and all_rational([*rows.values()]):
        yield from _faces_from_rays(rows, equalities, width)
        return

    def closure(tight: frozenset[int]) -> frozenset[int]:
        if is_simplicial:
            return tight
        equations = [row if k in tight else row | {width + k: ONE} for k, row in rows.items()]
        slack = support(largest_support(equations, {width + k for k in rows if k not in tight}))
        return frozenset(k for k in rows if width + k not in slack)

    whole = closure(frozenset(equalities))
    yield whole
    stack = [(whole, sorted(rows.keys() - whole))]
    while stack:
        tight, candidates = stack[-1]
        if not candidates:
            stack.pop()
            continue
        k = candidates.pop(0)
        face = closure(tight | {k})
        if min(face - tight) == k:
            yield face
            stack.append((face, [j for j in candidates if j not in face]))


def _faces_from_rays(
    rows: Mapping[int, Vector], equalities: Collection[int], width: int
) -> Iterator[frozenset[int]]:
    from polyhedra import Cone

    table = {k: [row.get(j, 0) for j in range(width + 1)] for k, row in rows.items()}
    keys = [k for k in rows if k not in equalities]
    cone = Cone([table[k] for k in keys], [table[k] for k in equalities], ambient=width + 1)
    return (frozenset([*equalities, *(keys[i] for i in face.tight)]) for face in cone.faces())


def independent(vectors: Mapping[int, Vector]) -> list[int]:
    """The keys of a basis of the vectors' span."""
    keys = sorted(vectors)
    return [keys[k] for k in sorted(relations([vectors[key] for key in keys]).solved)]


def pseudoinverse(rows: Sequence[Vector], size: int) -> Matrix:
    """Nᵀ(NNᵀ)⁻¹ for the independent rows N."""
    gram = [[dot(a, b) for b in rows] for a in rows]
    inverse = dense.solve(
        gram, [[ONE * int(a == b) for b in range(len(rows))] for a in range(len(rows))]
    )
    assert inverse is not None
    weights = [sparse(row) for row in inverse]
    return [combination(column, weights) for column in transpose(rows, size)]


def complement_projector(rows: Sequence[Vector], size: int) -> Matrix:
    """The orthogonal projector onto the kernel of independent rows."""
    projector: Matrix = [{i: ONE} for i in range(size)]
    for target, weights in zip(projector, pseudoinverse(rows, size)):
        add_to(target, combination(weights, rows), -ONE)
    return projector
