"""Values for the integers of a linear model that has no point. HiGHS finds them, unproved."""

import math
import time
from collections.abc import Sequence
from statistics import median_low
from typing import Any, NamedTuple, cast

from verify.errors import Cause, InputError
from verify.expression.constants import constant_value
from verify.expression.jets import Tape
from verify.linear.guesses.highs import FloatRow, solve_with_integers
from verify.model.constraints import Constraint
from verify.model.discrete import Choice, Indicator, OrderedSet
from verify.model.function import Function
from verify.model.problem import Problem
from verify.reductions.result import Settled
from verify.scalars.number import to_float

# The variables of choices are first kept within this multiple of a typical bound, and then within
# ever larger ones. A wide range at once would let HiGHS's tolerance through its big coefficients.
_ROOM = (1e2, 1e4, 1e6, 1e8)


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
    deadline, found, status = time.monotonic() + (seconds or math.inf), None, "failed"
    for room in _ROOM:
        program = _Program(problem, room)
        status, x = program.solve(deadline - time.monotonic())
        found = Found(x[: len(problem.variables)], program.notes(status)) if x else found
        is_cramped = not x or any(abs(x[j]) > program.cap / 2 for j in program.capped)
        if not (program.capped and is_cramped) or status == "unbounded":
            break
    if found:
        return found
    relaxation = solve_with_integers({}, program.relaxation, len(problem.variables), [], seconds)
    return None if relaxation[0] == "infeasible" else _without_point(status, program)


def _without_point(status: str, program: "_Program") -> Settled:
    if status == "infeasible":
        within = f" within ±{program.cap:.0e}" * bool(program.capped)
        reason = (
            f"HiGHS finds no choice of the integers that is feasible{within}, though the "
            "relaxation is feasible. That is not proved."
        )
        remedy = "Look for constraints that only fractions can meet, such as sizes that do not fit."
        return Settled("fails", reason, remedy=remedy)
    if status == "unbounded":
        reason = "HiGHS finds that the model is unbounded. That is not proved."
        remedy = "Audit the relaxation, with {relax}, to see which variables escape."
        return Settled("fails", reason, remedy=remedy)
    if status == "optimal":
        reason = "No point was given, and HiGHS's own is feasible only before it is rounded."
        remedy = "Make the big coefficients of the integer variables smaller, or give a point."
        return Settled("undecided", reason, remedy=remedy, cause=Cause.NO_SOLUTION)
    reason = "No point was given, and HiGHS found no values for the integers in the time allowed."
    return Settled("undecided", reason, cause=Cause.TIME)


class _Program:
    """The model in floats. Each choice is written with binary variables and big coefficients,
    which are right only while the `capped` variables stay within ±`cap`."""

    def __init__(self, problem: Problem, room: float) -> None:
        assert problem.discrete
        self.size, self.integers = len(problem.variables), list(problem.discrete.integers)
        relaxations = [row for choice in problem.discrete.choices for row in choice.relaxation()]
        self.relaxation = [*map(self._row, [*problem.constraints, *relaxations])]
        self.rows = list(self.relaxation)
        slopes, _ = self._affine(problem.objective or Function())
        self.cost = {j: problem.sense * slope for j, slope in slopes.items()}
        self._lower, self._upper = [-math.inf] * self.size, [math.inf] * self.size
        for slopes, low, high in self.rows:
            if len(slopes) == 1:
                [(j, a)] = slopes.items()
                low, high = sorted((low / a, high / a))
                self._lower[j], self._upper[j] = max(low, self._lower[j]), min(high, self._upper[j])
        ends = [abs(end) for _, *pair in self.rows for end in pair if 0 < abs(end) < math.inf]
        self.cap, self.capped = room * median_low(ends or [1.0]), set[int]()
        for choice in problem.discrete.choices:
            self._add(choice)

    def solve(self, seconds: float) -> tuple[str, list[float] | None]:
        """The point is solved for again with its integers rounded, and is None if that fails."""
        status, x = solve_with_integers(
            self.cost, self.rows, self.size, self.integers, max(seconds, 0.0)
        )
        if x is not None:
            pins = [({j: 1.0}, float(round(x[j])), float(round(x[j]))) for j in self.integers]
            _, x = solve_with_integers(self.cost, [*self.rows, *pins], self.size, [], None)
        return status, x

    def notes(self, status: str) -> list[str]:
        notes = ["No point was given, so HiGHS made the discrete choices."]
        if status != "optimal":
            notes.append("HiGHS was stopped at half the time limit, so better choices may exist.")
        if self.capped:
            notes.append(f"HiGHS looked for those choices only within ±{self.cap:.0e}.")
        return notes

    def _add(self, choice: Choice) -> None:
        if isinstance(choice, Indicator):
            self._add_if([choice.switch], choice.value, self._row(choice.row))
        elif isinstance(choice, OrderedSet):
            windows = {self._binary(): window for window in choice.windows()}
            self.rows.append((dict.fromkeys(windows, 1.0), 1.0, 1.0))
            for j in choice.members:
                switches = [k for k, window in windows.items() if j in window]
                self._add_if(switches, 0, ({j: 1.0}, 0.0, 0.0))
        else:
            is_on = self._binary()
            self._add_if([is_on], 1, self._row(choice.bounds))
            self._add_if([is_on], 0, ({choice.variable: 1.0}, 0.0, 0.0))

    def _binary(self) -> int:
        self.integers.append(self.size)
        self.rows.append(({self.size: 1.0}, 0.0, 1.0))
        self.size += 1
        return self.size - 1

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
        if slope * end > abs(slope) * self.cap:
            self.capped.add(j)
        return min(slope * end, abs(slope) * self.cap)

    def _row(self, row: Constraint) -> FloatRow:
        slopes, constant = self._affine(row.body)
        low = to_float(constant_value(row.lower)) if row.lower else -math.inf
        high = to_float(constant_value(row.upper)) if row.upper else math.inf
        return slopes, low - constant, high - constant

    def _affine(self, f: Function) -> tuple[dict[int, float], float]:
        slopes, constant = {j: to_float(a) for j, a in f.linear.items()}, to_float(f.constant)
        if f.rest:
            origin = dict.fromkeys(f.variables(), 0.0)
            [(value, gradient, _)] = Tape([f.rest], [""]).run(cast(Any, origin), 1, to_float)
            constant += float(value)
            slopes |= {j: slopes.get(j, 0.0) + float(a) for j, a in gradient.items()}
        return {j: a for j, a in slopes.items() if a}, constant
