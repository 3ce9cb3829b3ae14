"""HiGHS proposes bases and values of integers in floating point, and proves nothing."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

import highspy
import numpy as np

from verify.scalars.number import Scalar, to_float

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_EITHER, _PRIMAL = 0, 4
Status = Literal["optimal", "infeasible", "unbounded", "failed"]
_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}
# The coefficients of a row, with its lower and upper bound.
FloatRow = tuple[dict[int, float], float, float]


def _run(highs: Any) -> Status:
    # HiGHS keeps a pool of workers for each calling thread. The user's own pool may have
    # another size, or have lost its workers in a fork.
    worker = threading.Thread(target=highs.run, daemon=True)
    worker.start()
    worker.join()
    return _STATUSES.get(highs.getModelStatus(), "failed")


def solve_with_integers(
    cost: Mapping[int, float],
    rows: Sequence[FloatRow],
    size: int,
    integers: Sequence[int],
    seconds: float | None,
) -> tuple[Status, list[float] | None]:
    """Minimise the cost. The point is the best that was found, or None if there is none."""
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7, "time_limit": seconds}
    for option, value in (options | {"mip_feasibility_tolerance": 1e-8}).items():
        if value is not None:
            highs.setOptionValue(option, value)
    highs.addVars(size, np.full(size, -np.inf), np.full(size, np.inf))
    highs.changeColsCost(len(cost), np.array([*cost], np.int32), np.array([*cost.values()]))
    kinds = np.full(len(integers), highspy.HighsVarType.kInteger.value, np.uint8)
    highs.changeColsIntegrality(len(integers), np.array(integers, np.int32), kinds)
    starts = np.cumsum([0, *(len(row) for row, _, _ in rows)], dtype=np.int32)[:-1]
    index = np.array([j for row, _, _ in rows for j in row], np.int32)
    values = np.array([a for row, _, _ in rows for a in row.values()])
    lower, upper = (np.array([row[k] for row in rows]) for k in (1, 2))
    added = highs.addRows(len(rows), lower, upper, len(index), starts, index, values)
    status = "failed" if added == highspy.HighsStatus.kError else _run(highs)
    if highs.getModelStatus() == highspy.HighsModelStatus.kUnboundedOrInfeasible and cost:
        status, x = solve_with_integers({}, rows, size, integers, seconds)
        return "unbounded" if x else status, None
    is_feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    has_point = is_feasible and status != "unbounded"
    return status, list(highs.getSolution().col_value) if has_point else None


@dataclass(frozen=True)
class Basis:
    """The `rows` determine the `basic` columns. Other columns are at a bound, or else are free."""

    rows: list[int]
    basic: list[int]
    at_lower: list[int]
    at_upper: list[int]


class Simplex:
    """Linear programs on one matrix, each started from the basis of the one before.

    Entries of `rows` outside `columns` are ignored.
    """

    def __init__(self, rows: Sequence[Mapping[int, Scalar]], columns: Sequence[int]) -> None:
        self.columns, self._height = columns, len(rows)
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        position = {column: k for k, column in enumerate(columns)}
        index = np.array([position.get(c, -1) for c in chain.from_iterable(rows)], np.int32)
        values = np.array([to_float(a) for row in rows for a in row.values()])
        owner = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        values, owner, index = values[index >= 0], owner[index >= 0], index[index >= 0]
        starts = np.searchsorted(owner, np.arange(len(rows))).astype(np.int32)
        # HiGHS's tolerances are absolute, so each row gets a largest entry near 1.
        largest = np.zeros(len(rows))
        np.maximum.at(largest, owner, np.abs(values))
        self.scales = np.ldexp(1.0, -np.frexp(largest)[1].clip(-1000, 1000))
        free, zero = np.full(len(columns), np.inf), np.zeros(len(rows))
        self._highs.addVars(len(columns), -free, free)
        values *= self.scales[owner]
        added = self._highs.addRows(len(rows), zero, zero, len(index), starts, index, values)
        self._is_valid = added != highspy.HighsStatus.kError

    def constrain(
        self, right: Sequence[float], lower: Mapping[int, float], upper: Mapping[int, float]
    ) -> None:
        """Ask for rows·z = right and lower <= z <= upper."""
        count, target = len(self.columns), self.scales * right
        low = np.array([lower.get(c, -np.inf) for c in self.columns])
        high = np.array([upper.get(c, np.inf) for c in self.columns])
        self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), low, high)
        rows = np.arange(self._height, dtype=np.int32)
        self._highs.changeRowsBounds(self._height, rows, target, target)

    def minimise(
        self, cost: Mapping[int, float], start: Mapping[int, float] | None = None
    ) -> Status:
        """Without a basis yet, begin with the one that the point `start` suggests."""
        if not self._is_valid:
            return "failed"
        count, weights = len(self.columns), np.array([cost.get(c, 0.0) for c in self.columns])
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), weights)
        if start:
            solution = highspy.HighsSolution()
            solution.col_value = [start.get(c, 0.0) for c in self.columns]
            self._highs.setSolution(solution)
            if (status := self._pivot(_PRIMAL, 2000 + self._height // 4)) != "failed":
                return status
            # At a very degenerate vertex, proving the start optimal is slower than starting afresh.
            self._highs.clearSolver()
        return self._pivot(_EITHER, 50 * (self._height + count))

    def _pivot(self, strategy: int, limit: int) -> Status:
        self._highs.setOptionValue("simplex_strategy", strategy)
        self._highs.setOptionValue("simplex_iteration_limit", limit)
        return _run(self._highs)

    def restart(self) -> None:
        """Forget the basis, and do without presolve, whose verdicts are the less reliable."""
        self._highs.clearSolver()
        self._highs.setOptionValue("presolve", "off")

    def basis(self) -> Basis:
        found, kinds = self._highs.getBasis(), highspy.HighsBasisStatus
        basic, lower, upper = kinds.kBasic.value, kinds.kLower.value, kinds.kUpper.value
        states = list(zip(self.columns, (status.value for status in found.col_status)))
        rows = [i for i, status in enumerate(found.row_status) if status.value != basic]
        return Basis(rows, *([c for c, s in states if s == kind] for kind in (basic, lower, upper)))

    def values(self) -> dict[int, float]:
        return dict(zip(self.columns, self._highs.getSolution().col_value))
