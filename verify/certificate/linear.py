"""The checker's own linear algebra, which branches only on proved signs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from flint import arb_mat

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, is_rational, sign, to_float
from verify.arithmetic.sparse import (
    Matrix,
    Vector,
    add_to,
    combination,
    dot,
    scaled,
    sparse,
    transpose,
)
from verify.errors import Undecided

MAX_RAYS = 500
MAX_DENSE = 500
# The multiplications allowed in one elimination.
MAX_STEPS = 10**7
Ray = tuple[Vector, frozenset[int]]


def identity(size: int) -> Matrix:
    return [{j: ONE} for j in range(size)]


def is_nonzero(vector: Vector) -> bool:
    return _pivot(vector) is not None


def restrict(A: Matrix, Z: Matrix) -> Matrix:
    """ZᵀAZ"""
    columns = transpose(Z, len(A))
    return [combination(combination(z, A), columns) for z in Z]


def in_balls(rows: Matrix) -> arb_mat:
    if len(rows) > MAX_DENSE:
        raise Undecided(f"a dense matrix would have more than {MAX_DENSE} rows")
    return arb_mat([[ball(row.get(j, ZERO)) for j in range(len(rows))] for row in rows])


def _pivot(values: Vector, cost: Callable[[int], int] = lambda k: 0) -> int | None:
    """The place of a value that is proved nonzero, or None if all are proved zero."""

    def preference(k: int) -> tuple[int, float]:
        return (0, cost(k)) if is_rational(values[k]) else (1, -abs(to_float(values[k])))

    doubt = None
    for k in sorted(values, key=preference):
        try:
            if sign(values[k]):
                return k
        except Undecided as error:
            doubt = error
    if doubt:
        raise doubt
    return None


def _counted(steps: int) -> int:
    if steps > MAX_STEPS:
        raise Undecided(f"an elimination takes more than {MAX_STEPS:,} steps")
    return steps


def narrow(basis: Matrix, rows: Iterable[Vector]) -> Matrix:
    """A basis of the vectors in the span of `basis` on which all rows vanish."""
    kept, steps = {k: dict(z) for k, z in enumerate(basis)}, 0
    users: dict[int, set[int]] = defaultdict(set)
    for k, z in kept.items():
        for j in z:
            users[j].add(k)
    for row in sorted(rows, key=len):
        values = {k: dot(row, kept[k]) for k in {k for j in row for k in users[j] if k in kept}}
        if (pivot := _pivot(values, lambda k: len(kept[k]))) is not None:
            z, size = kept.pop(pivot), values.pop(pivot)
            steps = _counted(steps + len(z) * len(values))
            for k, value in sparse(values).items():
                add_to(kept[k], z, -value / size)
                for j in z:
                    users[j].add(k)
    return list(kept.values())


def relations(vectors: Sequence[Vector], size: int) -> Matrix:
    """A basis of the weights that combine the vectors to zero."""
    return narrow(identity(len(vectors)), transpose(vectors, size))


def determinant_sign(H: Matrix) -> int:
    with suppress(Undecided):
        return sign(in_balls(H).det()) if H else 1
    rows, columns, result, steps = [dict(row) for row in H], list(range(len(H))), 1, 0
    for i, row in enumerate(rows):
        if (j := _pivot(row)) is None:
            return 0
        pivot = row.pop(j)
        result *= sign(pivot) * (-1 if columns.index(j) % 2 else 1)
        columns.remove(j)
        for below in (below for below in rows[i + 1 :] if j in below):
            steps = _counted(steps + len(row))
            add_to(below, row, -below.pop(j) / pivot)
    return result


def definiteness(S: Matrix) -> int:
    """The sign of the least eigenvalue of a symmetric matrix. Balls are tried first, since
    fractions swell."""
    with suppress(Undecided):
        return _by_schur_complements([{j: ball(a) for j, a in row.items()} for row in S])
    return _by_schur_complements(S)


def _by_schur_complements(S: Matrix) -> int:
    rows, least, steps = {i: dict(row) for i, row in enumerate(S)}, 1, 0
    for i in sorted(rows, key=lambda i: len(S[i])):
        whole = rows.pop(i)
        pivot: Scalar = whole.get(i, ZERO)
        row = {j: a for j, a in whole.items() if j in rows}
        side = sign(pivot)
        if side < 0 or (side == 0 and is_nonzero(row)):
            return -1
        least, steps = min(least, side), _counted(steps + len(row) ** 2)
        for j, a in row.items() if side else ():
            add_to(rows[j], row, -a / pivot)
    return least


def generators(basis: Matrix, rows: Sequence[Vector]) -> tuple[Matrix, list[Ray]]:
    """The lines and extreme rays of {u in the span of `basis` : row·u <= 0 for each row}.

    Each ray comes with the rows that vanish on it. This is Motzkin's double description method.
    """
    lines = list(basis)
    rays: list[Ray] = []
    for i, row in enumerate(rows):
        if (k := _pivot({k: dot(row, z) for k, z in enumerate(lines)})) is not None:
            line = lines.pop(k)
            new = scaled(line, -ONE / dot(row, line))
            lines = [_onto(row, z, new) for z in lines]
            rays = [(_onto(row, r, new), tight | {i}) for r, tight in rays]
            rays.append((new, frozenset(range(i))))
            continue
        sides: dict[int, list[Ray]] = {-1: [], 0: [], 1: []}
        for ray in rays:
            sides[sign(dot(row, ray[0]))].append(ray)
        kept = sides[-1] + [(r, tight | {i}) for r, tight in sides[0]]
        for outside, first in sides[1]:
            for inside, second in sides[-1]:
                common = first & second
                if sum(common <= tight for _, tight in rays) == 2:
                    kept.append((_onto(row, outside, inside), common | {i}))
            if len(kept) > MAX_RAYS:
                raise Undecided(f"a cone has more than {MAX_RAYS} rays")
        rays = kept
    return lines, rays


def _onto(row: Vector, u: Vector, along: Vector) -> Vector:
    """Move u along a direction until the row vanishes on it."""
    return combination({0: ONE, 1: -dot(row, u) / dot(row, along)}, [u, along])


def is_polar(v: Vector, basis: Matrix, rows: Sequence[Vector]) -> bool:
    """Whether v·u <= 0 on the cone of `generators`."""
    if not any(sign(dot(v, z)) for z in basis):
        return True
    lines, rays = generators(basis, rows)
    return not any(sign(dot(v, z)) for z in lines) and all(sign(dot(v, r)) <= 0 for r, _ in rays)
