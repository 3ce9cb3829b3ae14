"""What the lines of BOUNDS make of each column, with a note wherever solvers disagree."""

from typing import Any, cast

from flint import fmpq

from verify.formats.assembly import INFINITY, Bounds, finite_bounds
from verify.linear.sparse import Vector
from verify.scalars.number import ONE, ZERO
from verify.wording import named


class ColumnBounds:
    def __init__(self, notes: list[str]) -> None:
        self.integers: set[int] = set()
        self.semicontinuous: set[int] = set()
        self._lower: Vector = {}
        self._upper: Vector = {}
        self._repeated: list[int] = []
        self._notes = notes

    def add(self, kind: str, j: int, value: fmpq | None) -> None:
        if kind in ("BV", "LI", "UI", "SI"):
            self.integers.add(j)
        if kind in ("SC", "SI"):
            self.semicontinuous.add(j)
        if kind in ("LO", "LI", "FX", "MI", "FR", "BV"):
            self._set(self._lower, j, ZERO if kind == "BV" else value, -INFINITY)
        if kind in ("UP", "UI", "FX", "PL", "FR", "BV", "SC", "SI"):
            self._set(self._upper, j, ONE if kind == "BV" else value, INFINITY)

    def _set(self, ends: Vector, j: int, value: fmpq | None, absent: fmpq) -> None:
        value = absent if value is None else value
        if ends.get(j, value) != value:
            self._repeated.append(j)
        ends[j] = value

    def of(self, names: list[str]) -> list[Bounds]:
        lower, upper, notes = self._lower, self._upper, self._notes
        if self._repeated:
            notes.append(
                "Of two bounds on one side the last is used, as in SCIP. HiGHS and Gurobi keep "
                f"the first: {named(names[j] for j in self._repeated)}."
            )
        if negative := [j for j, end in upper.items() if cast(Any, end) < 0 and j not in lower]:
            lower |= dict.fromkeys(negative, -INFINITY)
            notes.append(
                "A negative upper bound with no lower bound makes the lower bound −∞ here; "
                f"some solvers keep 0: {named(names[j] for j in negative)}."
            )
        if unlisted := sorted(self.integers - lower.keys() - upper.keys()):
            upper |= dict.fromkeys(unlisted, ONE)
            notes.append(
                "Integer variables without any bound are binary, as in HiGHS, Gurobi, SCIP and "
                f"CBC. Some solvers give them no upper bound: {named(names[j] for j in unlisted)}."
            )
        return [
            finite_bounds(name, lower.get(j, ZERO), upper.get(j, INFINITY), notes)
            for j, name in enumerate(names)
        ]
