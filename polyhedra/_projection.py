"""Exact Euclidean projection by the dual active-set method of Goldfarb and Idnani (1983).

Start at z and enforce one violated row at a time, releasing rows whose multiplier falls to zero.
The active rows stay independent and the distance from z grows with every row enforced, so no
active set returns: the method is finite however degenerate, redundant or repeated the rows are.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_mat, fmpz

from polyhedra._numbers import Rows, Vector, from_flint, to_flint, to_integer_column

_ZERO = fmpq(0)
_REMEMBERED_SPLITS = 512


class EmptyError(ValueError):
    """The polyhedron is empty: `rows` of A and `equality_rows` of A_eq contradict each other."""

    def __init__(self, rows: Iterable[int] = (), equality_rows: Iterable[int] = ()) -> None:
        self.rows, self.equality_rows = tuple(sorted(rows)), tuple(sorted(equality_rows))
        super().__init__(self.rows, self.equality_rows)

    def __str__(self) -> str:
        names = [f"A[{i}]" for i in self.rows] + [f"A_eq[{i}]" for i in self.equality_rows]
        return f"the polyhedron is empty: no point satisfies {' and '.join(names) or 'its rows'}"


@dataclass(frozen=True)
class Projection:
    """The nearest point to z, with z − point = Aᵀ multipliers + A_eqᵀ equality_multipliers.

    The multipliers are nonnegative, and zero on rows that are slack.
    """

    point: Vector
    multipliers: Vector
    equality_multipliers: Vector


class _Block:
    """Rows that share no variable with the others. Those numbered from m on are equalities."""

    def __init__(
        self, A: Rows, b: Vector, m: int, row_numbers: list[int], columns: list[int]
    ) -> None:
        self.row_numbers, self.columns, self.m = row_numbers, columns, m
        self.inequality_count = sum(i < m for i in row_numbers)
        self.rows = [to_flint([A[i][j] for j in columns]) for i in row_numbers]
        self.A = fmpq_mat(self.rows)
        self.b = fmpq_mat(len(row_numbers), 1, to_flint([b[i] for i in row_numbers]))
        self.splits: dict[tuple[int, ...], tuple[list[fmpq], fmpq_mat, fmpq]] = {}

    def split(self, row: int, active: Iterable[int]) -> tuple[list[fmpq], fmpq_mat, fmpq]:
        """Write the row as Nᵀr + d with d orthogonal to the active rows N; return r, d and d·d.

        This does not depend on z, so later projections reuse it.
        """
        key = (row, *active)
        known = self.splits.get(key)
        if known is None:
            d = fmpq_mat(len(self.columns), 1, self.rows[row])
            weights = []
            if len(key) > 1:
                N = fmpq_mat([self.rows[i] for i in key[1:]])
                transposed = N.transpose()
                r = (N * transposed).solve(N * d)
                d, weights = d - transposed * r, r.entries()
            if len(self.splits) >= _REMEMBERED_SPLITS:
                self.splits.clear()
            known = self.splits[key] = weights, d, (d.transpose() * d)[0, 0]
        return known

    def enforce(self, row: int, excess: fmpq, x: fmpq_mat, active: dict[int, fmpq]) -> fmpq_mat:
        """Move x onto a row that it misses by `excess`, updating the active rows' multipliers."""
        multiplier = _ZERO
        while True:
            weights, d, length = self.split(row, active)
            step = excess / length if length else None
            released = None
            for (i, held), weight in zip(active.items(), weights):
                if i < self.inequality_count and weight > _ZERO:
                    limit = held / weight
                    if step is None or limit < step:
                        step, released = limit, i
            if step is None:
                if not excess:  # an equality that the earlier ones imply
                    return x
                involved = [row, *(i for i, weight in zip(active, weights) if weight)]
                blamed = [self.row_numbers[i] for i in involved]
                raise EmptyError(
                    (i for i in blamed if i < self.m), (i - self.m for i in blamed if i >= self.m)
                )
            for i, weight in zip(active, weights):
                active[i] -= step * weight
            multiplier += step
            x = x - d * step
            if released is None:
                active[row] = multiplier
                return x
            excess -= step * length
            del active[released]

    def project(self, z: list[Fraction]) -> tuple[fmpq_mat, dict[int, fmpq], fmpz]:
        """The point and the active rows' multipliers, both times a scale; and that scale.

        Clearing z's denominators first spares every step the gcds of long numbers.
        """
        x, scale = to_integer_column(z)
        b = self.b * scale
        active: dict[int, fmpq] = {}
        # Equalities go first: with no inequality active yet, a step may have either sign.
        for row in range(self.inequality_count, len(self.rows)):
            x = self.enforce(row, (self.A * x - b)[row, 0], x, active)
        while True:
            excesses = (self.A * x - b).entries()
            worst = max(excesses)
            if worst <= _ZERO:
                return x, active, scale
            x = self.enforce(excesses.index(worst), worst, x, active)


def _independent_blocks(rows: Rows) -> list[tuple[list[int], list[int]]]:
    """Group the rows that are linked by shared variables: (row numbers, columns) for each group."""
    groups: list[tuple[list[int], set[int]]] = []
    for number, row in enumerate(rows):
        members, columns = [number], {j for j, value in enumerate(row) if value}
        apart = []
        for group in groups:
            if columns.isdisjoint(group[1]):
                apart.append(group)
            else:
                members += group[0]
                columns |= group[1]
        groups = [*apart, (members, columns)]
    return [(sorted(members), sorted(columns)) for members, columns in groups]


class Projector:
    """Projects onto one polyhedron, block by block, so that a box costs one step a variable."""

    def __init__(self, A: Rows, b: Vector, A_eq: Rows, b_eq: Vector) -> None:
        rows, bounds = A + A_eq, b + b_eq
        self.m, self.row_count = len(A), len(rows)
        self.blocks = [_Block(rows, bounds, self.m, *block) for block in _independent_blocks(rows)]

    def point(self, z: Vector, multipliers: list[fmpq] | None = None) -> Vector:
        """The projection of z. Nonzero multipliers are written to `multipliers`, if given."""
        point = list(z)
        for block in self.blocks:
            x, active, scale = block.project([z[j] for j in block.columns])
            if active:
                for j, value in zip(block.columns, from_flint((x / scale).entries())):
                    point[j] = value
            if multipliers is not None:
                for i, multiplier in active.items():
                    multipliers[block.row_numbers[i]] = multiplier / scale
        return tuple(point)

    def projection(self, z: Vector) -> Projection:
        found = [_ZERO] * self.row_count
        point = self.point(z, found)
        multipliers = from_flint(found)
        return Projection(point, multipliers[: self.m], multipliers[self.m :])
