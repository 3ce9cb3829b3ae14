"""From the floats of a linear or quadratic model in memory to a problem."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpq

from verify.errors import InputError
from verify.expression.graph import Node, num
from verify.formats.agreement import Reading, require_agreement
from verify.formats.assembly import Bounds, Draft, Objective, binary_bounds
from verify.linear.sparse import Vector, sparse
from verify.model.constraints import Constraint
from verify.model.discrete import Indicator
from verify.model.function import Function
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located
from verify.scalars.number import ZERO
from verify.scalars.reading import rational
from verify.wording import named

# The solvers behind all these tools take a bound of this size for infinite.
_INFINITE = 1e20
_SAMPLE = 2000
# The two variables of a product, and its coefficient.
Product = tuple[int, int, float]


class ArrayModel:
    """Each part is added with its `value` at the point, as the tool itself computes it.

    `kinds` has a letter for each variable: C is continuous, B binary, I integer, S semicontinuous
    and N both of the last two. `x` is the point, if there is one.
    """

    def __init__(
        self,
        tool: str,
        names: Sequence[str],
        lower: Iterable[float],
        upper: Iterable[float],
        kinds: Iterable[str],
        x: Sequence[float] | None,
    ) -> None:
        if not names:
            raise InputError("the model has no variables")
        self.tool, self._readings, self._empty = tool, list[Reading](), list[str]()
        self._number, self._bounds = cache(rational), cache(_bounds)
        self.x, self._multiple = x, cache(self._multiple_of)
        self._x_array = np.array(x, float)
        self._row_names = Counter[str]()
        seen = Counter[str]()
        self.draft = draft = Draft([_numbered(name, seen) for name in names], [])
        for j, (name, low, high, kind) in enumerate(zip(names, lower, upper, kinds)):
            bounds = self._bounds_of(name, low, high)
            draft.bounds.append(binary_bounds(bounds) if kind == "B" else bounds)
            if kind in "BIN":
                draft.integers.add(j)
            if kind in "SN":
                draft.semicontinuous.add(j)

    def function(
        self,
        terms: Iterable[tuple[int, float]],
        products: Iterable[Product] = (),
        constant: float = 0.0,
    ) -> Function:
        """Terms in the same variables are added up."""
        linear: Vector = {}
        Q: dict[int, Vector] = {}
        for j, a in terms:
            linear[j] = linear.get(j, ZERO) + self._number(a)
        for i, j, a in products:
            for row, column in ((i, j), (j, i)):
                entries = Q.setdefault(row, {})
                entries[column] = entries.get(column, ZERO) + self._number(a)
        rows = {i: entries for i, row in Q.items() if (entries := sparse(row))}
        return Function(self._number(constant), sparse(linear), rows)

    def matrix_rows(self, matrix: Any) -> list[Function]:
        """The rows of a SciPy sparse matrix."""
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        distinct, places = np.unique(matrix.data, return_inverse=True)
        with located("a coefficient"):
            numbers: list[fmpq] = [*map(self._number, distinct.tolist())]
        columns, entries = matrix.indices.tolist(), [numbers[k] for k in places.tolist()]
        floats = matrix.data.tolist()
        return [
            self._multiple(columns[start], floats[start])
            if end == start + 1
            else Function(ZERO, dict(zip(columns[start:end], entries[start:end])))
            for start, end in pairwise(matrix.indptr.tolist())
        ]

    def _multiple_of(self, j: int, a: float) -> Function:
        """Most rows of a large model are bounds, and the two on one variable can share a body."""
        return Function(ZERO, {j: self._number(a)})

    def add_rows(
        self, names: Iterable[str], matrix: Any, bounds: Iterable[tuple[float, float]], values: Any
    ) -> None:
        """`values` is None without a point. NumPy compares them all, which is far quicker than
        evaluating the rows as they were read. That is left for any that differ, and a sample."""
        compared: list[float | None] = [None] * matrix.shape[0]
        if self.x is not None and compared:
            values = np.asarray(values, float)
            is_compared = ~np.isclose(matrix @ self._x_array, values, 1e-9, 1e-9)
            is_compared[:: 1 + len(values) // _SAMPLE] = True
            compared = [v if is_kept else None for v, is_kept in zip(values.tolist(), is_compared)]
        for name, body, pair, value in zip(names, self.matrix_rows(matrix), bounds, compared):
            self.add_row(name, body, *pair, value)

    def add_row(
        self, name: str, body: Function, lower: float, upper: float, value: float | None
    ) -> None:
        row = self._row(name, body, lower, upper, value)
        if body.linear or body.Q or not lower <= 0 <= upper:
            self.draft.rows.append(row)
        else:
            self._empty.append(row.name)

    def add_indicator(
        self, switch: int, on: int, name: str, body: Function, lower: float, upper: float
    ) -> None:
        """The switch is binary to these solvers, however it was declared."""
        self.draft.integers.add(switch)
        self.draft.bounds[switch] = binary_bounds(self.draft.bounds[switch])
        self.draft.choices.append(Indicator(switch, on, self._row(name, body, lower, upper, None)))

    def set_objective(self, body: Function, is_maximised: bool, value: float | None) -> None:
        self.draft.objective = Objective("objective", body, is_maximised)
        self._readings.append(("the objective", body, value))

    def note_status(self, status: str) -> None:
        self.draft.notes.append(f"The solver's own status was: {status}.")

    def problem(self, name: str | None) -> PolyhedralEquation:
        if self._empty:
            self.draft.notes.append(
                f"Constraints without a variable are left out: {named(self._empty)}."
            )
        problem = self.draft.build(PolyhedralEquation, name=name or None)
        if (x := self.x) is not None:
            require_agreement(self.tool, self._readings, x)
            with located("the model's solution"):
                problem.point = [num(self._number(value)) for value in x]
        return problem

    def _row(
        self, name: str, body: Function, lower: float, upper: float, value: float | None
    ) -> Constraint:
        name = _numbered(name, self._row_names)
        if value is not None:
            self._readings.append((f"the constraint '{name}'", body, value))
        return Constraint(name, body, *self._bounds_of(name, lower, upper))

    def _bounds_of(self, name: str, lower: float, upper: float) -> Bounds:
        if not (lower < _INFINITE and upper > -_INFINITE):
            raise InputError(f"no value of '{name}' lies between {lower} and {upper}")
        return self._bounds(lower, upper)


def ends(sense: str, right: float) -> tuple[float, float]:
    """The bounds of a row whose sense begins with <, > or =."""
    return -math.inf if sense[0] == "<" else right, math.inf if sense[0] == ">" else right


def _bounds(lower: float, upper: float) -> tuple[Node | None, Node | None]:
    return num(lower) if lower > -_INFINITE else None, num(upper) if upper < _INFINITE else None


def _numbered(name: str, seen: Counter[str]) -> str:
    """These tools let several things share a name. The second x is ``x #2``."""
    count = seen[name] = seen.get(name, 0) + 1
    return name if count == 1 else f"{name} #{count}"
