"""The checker's own linear algebra, which branches only on proved signs."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from heapq import heappop, heappush
from math import prod

from flint import arb, arb_mat, fmpq, fmpq_mat

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, is_rational, sign, to_float
from verify.arithmetic.sparse import (
    Matrix,
    Vector,
    add_to,
    combination,
    dense,
    dot,
    scaled,
    sparse,
    transpose,
)
from verify.errors import Undecided
from verify.walk import overlapping

MAX_RAYS = 500
MAX_DENSE = 500
# The multiplications allowed in one elimination.
MAX_STEPS = 10**7
_WORTH_FLINT = 20_000
Ray = tuple[Vector, frozenset[int]]


def identity(size: int) -> Matrix:
    return [{j: ONE} for j in range(size)]


def is_nonzero(vector: Vector) -> bool:
    return _pivot(vector) is not None


def product(A: Matrix, B: Matrix) -> Matrix:
    """AB. FLINT takes over where both are nearly full."""
    work = sum(len(B[k]) for row in A for k in row)
    if work > _WORTH_FLINT:
        columns = sorted({j for row in B for j in row})
        kinds = {type(a) for row in (*A, *B) for a in row.values()}
        if 20 * work > len(A) * len(B) * len(columns) and kinds <= {fmpq, arb}:
            full = arb_mat if arb in kinds else fmpq_mat
            left = full([dense(row, len(B)) for row in A])
            right = full([[row.get(j, ZERO) for j in columns] for row in B])
            return [sparse(dict(zip(columns, row))) for row in (left * right).tolist()]
    return [combination(row, B) for row in A]


def restrict(A: Matrix, Z: Matrix) -> Matrix:
    """ZᵀAZ"""
    return product(product(Z, A), transpose(Z, len(A)))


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


class Echelon:
    """Gaussian elimination on sparse rows, the shortest first.

    `columns` are those with a pivot. As few as possible of them are among `last`. `pivots` has
    the pivots' values, by row and column.
    """

    def __init__(self, rows: Iterable[Vector], width: int, last: Container[int] = ()) -> None:
        self.width, self.columns = width, dict[int, Vector]()
        self.pivots: dict[tuple[int, int], Scalar] = {}
        left, steps = {i: dict(row) for i, row in enumerate(rows) if row}, 0
        users: dict[int, set[int]] = defaultdict(set)
        for i, row in left.items():
            for j in row:
                users[j].add(i)
        queue = sorted((len(row), i) for i, row in left.items())
        while queue:
            length, i = heappop(queue)
            if i not in left or len(left[i]) != length:
                continue
            row = left.pop(i)
            for j in row:
                users[j].discard(i)
            early = {j: a for j, a in row.items() if j not in last} if last else row
            pivot = _pivot(early, lambda j: len(users[j]))
            if pivot is None and (pivot := _pivot(row, lambda j: len(users[j]))) is None:
                continue
            self.pivots[i, pivot] = row[pivot]
            # The pivot's unknown, in terms of those that are eliminated later or never.
            self.columns[pivot] = solved = scaled(row, -ONE / row.pop(pivot))
            steps = _counted(steps + len(solved) * len(users[pivot]))
            for k in users.pop(pivot):
                add_to(left[k], solved, left[k].pop(pivot))
                for j in solved:
                    (users[j].add if j in left[k] else users[j].discard)(k)
                heappush(queue, (len(left[k]), k))

    @property
    def free(self) -> list[int]:
        return [j for j in range(self.width) if j not in self.columns]

    @cached_property
    def kernel(self) -> Matrix:
        """One vector for each free column, which is 1 there and 0 in the other free ones."""
        free, steps = self.free, 0
        values: dict[int, Vector] = {j: {k: ONE} for k, j in enumerate(free)}
        for j, solved in reversed(self.columns.items()) if free else ():
            steps = _counted(steps + sum(len(values[k]) for k in solved))
            values[j] = combination(solved, values)
        return transpose((values[j] for j in range(self.width)), len(free)) if free else []

    def completed(self, free: Vector) -> Vector:
        """The vector of the kernel with these values in the free columns."""
        values = {j: a for j, a in free.items() if j not in self.columns}
        for j, solved in reversed(self.columns.items()):
            values[j] = dot(solved, values)
        return sparse(values)


def kernel(rows: Iterable[Vector], width: int) -> Matrix:
    return Echelon(rows, width).kernel


def among(vectors: Sequence[Vector], last: Container[int] = ()) -> Echelon:
    """Its `columns` pick a basis among the vectors, and its kernel has their relations."""
    rows: dict[int, Vector] = defaultdict(dict)
    for k, vector in enumerate(vectors):
        for j, a in vector.items():
            rows[j][k] = a
    return Echelon(rows.values(), len(vectors), last)


def expressed(v: Vector, vectors: Sequence[Vector]) -> Vector | None:
    """Weights that combine the vectors to v, if there are any."""
    size = len(vectors)
    echelon = among([*vectors, v], {size})
    if size in echelon.columns:
        return None
    return {k: a for k, a in echelon.completed({size: -ONE}).items() if k < size}


def narrow(basis: Matrix, rows: Sequence[Vector]) -> Matrix:
    """A basis of the vectors in the span of `basis` on which all rows vanish."""
    width = 1 + max((j for vector in (*basis, *rows) for j in vector), default=0)
    return product(kernel(product([*rows], transpose(basis, width)), len(basis)), basis)


def determinant_sign(H: Matrix) -> int:
    with suppress(Undecided):
        return sign(in_balls(H).det()) if H else 1
    pivots = Echelon(H, len(H)).pivots
    if len(pivots) < len(H):
        return 0
    cycles = overlapping(list(pivots))
    return prod(map(sign, pivots.values())) * (-1 if (len(H) - len(cycles)) % 2 else 1)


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
