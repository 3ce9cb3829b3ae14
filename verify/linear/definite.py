"""Whether uᵀMu is positive, with proof."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field

from flint import fmpq

from verify.errors import Undecided
from verify.linear.exact.dense import schur_complement
from verify.linear.sparse import (
    Matrix,
    Vector,
    add_to,
    all_rational,
    combination,
    dense,
    dot,
    restrict,
    scaled,
    sparse,
    support,
    symmetric_part,
    times,
)
from verify.scalars.number import ONE, ZERO, Scalar, sign
from verify.walk import overlapping

# The sizes at which a dense floating-point factorisation is worth trying first.
_FLOATS_HELP = range(16, 4000)


@dataclass(frozen=True)
class Curvature:
    """A direction with uᵀMu < 0 if there is one; otherwise a basis of those with uᵀMu = 0."""

    negative: Vector | None = None
    flat: Sequence[Vector] = field(default_factory=list)

    @property
    def semidefinite(self) -> bool:
        return self.negative is None

    @property
    def definite(self) -> bool:
        return self.negative is None and not self.flat


def curvature(matrix: Sequence[Sequence[Scalar] | Vector]) -> Curvature:
    """Classify the symmetric part of a square matrix, given by dense or sparse rows."""
    S = symmetric_part([row if isinstance(row, dict) else sparse(row) for row in matrix])
    blocks = overlapping([[i, *row] for i, row in enumerate(S)])
    if len(blocks) == 1:
        return _of_block(S)
    flat: Matrix = []
    doubt = None
    for block in blocks:
        units = [{i: ONE} for i in block]
        try:
            found = _of_block(restrict(S, units))
        except Undecided as error:
            doubt = error
            continue
        if found.negative:
            return Curvature(negative=combination(found.negative, units))
        flat += [combination(u, units) for u in found.flat]
    if doubt:
        raise doubt
    return Curvature(flat=flat)


def _of_block(S: Matrix) -> Curvature:
    if all_rational(S) and all(
        sign(2 * row.get(i, ZERO) - _length(row)) > 0 for i, row in enumerate(S)
    ):
        return Curvature()  # by diagonal dominance
    solved: dict[int, Vector] = {}
    rest = dict(enumerate(S))
    if len(S) in _FLOATS_HELP:
        from verify.linear.bounds.cholesky import definite_block

        block, guess = definite_block(S)
        if len(block) == len(S):
            return Curvature()
        if guess and sign(dot(guess, times(S, guess))) < 0:
            return Curvature(negative=guess)
        if block and sum(map(len, S)) > 12 * len(S) and all_rational(S):
            solved, rest = _eliminate_block(S, block)
    return _eliminate(solved, {i: dict(row) for i, row in rest.items()})


def _length(row: Vector) -> Scalar:
    return sum((abs(fmpq(a)) for a in row.values()), ZERO)


def _eliminate_block(S: Matrix, block: list[int]) -> tuple[dict[int, Vector], dict[int, Vector]]:
    """Minimise over the coordinates of a definite block, which leaves its Schur complement."""
    others = sorted(set(range(len(S))) - set(block))
    reduced = schur_complement([dense(row, len(S)) for row in S], block, others)
    assert reduced is not None
    corner, X = ([sparse(dict(zip(others, row))) for row in part] for part in reduced)
    return {i: scaled(row, -ONE) for i, row in zip(block, X)}, dict(zip(others, corner))


def _eliminate(solved: dict[int, Vector], rest: dict[int, Vector]) -> Curvature:
    """Symmetric elimination on positive pivots, shortest row first."""

    def extend(u: Vector) -> Vector:
        for i, expression in reversed(solved.items()):
            u[i] = dot(expression, u)
        return sparse(u)

    queue = [(len(row), i) for i, row in rest.items()]
    heapq.heapify(queue)
    while queue:
        length, i = heapq.heappop(queue)
        if i not in rest or len(rest[i]) != length:
            continue
        try:
            pivot_sign = sign(rest[i].get(i, ZERO))
        except Undecided:
            continue
        if pivot_sign < 0:
            return Curvature(negative=extend({i: ONE}))
        if pivot_sign > 0:
            pivot = rest[i][i]
            row = {j: value for j, value in rest.pop(i).items() if j in rest}
            solved[i] = scaled(row, -ONE / pivot)
            for j in row:
                add_to(rest[j], solved[i], rest[j].pop(i, ZERO))
                heapq.heappush(queue, (len(rest[j]), j))
    for i, row in rest.items():
        for j, value in support(row).items():
            if sign(row.get(i, ZERO)) == 0 == sign(rest[j].get(j, ZERO)):
                return Curvature(negative=extend({i: ONE, j: -ONE * sign(value)}))
    return Curvature(flat=[extend({i: ONE}) for i in rest])
