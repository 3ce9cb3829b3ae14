"""The linear relations among vectors, by the method that suits their numbers."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from verify.errors import Undecided
from verify.linear.exact.null_space import NullSpace, eliminated
from verify.linear.sparse import Matrix, Vector, all_rational
from verify.scalars.number import ONE, ZERO, sign

# In vectors, if some entries are irrational and if none is.
_MANY, _MANY_RATIONAL = 12, 20_000


def relations_among(vectors: Mapping[int, Vector]) -> NullSpace:
    """The weights w, by the vectors' keys, with Σ wᵢ vectorsᵢ = 0."""
    if floats_help(vectors.values()):
        from verify.linear.deflation import all_relations

        with suppress(Undecided):
            if (relations := all_relations(vectors)) is not None:
                return relations
    return eliminated(vectors)


def floats_help(rows: Collection[Vector]) -> bool:
    """Whether a proof in floating point is worth trying before elimination. That is fast and always
    succeeds on rationals, but balls widen in it at every step."""
    return len(rows) > _MANY_RATIONAL or (len(rows) > _MANY and not all_rational(rows))


def into_kernel(u: Vector, held: Matrix) -> Vector | None:
    """Balls that hold the vector nearest to u with held·u = 0."""
    from verify.linear.bounds.verified import enclosed_solution

    fixed = {j for row in held if len(row) == 1 for j, a in row.items() if sign(a)}
    u = {j: a for j, a in u.items() if j not in fixed}
    rows = [{j: a for j, a in row.items() if j not in fixed} for row in held]
    relations = relations_among({k: row for k, row in enumerate(rows) if row})
    spare = {k for k, relation in zip(relations.free, relations) if k in relation}
    rows = [row for k, row in enumerate(rows) if row and k not in spare]
    position = {j: p for p, j in enumerate(sorted(set().union(*rows)))}
    system: Matrix = [{p: ONE} for p in position.values()]
    for k, row in enumerate(rows, len(position)):
        system.append({position[j]: a for j, a in row.items()})
        for j, a in row.items():
            system[position[j]][k] = a
    right = [u.get(j, ZERO) for j in position] + [ZERO] * len(rows)
    solution = enclosed_solution(system, right) if rows else []
    return None if solution is None else u | dict(zip(position, solution))
