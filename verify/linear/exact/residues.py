"""The pivots of a rational matrix, from an elimination modulo a prime."""

from collections.abc import Callable, Iterable

from flint import nmod, nmod_mat

from verify.errors import Undecided
from verify.linear.budget import Budget
from verify.linear.exact.elimination import CONSTANT, Echelon
from verify.linear.sparse import Vector
from verify.scalars.number import ONE, Scalar

_PRIME = 738905609893123


class Residues(Echelon):
    """The `pivot_rows` and `solved` columns meet in a matrix that is nonsingular over the rationals
    too. That no larger one exists is only very likely.
    """

    def __init__(
        self,
        rows: Iterable[Vector],
        stage: Callable[[int], int] = lambda column: 0,
        budget: Budget | None = None,
    ) -> None:
        try:
            images = [{c: nmod(a, _PRIME) for c, a in row.items()} for row in rows]
        except ZeroDivisionError:
            raise Undecided("a denominator is a multiple of the prime in use") from None
        super().__init__(images, stage, budget)

    _are_rational = staticmethod(lambda matrix: True)

    def _price(self, *samples: Scalar) -> float:
        return 8

    def _finish_densely(self, allowed: set[int]) -> None:
        rows = [i for i, row in self._rows.items() if row]
        held = (c for c, holders in self._holders.items() if holders and c != CONSTANT)
        columns = [*sorted(held, key=self._stage), CONSTANT]
        self._budget.spend(len(rows) * len(columns) * min(len(rows), len(columns)) / 100)
        position = {c: k for k, c in enumerate(columns)}
        matrix = nmod_mat(len(rows), len(columns), _PRIME)
        for k, i in enumerate(rows):
            for c, a in self._rows[i].items():
                matrix[k, position[c]] = a
        leading = [columns[k] for k in _leading_columns(matrix)]
        self.solved |= {c: {} for c in leading if c != CONSTANT}
        if len(leading) < len(rows):
            rows = [rows[k] for k in _leading_columns(matrix.transpose())]
        self.pivot_rows += rows
        self._rows = {0: {CONSTANT: ONE}} if CONSTANT in leading else {}
        self._holders.clear()


def _leading_columns(matrix: nmod_mat) -> list[int]:
    reduced, rank = matrix.rref()
    leading: list[int] = []
    for column in range(matrix.ncols()):
        if len(leading) < rank and reduced[len(leading), column]:
            leading.append(column)
    return leading
