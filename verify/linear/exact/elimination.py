"""Sparse Gaussian elimination that pivots only on entries proved nonzero."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from itertools import chain

from flint import arb, fmpq, fmpq_mat

from verify.errors import Undecided
from verify.linear.budget import Budget
from verify.linear.sparse import (
    Matrix,
    Vector,
    add_to,
    all_rational,
    dot,
    scaled,
    sparse,
    support,
    transpose,
    without,
)
from verify.scalars.number import (
    ONE,
    Rounded,
    Scalar,
    is_long_fraction,
    is_rational,
    sign,
    to_float,
)

# The column of an equation's constant term. It is never a pivot.
CONSTANT = -1
_DENSE_FROM = 24
# A solution has only a few long denominators that differ by much.
_RESCALINGS = 4


class Echelon:
    """The equations ``row · v = 0``, each solved for one column in terms of later ones.

    Columns of a lower `stage` are solved for first.
    """

    def __init__(
        self,
        rows: Iterable[Vector],
        stage: Callable[[int], int] = lambda column: 0,
        budget: Budget | None = None,
    ) -> None:
        self.solved: dict[int, Vector] = {}
        given = list(rows)
        self._stage, self._budget = stage, budget or Budget()
        self._rational = self._are_rational(given)
        self._rows = dict(enumerate(map(_nonzero if self._rational else sparse, given)))
        self.pivot_rows: list[int] = []
        stages = {c: stage(c) for c in set().union(*self._rows.values()) - {CONSTANT}}
        levels = sorted(set(stages.values()))
        if self._rational and levels:
            self._peel({column for column in stages if stages[column] == levels[0]})
        self._holders: dict[int, set[int]] = defaultdict(set)
        for i, row in self._rows.items():
            for column in row:
                self._holders[column].add(i)
        for level in levels:
            self._eliminate({c for c in self._holders if c != CONSTANT and stages[c] <= level})
        left = self._rows.values()
        self.consistent = not any(left if self._rational else map(support, left))

    _are_rational = staticmethod(all_rational)

    def complete(self, free: Vector) -> Vector:
        """The solution that has the given values in the columns not solved for."""
        values = {column: value for column, value in free.items() if column not in self.solved}
        scale, rescalings = ONE, 0
        for column, expression in reversed(self.solved.items()):
            values[column] = value = dot(expression, values)
            if rescalings < _RESCALINGS and is_long_fraction(value):
                factor = ONE * value.denominator
                values, scale = scaled(values, factor), scale * factor
                rescalings += 1
        return sparse(scaled(values, ONE / scale) if rescalings else values)

    def expressions(self, columns: Iterable[int] | None = None) -> dict[int, Vector]:
        """Solved columns in terms of free ones alone. `columns` must be the last ones solved."""
        result: dict[int, Vector] = {}
        for column in reversed(list(self.solved if columns is None else columns)):
            total: Vector = {}
            for other, weight in self.solved[column].items():
                add_to(total, result.get(other, {other: ONE}), weight)
            result[column] = total
        return result

    def kernel(self, width: int) -> Matrix:
        """A basis of the solutions: one for each free column, which is 1 in it."""
        basis = {column: {column: ONE} for column in range(width) if column not in self.solved}
        for column, expression in self.expressions().items() if basis else ():
            for free, weight in expression.items():
                if free != CONSTANT:
                    basis[free][column] = weight
        return list(basis.values())

    def _peel(self, allowed: set[int]) -> None:
        """Most rows of a large model are bounds, or hold a column alone. They need no index."""
        zeros = {
            c: i for i, row in self._rows.items() if len(row) == 1 for c in row if c != CONSTANT
        }
        if zeros:
            self.solved, self.pivot_rows = {c: {} for c in zeros}, [*zeros.values()]
            rows = ((i, without(row, zeros.keys())) for i, row in self._rows.items())
            self._rows = {i: row for i, row in rows if row}
        for i, column in lone_columns(self._rows, allowed).items():
            self._solve_for(i, column)

    def _solve_for(self, i: int, column: int) -> Vector:
        row = self._rows.pop(i)
        pivot = row.pop(column)
        factor = fmpq(-1, pivot) if type(pivot) is int else -1 / pivot
        self.solved[column] = row if factor == 1 else {c: factor * a for c, a in row.items()}
        self.pivot_rows.append(i)
        return self.solved[column]

    def _eliminate(self, allowed: set[int]) -> None:
        queue = [(len(row), i) for i, row in self._rows.items()]
        heapq.heapify(queue)
        self._pivot_singletons(sorted(allowed), allowed)
        while queue:
            length, i = heapq.heappop(queue)
            if i not in self._rows or len(self._rows[i]) != length:
                continue
            column = self._choose(i, allowed)
            if column is None:
                continue
            if self._is_dense(length, column):
                self._finish_densely(allowed)
                return
            for changed in self._pivot(i, column):
                heapq.heappush(queue, (len(self._rows[changed]), changed))
            self._pivot_singletons(list(self.solved[column]), allowed)

    def _pivot_singletons(self, candidates: list[int], allowed: set[int]) -> None:
        """A column that only one row holds changes no other row, and may leave more like it."""
        for column in candidates if self._rational else ():
            if len(self._holders.get(column, ())) == 1 and column in allowed:
                self._pivot(min(self._holders[column]), column)
                candidates += self.solved[column]

    def _choose(self, i: int, allowed: set[int]) -> int | None:
        row = self._rows[i]
        candidates = [column for column in row if column in allowed]
        if self._rational:
            return min(candidates, key=lambda c: len(self._holders[c]), default=None)
        # Large pivots keep balls narrow, and rational ones keep exact zeros visible.
        candidates.sort(key=lambda c: -abs(to_float(row[c])) * (4 if is_rational(row[c]) else 1))
        for column in candidates:
            try:
                if sign(row[column]):
                    return column
            except Undecided:
                continue
            del row[column]
            self._holders[column].discard(i)
        return None

    def _pivot(self, i: int, column: int) -> set[int]:
        for other in self._rows[i]:
            self._holders[other].discard(i)
        expression = self._solve_for(i, column)
        changed = self._holders.pop(column)
        if changed and expression:
            samples = self._rows[min(changed)][column], next(reversed(expression.values()))
            self._budget.spend(len(changed) * len(expression) * self._price(*samples))
        if self._rational:
            self._substitute_rationals(column, changed)
            return changed
        for k in changed:
            target = self._rows[k]
            add_to(target, expression, target.pop(column))
            for other in expression:
                if other in target:
                    self._holders[other].add(k)
                else:
                    self._holders[other].discard(k)
        return changed

    def _price(self, *samples: Scalar) -> float:
        """The work of one multiplication and addition of numbers like these."""
        bits = max(a.height_bits() if isinstance(a, fmpq) else 64 for a in samples)
        return float(10 + (bits / 16) ** 1.3)

    def _substitute_rationals(self, column: int, changed: set[int]) -> None:
        """The same as for other scalars, in the form that is fastest in Python."""
        terms = [(other, a, self._holders[other]) for other, a in self.solved[column].items()]
        for k in changed:
            target = self._rows[k]
            factor = target.pop(column)
            for other, a, holders in terms:
                if other not in target:
                    target[other] = factor * a
                    holders.add(k)
                elif total := target[other] + factor * a:
                    target[other] = total
                else:
                    del target[other]
                    holders.discard(k)

    def _is_dense(self, length: int, column: int) -> bool:
        height = len(self._holders[column])
        return (
            self._rational and min(length, height) >= _DENSE_FROM and 4 * height >= len(self._rows)
        )

    def _finish_densely(self, allowed: set[int]) -> None:
        """Leave the rest to FLINT, whose modular methods avoid the swell of fractions."""
        rows = [row for row in self._rows.values() if row]
        if not rows:
            return
        columns = sorted({c for row in rows for c in row} - {CONSTANT}, key=self._stage)
        columns.append(CONSTANT)
        bits = max(
            fmpq(value).height_bits() for row in rows[::_DENSE_FROM] for value in row.values()
        )
        self._budget.spend(len(rows) ** 2 * len(columns) * (16 + bits) / 30)
        reduced, rank = fmpq_mat([[row.get(c, 0) for c in columns] for row in rows]).rref()
        self._rows = {}
        self._holders.clear()
        for entries in reduced.tolist()[:rank]:
            row = {c: value for c, value in zip(columns, entries) if value != 0}
            leading = next(iter(row))
            if leading == CONSTANT:
                self._rows[0] = row
            else:
                del row[leading]
                self.solved[leading] = scaled(row, -ONE)


def lone_columns(rows: Mapping[int, Vector], allowed: Set[int]) -> dict[int, int]:
    """For each row that has one, an allowed column that no other row holds."""
    counts = Counter(chain.from_iterable(rows.values()))
    lone = {column for column, count in counts.items() if count == 1} & allowed
    return {i: min(lone.intersection(row)) for i, row in rows.items() if not lone.isdisjoint(row)}


def _nonzero(row: Vector) -> Vector:
    return dict(row) if all(row.values()) else {c: a for c, a in row.items() if a}


def kernel(rows: Iterable[Vector], width: int) -> Matrix:
    return Echelon(rows).kernel(width)


def relations(vectors: Sequence[Vector], stage: Callable[[int], int] = lambda i: 0) -> Echelon:
    """The equations Σ wᵢ vectorsᵢ = 0. The columns solved for index a basis of the vectors."""
    width = 1 + max((j for vector in vectors for j in vector), default=-1)
    # Exact vectors go first, since a dependency that passes through a ball cannot be proved.
    inexact = [any(isinstance(a, arb | Rounded) for a in v.values()) for v in vectors]
    return Echelon(transpose(vectors, width), lambda i: 2 * stage(i) + inexact[i])


def dependencies(vectors: Sequence[Vector]) -> Matrix:
    """A basis of the linear relations among the vectors, each on a minimal dependent set."""
    return [support(relation) for relation in relations(vectors).kernel(len(vectors))]
