"""The solutions of homogeneous equations, as a basis whose vectors are computed when asked for."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

from flint import arb

from verify.errors import Undecided
from verify.linear.exact.elimination import Echelon
from verify.linear.exact.solving import Pivoted, Stage, eliminate_within_budget
from verify.linear.sparse import Matrix, Vector, add_to, all_rational
from verify.scalars.number import ONE, Rounded, Scalar, is_proved_zero

# Of a large basis, this many vectors are compared to find a short one.
_COMPARED = 12


class NullSpace(Sequence[Vector]):
    """One vector of minimal support for each free column, those likely to be short first."""

    def __init__(self, equations: Matrix, columns: list[int], solved: dict[int, Vector]) -> None:
        self.equations, self.columns, self._solved = equations, columns, solved
        self._known: dict[int, Vector] = {}

    def __len__(self) -> int:
        return len(self.columns) - len(self._solved)

    def __getitem__(self, index: Any) -> Any:
        column = self.free[index]
        if column not in self._known:
            self._known[column] = self.solution({column: ONE})
        return self._known[column]

    def solution(self, free: Vector) -> Vector:
        """The one with these values in the free columns. Only the columns reached cost time."""
        solution: Vector = {}
        sums, rank = dict(free), self._rank
        queue = [(rank.get(column, -1), column) for column in free]
        while queue:
            column = heapq.heappop(queue)[1]
            value = sums[column]
            if (not value) if self._is_rational else is_proved_zero(value):
                continue
            solution[column] = value
            for user, weight in self._users.get(column, ()):
                if user in sums:
                    sums[user] += weight * value
                else:
                    sums[user] = weight * value
                    heapq.heappush(queue, (rank[user], user))
        return solution

    @cached_property
    def reach(self) -> set[int]:
        """Columns outside which every solution is zero."""
        if not self._is_rational:
            return {column for vector in self for column in vector}
        reached = set(self.free)
        for column, expression in reversed(self._solved.items()):
            if not reached.isdisjoint(expression):
                reached.add(column)
        return reached

    def cover(self) -> Iterator[Vector]:
        """A few solutions, among which each column is nonzero that any solution moves."""
        if not self._is_rational or len(self) <= _COMPARED:
            yield from self
            return
        # Unequal values rarely cancel. Where they do, the column's own formula decides.
        first = self.solution({c: ONE + k * k % 17 for k, c in enumerate(self.free)})
        yield first
        missing = self.reach - first.keys()
        formulas = self._formulas(missing)
        for column in sorted(missing):
            if formulas[column] and column in missing:
                yield (vector := self.solution({min(formulas[column]): ONE}))
                missing -= vector.keys()

    def _formulas(self, columns: Collection[int]) -> dict[int, Vector]:
        """These solved columns, and those that they rest on, in terms of the free ones."""
        needed = set(columns)
        for column, expression in self._solved.items():
            if column in needed:
                needed.update(self.reach.intersection(expression))
        formulas: dict[int, Vector] = {column: {column: ONE} for column in self.free}
        for column, expression in reversed(self._solved.items()):
            if column in needed:
                formulas[column] = {}
                for other in self.reach.intersection(expression):
                    add_to(formulas[column], formulas[other], expression[other])
        return formulas

    @cached_property
    def _is_rational(self) -> bool:
        return all_rational(self._solved.values())

    @cached_property
    def _rank(self) -> dict[int, int]:
        return {column: k for k, column in enumerate(reversed(self._solved))}

    @cached_property
    def _users(self) -> dict[int, list[tuple[int, Scalar]]]:
        users = defaultdict(list)
        for user, expression in self._solved.items():
            for column, weight in expression.items():
                users[column].append((user, weight))
        return dict(users)

    @cached_property
    def free(self) -> list[int]:
        free = [column for column in self.columns if column not in self._solved]
        if len(free) > _COMPARED:
            # The number of chains of substitution bounds the length of a column's vector.
            chains: dict[int, float] = defaultdict(float)
            for column, expression in self._solved.items():
                count = 1 + chains[column]
                for other in expression:
                    chains[other] += count
            free.sort(key=chains.__getitem__)
        return free


class _SwollenNullSpace(NullSpace):
    """For equations whose elimination swells. Each vector takes a solve, which confirms it."""

    def __init__(self, equations: Matrix, columns: list[int], stage: Stage) -> None:
        self._pivoted = Pivoted(equations, stage)
        super().__init__(equations, columns, {column: {} for column in self._pivoted.solved})

    def solution(self, free: Vector) -> Vector:
        return self._pivoted.complete(free)

    @cached_property
    def reach(self) -> set[int]:
        return set(self.columns if self else ())

    def cover(self) -> Iterator[Vector]:
        if len(self) <= 2:
            return iter(self)
        return NullSpace(self.equations, self.columns, Echelon(self.equations).solved).cover()


def null_space(equations: Matrix, columns: Iterable[int], stage: Stage = lambda c: 0) -> NullSpace:
    """`columns` are all the unknowns, whether or not an equation holds them."""
    unknowns = list(columns)
    if not (echelon := eliminate_within_budget(equations, stage)):
        with suppress(Undecided):
            kernel = _SwollenNullSpace(equations, unknowns, stage)
            # A rank modulo a prime can be too low, so only a vector proves that there is one.
            if not kernel or kernel[0]:
                return kernel
    return NullSpace(equations, unknowns, (echelon or Echelon(equations, stage)).solved)


def eliminated(vectors: Mapping[int, Vector]) -> NullSpace:
    """The relations among the vectors, by elimination alone."""
    # Exact vectors go first, since a dependency that passes through a ball cannot be proved.
    inexact = {i for i, v in vectors.items() if {arb, Rounded} & {*map(type, v.values())}}
    return null_space(balance(vectors), vectors, inexact.__contains__)


def balance(vectors: Mapping[int, Vector]) -> Matrix:
    """The equations Σ wᵢ vectorsᵢ = 0, in unknowns that are the vectors' keys."""
    equations: dict[int, Vector] = defaultdict(dict)
    for i, vector in vectors.items():
        for j, value in vector.items():
            equations[j][i] = value
    return [equations[j] for j in sorted(equations)]


def moved_by(basis: Sequence[Vector]) -> set[int]:
    """Columns outside which all the vectors are zero."""
    return basis.reach if isinstance(basis, NullSpace) else set().union(*basis)


def short_first(basis: Iterable[Vector]) -> Iterator[Vector]:
    """All the vectors, beginning with the shortest of the first few."""
    vectors = iter(basis)
    yield from sorted(islice(vectors, _COMPARED), key=len)
    yield from vectors


def shortened(basis: Sequence[Vector]) -> Sequence[Vector]:
    """A small exact basis with shorter vectors. Cancelling one entry between two of its vectors
    gives a vector of another such basis, so each still has minimal support."""
    if not isinstance(basis, NullSpace) or len(basis) > _COMPARED or not all_rational(basis):
        return basis
    vectors, result = sorted(basis, key=len), []
    for k, vector in enumerate(vectors):
        options = [vector]
        for other in vectors[:k]:
            for ratio in {-vector[c] / other[c] for c in islice(vector.keys() & other, _COMPARED)}:
                options.append(dict(vector))
                add_to(options[-1], other, ratio)
        result.append(min(options, key=len))
    return result


def shortest(basis: Iterable[Vector]) -> Vector:
    return next(short_first(basis))
