"""Ranks and curvatures in floating point, for matrices whose entries have errors.

Nothing here is a proof. Rows and columns are scaled until the errors have one size, and a singular
value or an eigenvalue counts as zero below `ZERO`, which is ten times that size.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.linalg import qr, solve_triangular

from verify.errors import Undecided
from verify.linear.bounds.bounded import Bounded, equilibrate
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.dependent_columns import damping, orthonormal_basis, spare_columns
from verify.linear.sparse import Vector

# No entry is taken to be known better than this, relatively.
RESOLUTION = 1e-12
ZERO = 10 * RESOLUTION
# Below this share of its largest entry, an entry of a null vector is rounding error.
_NOISE = 1e-9
_MAX_DENSE = 4e7
_PEELINGS = 3
Row = dict[int, float]


def measured(rows: Sequence[Vector], width: int) -> Bounded:
    matrix = Bounded.of(rows, width)
    return Bounded(matrix.middle, sp.csr_array(matrix.radius + RESOLUTION * abs(matrix.middle)))


def scales(matrix: Bounded) -> tuple[Floats, Floats]:
    """The factors for rows and columns that bring the largest error of each near `RESOLUTION`."""
    return equilibrate(matrix.radius / RESOLUTION)


@dataclass(frozen=True)
class NearNullSpace:
    """A basis of the null space, in which each vector has minimal support. `least` estimates the
    least scaled singular value that is not zero."""

    basis: list[Row]
    least: float


def combined(basis: Sequence[Row] | Mapping[int, Row], weights: Row) -> Row:
    """Σ weights·basis, without the entries that cancel to within rounding."""
    total: Row = defaultdict(float)
    terms: Row = defaultdict(float)
    for k, weight in weights.items():
        for j, value in basis[k].items():
            total[j] += weight * value
            terms[j] += abs(weight * value)
    return {j: a for j, a in total.items() if abs(a) > _NOISE * terms[j]}


def rows_of(M: Any) -> list[Row]:
    columns, values = M.indices.tolist(), M.data.tolist()
    return [dict(zip(columns[a:b], values[a:b])) for a, b in pairwise(M.indptr.tolist())]


def kernel(matrix: Bounded, seen: int | None = None) -> NearNullSpace:
    """With `seen`, only vectors that have an entry in the first so many columns are sure to be in
    the span of the basis."""
    rows, units = scales(matrix)
    M = matrix.scaled(rows, units).middle
    if not np.isfinite(M.data).all():
        raise Undecided("a derivative is too large for floating point")
    M.data[np.abs(M.data) < RESOLUTION] = 0
    M.eliminate_zeros()
    moving, least = _moving_columns(M, matrix.shape[1] if seen is None else seen)
    places = moving.tolist()
    basis = null_basis(sp.csr_array(M[:, moving])) if places else []
    if places and not basis and least == ZERO:
        # Elimination along a long chain of rows can magnify the errors until no relation is left.
        basis = _sparse_basis(orthonormal_basis(sp.csr_array(M[:, moving]), ZERO))
    basis = [{places[k]: a * units[places[k]] for k, a in vector.items()} for vector in basis]
    return NearNullSpace([v for v in basis if seen is None or min(v) < seen], least)


def independent_rows(matrix: Bounded) -> list[int]:
    """Rows with the span of them all."""
    M = matrix.scaled(*scales(matrix)).middle
    spare, _ = spare_columns(sp.csr_array(M.T), ZERO, np.ones(M.shape[0]))
    return list(np.setdiff1d(np.arange(M.shape[0]), spare).tolist())


def _moving_columns(M: Any, seen: int) -> tuple[Any, float]:
    """The support of the null space, and the least other singular value, from one sparse LU."""
    # A column that alone has an entry in some row is zero in every null vector.
    columns = np.arange(M.shape[1])
    for _ in range(_PEELINGS):
        is_single = np.diff(M.indptr) == 1
        single = M[is_single]
        is_left = ~np.isin(np.arange(M.shape[1]), single.indices[np.abs(single.data) > 1e-3])
        if is_left.all():
            break
        M, columns = M[:, is_left], columns[is_left]
    M, is_seen = M[np.diff(M.indptr) > 0], columns < seen
    if not M.nnz:
        return columns[is_seen], 1.0
    v = np.random.default_rng(0).standard_normal(len(columns)) * is_seen
    try:
        damp = damping(M, ZERO)
        for _ in range(4):
            v = damp(v[:, None] / (np.linalg.norm(v) or 1))[:, 0]
    except Undecided:
        return columns, ZERO
    kept = float(np.linalg.norm(v))
    if kept < 0.5:
        return np.arange(0), min(ZERO * (1 / max(kept, 1e-30) - 1) ** 0.5, 1.0)
    return columns[np.abs(v) > 1e-14 * np.abs(v).max()], ZERO


def null_basis(M: Any) -> list[Row]:
    """Sparse elimination on safe pivots, then a dense QR factorisation to decide the rest."""
    solved, rest = _eliminate(rows_of(M))
    solved |= _eliminate_densely(rest)
    basis = {j: {j: 1.0} for j in range(M.shape[1]) if j not in solved}
    in_free = {j: {j: 1.0} for j in basis}
    for j, expression in reversed(solved.items()):
        in_free[j] = combined(in_free, expression)
        for free, weight in in_free[j].items():
            basis[free][j] = weight
    sizes = (max(map(abs, vector.values())) for vector in basis.values())
    return [
        {j: a / size for j, a in vector.items() if abs(a) > _NOISE * size}
        for vector, size in zip(basis.values(), sizes)
    ]


def _sparse_basis(columns: Floats) -> list[Row]:
    """A basis of the same span in which each vector is 1 in a place where the others are zero."""
    if not columns.size:
        return []
    pivots = qr(columns.T, mode="r", pivoting=True)[1][: columns.shape[1]]
    vectors = np.linalg.solve(columns[pivots].T, columns.T)
    return [{j: v[j] for j in np.flatnonzero(abs(v) > _NOISE).tolist()} for v in vectors]


def _eliminate(rows: list[Row]) -> tuple[dict[int, Row], list[Row]]:
    """Each solved column in terms of later ones, and the rows that are left."""
    holders: dict[int, set[int]] = defaultdict(set)
    for i, row in enumerate(rows):
        for j in row:
            holders[j].add(i)
    left, solved = dict(enumerate(rows)), {}
    queue = [(len(row), i) for i, row in left.items()]
    heapq.heapify(queue)
    while queue:
        length, i = heapq.heappop(queue)
        if i not in left or len(row := left[i]) != length or not row:
            continue
        safe = max(0.1 * max(map(abs, row.values())), 1e-4)
        costs = [(len(holders[j]), j) for j, a in row.items() if abs(a) >= safe]
        if not costs or (min(costs)[0] - 1) * length > 2000:
            continue
        column = min(costs)[1]
        for j in left.pop(i):
            holders[j].discard(i)
        pivot = row.pop(column)
        solved[column] = expression = {j: -a / pivot for j, a in row.items()}
        for k in holders.pop(column):
            target = left[k]
            weight = target.pop(column)
            for j, a in expression.items():
                target[j] = value = target.get(j, 0.0) + weight * a
                holders[j].add(k)
                if abs(value) < RESOLUTION:
                    del target[j]
                    holders[j].discard(k)
            heapq.heappush(queue, (len(target), k))
    return solved, [row for row in left.values() if row]


def _eliminate_densely(rows: list[Row]) -> dict[int, Row]:
    columns = sorted({j for row in rows for j in row})
    if not columns:
        return {}
    if len(rows) * len(columns) > _MAX_DENSE:
        raise Undecided("the null space is too large and dense to compute")
    position, M = {j: k for k, j in enumerate(columns)}, np.zeros((len(rows), len(columns)))
    for entries, row in zip(M, rows):
        entries[[position[j] for j in row]] = list(row.values())
    R, order = qr(M, mode="r", pivoting=True)
    # Elimination has magnified the errors somewhat.
    rank, names = int((np.abs(np.diag(R)) > 10 * ZERO).sum()), [columns[k] for k in order]
    X = -solve_triangular(R[:rank, :rank], R[:rank, rank:]) if rank else R[:0]
    return {
        names[i]: {names[rank + k]: row[k] for k in np.flatnonzero(abs(row) > _NOISE).tolist()}
        for i, row in enumerate(X)
    }
