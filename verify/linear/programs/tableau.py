"""The simplex method over any scalars, for small or irrational data and where HiGHS fails."""

from collections.abc import Collection, Iterable
from itertools import count

from verify.linear.exact.elimination import CONSTANT, Echelon
from verify.linear.sparse import Vector, add_to, dot, scaled, sparse
from verify.scalars.number import ONE, ZERO, Scalar, sign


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


def pivot_to_nonnegative(
    equations: Iterable[Vector], signed: Collection[int], start: Vector
) -> Vector | None:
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


def pivot_to_largest_support(equations: Iterable[Vector], signed: Collection[int]) -> Vector:
    tableau = _Tableau(Echelon(equations, lambda c: c in signed), dict.fromkeys(signed, ONE), {})
    # A conflict says that a positive combination of signed unknowns is zero, so each of them is.
    while columns := tableau.conflict():
        tableau.fix_at_zero(columns)
    solution = tableau.solution()
    del solution[CONSTANT]
    return sparse(solution)
