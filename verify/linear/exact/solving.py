"""One solution of sparse linear equations, by the method that suits their numbers."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from verify.errors import Undecided
from verify.linear.budget import Budget, TooCostly
from verify.linear.exact.elimination import CONSTANT, Echelon
from verify.linear.exact.residues import Residues
from verify.linear.sparse import Matrix, Vector, all_rational, cleared, dot, sparse
from verify.scalars.number import ONE

Stage = Callable[[int], int]


def eliminate_within_budget(
    rows: Matrix, stage: Stage, budget: Budget | None = None
) -> Echelon | None:
    """The elimination, but None if it is rational and costs far more than reading the rows."""
    if not all_rational(rows):
        return Echelon(rows, stage, budget)
    allowance = Budget(1e6 + 30 * sum(map(len, rows)), budget)
    with suppress(TooCostly):
        return Echelon(rows, stage, allowance)
    return None


def solve(
    equations: Matrix,
    guess: Vector | None = None,
    stage: Stage = lambda column: 0,
    budget: Budget | None = None,
) -> Vector | None:
    """A solution, or None if there seems to be none. Columns of a lower stage are solved for
    first, and those that stay free keep their guess."""
    free = {**(guess or {}), CONSTANT: ONE}
    if not (echelon := eliminate_within_budget(equations, stage, budget)):
        try:
            pivoted = Pivoted(equations, stage, budget)
            return _finished(pivoted.complete(free, budget)) if pivoted.seem_consistent else None
        except TooCostly:
            raise
        except Undecided:
            echelon = Echelon(equations, stage, budget)
    return _finished(echelon.complete(free)) if echelon.consistent else None


def _finished(solution: Vector) -> Vector:
    del solution[CONSTANT]
    return solution


def solves(equations: Matrix, values: Vector) -> bool:
    """Whether rational equations hold. The values include that of CONSTANT."""
    multiple, _ = cleared(values)
    return not any(dot(row, multiple) for row in equations)


class Pivoted:
    """Rational equations with a nonsingular square part, which is very likely the largest."""

    def __init__(self, equations: Matrix, stage: Stage, budget: Budget | None = None) -> None:
        self.equations = equations
        if budget:
            budget.spend(sum(600 + 50 * len(row) for row in equations))
        found = Residues(equations, stage, budget)
        self.seem_consistent = found.consistent
        self.solved = {column: k for k, column in enumerate(found.solved)}
        self._rows = [equations[i] for i in found.pivot_rows]

    def complete(self, free: Vector, budget: Budget | None = None) -> Vector:
        """The solution with these values in the free columns, confirmed by substitution."""
        known = sparse({c: value for c, value in free.items() if c not in self.solved})
        right = [-dot(row, known) for row in self._rows]
        known |= sparse(dict(zip(self.solved, self._square.solve(right, budget or Budget()))))
        if not solves(self.equations, known):
            raise Undecided("a proposed solution was not confirmed")
        return known

    @cached_property
    def _square(self) -> Any:
        from verify.linear.guesses.digits import Factorised

        at = self.solved
        return Factorised([{at[c]: a for c, a in r.items() if c in at} for r in self._rows])
