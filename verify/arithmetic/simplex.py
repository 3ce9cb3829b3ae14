"""Feasibility of sparse linear systems with sign constraints, over any scalars.

pycddlib is dense and rational. This simplex method also takes irrational data, and starts from a
guess, which is what makes degenerate models with hundreds of rows cheap.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import count

from verify.arithmetic.elimination import CONSTANT, Echelon, kernel
from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Vector, add_to, dot, scaled, sparse, support


class _Tableau:
    """Equations with a lower bound on some unknowns. Nonbasic unknowns always respect theirs."""

    def __init__(self, echelon: Echelon, lower: dict[int, Scalar], start: Vector) -> None:
        self.echelon, self.lower = echelon, lower
        self.rows = echelon.expressions(c for c in echelon.solved if c in lower)
        self.values = {**lower, **start, CONSTANT: ONE}
        self._update()

    def _update(self) -> None:
        for basic, row in self.rows.items():
            self.values[basic] = dot(row, self.values)

    def conflict(self) -> list[int] | None:
        """Pivot to feasibility, or return unknowns whose bounds cannot all hold."""
        for pivots in count():
            short = [b for b in self.rows if sign(self.values[b] - self.lower[b]) < 0]
            if not short:
                break
            # Short rows fill in least; Bland's rule takes over to rule out cycling.
            bland = pivots > 200 + len(self.rows)
            basic = min(short) if bland else min(short, key=lambda b: len(self.rows[b]))
            signs = {c: sign(a) for c, a in self.rows[basic].items() if c != CONSTANT}
            movable = [
                c
                for c, direction in signs.items()
                if direction > 0 or (direction < 0 and sign(self.values[c] - self.lower[c]) > 0)
            ]
            if not movable:
                return [basic, *(c for c in signs if signs[c])]
            entering = min(movable) if bland else min(movable, key=self._occurrences)
            self._pivot(basic, entering)
        return None

    def _occurrences(self, column: int) -> int:
        return sum(column in row for row in self.rows.values())

    def _pivot(self, basic: int, entering: int) -> None:
        row = self.rows.pop(basic)
        pivot = row.pop(entering)
        row[basic] = -ONE
        row = scaled(row, -ONE / pivot)
        self.values[basic] = self.lower[basic]
        for other, target in self.rows.items():
            if entering in target:
                add_to(target, row, target.pop(entering))
                self.values[other] = dot(target, self.values)
        self.rows[entering] = row
        self.values[entering] = dot(row, self.values)

    def fix_at_zero(self, columns: list[int]) -> None:
        """Drop a basic unknown and the nonbasic ones of its row."""
        del self.rows[columns[0]]
        for column in columns:
            self.values[column] = ZERO
            for row in self.rows.values():
                row.pop(column, None)
        self._update()

    def solution(self) -> Vector:
        return self.echelon.complete(self.values)


def nonnegative_solution(
    equations: Iterable[Vector],
    signed: Collection[int],
    guess: Vector | None = None,
) -> Vector | None:
    """A solution that is nonnegative in the `signed` columns and near the guess, if one exists."""
    start = {c: v for c, v in (guess or {}).items() if c not in signed or sign(v) > 0}
    echelon = Echelon(equations, lambda c: (c in signed) * (1 + (c not in start)))
    if not echelon.consistent:
        return None
    solution = echelon.complete({**start, CONSTANT: ONE})
    if any(sign(solution.get(column, ZERO)) < 0 for column in signed):
        tableau = _Tableau(echelon, dict.fromkeys(signed, ZERO), start)
        if tableau.conflict():
            return None
        solution = tableau.solution()
    del solution[CONSTANT]
    return solution


def largest_support(equations: Iterable[Vector], signed: Collection[int]) -> Vector:
    """A solution of homogeneous equations that is at least 1 in every signed column that can be
    positive at all, and 0 in the other signed columns."""
    tableau = _Tableau(Echelon(equations, lambda c: c in signed), dict.fromkeys(signed, ONE), {})
    # A conflict says that a positive combination of signed unknowns is zero, so each of them is.
    while columns := tableau.conflict():
        tableau.fix_at_zero(columns)
    solution = tableau.solution()
    del solution[CONSTANT]
    return sparse(solution)


def nonzero_solution(
    equations: Sequence[Vector],
    signed: Collection[int],
    width: int,
    image: Callable[[Vector], Vector],
) -> Vector | None:
    """A solution of homogeneous equations, nonnegative in the signed columns, whose image under a
    linear map has the largest possible support. None if that is empty."""
    interior = largest_support(equations, signed)
    zeros = [{column: ONE} for column in signed if column not in interior]
    solution, seen = dict(interior), support(image(interior))
    for direction in kernel([*equations, *zeros], width):
        if (change := support(image(direction))).keys() - seen.keys():
            # Enough of the interior point restores the signs, and some multiple cancels nothing.
            if any(column in signed for column in direction):
                add_to(direction, interior, 1 + dot(direction, direction))
                change = support(image(direction))
            factor = next(
                k
                for k in count(1)
                if all(sign(seen.get(j, ZERO) + k * a) for j, a in change.items())
            )
            add_to(solution, direction, factor)
            add_to(seen, change, factor)
    return solution if seen else None
