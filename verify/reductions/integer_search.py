"""Values for the integers of a linear model that has no point. HiGHS finds them, unproved."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from verify.arithmetic.highs import FloatRow, solve_with_integers
from verify.arithmetic.scalars import to_float
from verify.errors import Cause, InputError
from verify.expression.constants import constant_value
from verify.expression.jets import Tape
from verify.model.constraints import Constraint
from verify.model.discrete import Choice, Indicator, OrderedSet
from verify.model.function import Function
from verify.model.problem import Problem
from verify.reductions.result import Settled

# A variable of a choice that has no bound gets one this many times the model's largest.
_ROOM = 1e4


class Found(NamedTuple):
    x: list[float]
    notes: list[str]


def search(problem: Problem, seconds: float | None) -> Found | Settled | None:
    """A point, or the reason that there is none. None if the relaxation is infeasible."""
    assert problem.discrete
    bodies = [row.body for row in problem.constraints] + [problem.objective or Function()]
    if problem.F or problem.terms or problem.cones or any(body.degree > 1 for body in bodies):
        raise InputError(
            "the model is nonlinear and has integer variables, so it needs a point: solve it "
            "first, or give its solution; or audit its relaxation with integers='relax'"
        )
    program = _Program(problem)
    relaxation = list(program.rows)
    for choice in problem.discrete.choices:
        program.add(choice)
    status, x = solve_with_integers(
        program.cost, program.rows, program.size, program.integers, seconds
    )
    if x is not None:
        notes = ["No point was given, so HiGHS chose the integers' values."]
        if status != "optimal":
            notes.append("HiGHS was stopped at half the time limit, so better values may exist.")
        if program.is_capped:
            notes.append(f"HiGHS kept unbounded variables of choices within ±{program.cap:.0e}.")
        return Found(program.cleaned(x)[: len(problem.variables)], notes)
    if solve_with_integers({}, relaxation, len(problem.variables), [], seconds)[0] == "infeasible":
        return None
    return _without_point(status, program)


def _without_point(status: str, program: "_Program") -> Settled:
    if status == "infeasible":
        within = f" within ±{program.cap:.0e}" * program.is_capped
        reason = (
            f"HiGHS finds no choice of the integers that is feasible{within}, though the "
            "relaxation is feasible. That is not proved."
        )
        remedy = "Look for constraints that only fractions can meet, such as sizes that don't fit."
        return Settled("fails", reason, "numerical", remedy=remedy)
    if status == "unbounded":
        reason = "HiGHS finds that the model is unbounded. That is not proved."
        remedy = "Audit the relaxation, with integers='relax', to see which variables escape."
        return Settled("fails", reason, "numerical", remedy=remedy)
    reason = "No point was given, and HiGHS found no values for the integers in the time allowed."
    return Settled("undecided", reason, cause=Cause.TIME)


class _Program:
    """The model in floats. Each choice is written with binary variables and big coefficients."""

    def __init__(self, problem: Problem) -> None:
        assert problem.discrete
        self.size, self.integers = len(problem.variables), list(problem.discrete.integers)
        relaxations = [row for choice in problem.discrete.choices for row in choice.relaxation()]
        self.rows = [*map(self._row, [*problem.constraints, *relaxations])]
        slopes, _ = self._affine(problem.objective or Function())
        self.cost = {j: problem.sense * slope for j, slope in slopes.items()}
        self._lower, self._upper = [-math.inf] * self.size, [math.inf] * self.size
        for slopes, low, high in self.rows:
            if len(slopes) == 1:
                [(j, a)] = slopes.items()
                low, high = sorted((low / a, high / a))
                self._lower[j], self._upper[j] = max(low, self._lower[j]), min(high, self._upper[j])
        ends = (abs(end) for _, *pair in self.rows for end in pair if math.isfinite(end))
        self.cap, self.is_capped = _ROOM * max([1.0, *ends]), False
        # Each of these variables is zero unless one of its binary variables is 1.
        self._switches: list[tuple[int, Sequence[int]]] = []

    def add(self, choice: Choice) -> None:
        if isinstance(choice, Indicator):
            self._add_if([choice.switch], choice.value, self._row(choice.row))
        elif isinstance(choice, OrderedSet):
            windows = {self._binary(): window for window in choice.windows()}
            self.rows.append((dict.fromkeys(windows, 1.0), 1.0, 1.0))
            for j in choice.members:
                self._add_switch(j, [k for k, window in windows.items() if j in window])
        else:
            is_on = self._binary()
            self._add_if([is_on], 1, self._row(choice.bounds))
            self._add_switch(choice.variable, [is_on])

    def cleaned(self, x: list[float]) -> list[float]:
        """A big coefficient lets a little through, which would hide the branch that was chosen."""
        off = {j for j, switches in self._switches if sum(x[k] for k in switches) < 0.5}
        return [0.0 if j in off else value for j, value in enumerate(x)]

    def _binary(self) -> int:
        self.integers.append(self.size)
        self.rows.append(({self.size: 1.0}, 0.0, 1.0))
        self.size += 1
        return self.size - 1

    def _add_switch(self, j: int, switches: Sequence[int]) -> None:
        self._switches.append((j, switches))
        self._add_if(switches, 0, ({j: 1.0}, 0.0, 0.0))

    def _add_if(self, switches: Sequence[int], value: int, row: FloatRow) -> None:
        """The row holds where the switches, whose sum is 0 or 1, add up to the value."""
        slopes, low, high = row
        for side, limit in ((1, high), (-1, -low)):
            if math.isfinite(limit):
                entries = {j: side * a for j, a in slopes.items()}
                big = max(sum(self._largest(j, a) for j, a in entries.items()) - limit, 0.0)
                for k in switches:
                    entries[k] = entries.get(k, 0.0) + (big if value else -big)
                self.rows.append((entries, -math.inf, limit + big * value))

    def _largest(self, j: int, slope: float) -> float:
        end = self._upper[j] if slope > 0 else self._lower[j]
        self.is_capped |= math.isinf(end)
        return slope * end if math.isfinite(end) else abs(slope) * self.cap

    def _row(self, row: Constraint) -> FloatRow:
        slopes, constant = self._affine(row.body)
        low = to_float(constant_value(row.lower)) if row.lower else -math.inf
        high = to_float(constant_value(row.upper)) if row.upper else math.inf
        return slopes, low - constant, high - constant

    def _affine(self, f: Function) -> tuple[dict[int, float], float]:
        slopes, constant = {j: to_float(a) for j, a in f.linear.items()}, to_float(f.constant)
        if f.rest:
            origin = dict.fromkeys(f.variables(), 0.0)
            [(value, gradient, _)] = Tape([f.rest], [""]).run(origin, 1, to_float)
            constant += value
            slopes |= {j: slopes.get(j, 0.0) + a for j, a in gradient.items()}
        return {j: a for j, a in slopes.items() if a}, constant
