"""A model with its integers held at a point's values, and its choices on that point's branches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import fmpq

from verify.convex.semidefinite import Semidefinite
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.model.constraints import Constraint
from verify.model.discrete import Discrete
from verify.model.function import Function
from verify.model.problem import Problem
from verify.model.values import excesses_and_sizes
from verify.reductions.elimination import Elimination
from verify.reductions.result import Reduced, Settled
from verify.scalars.number import ONE, ZERO, Scalar, brief, is_rational, sign, to_float
from verify.scalars.reading import rational
from verify.wording import counted, named

# A value this close to an integer is that integer, as it is to most solvers.
_INTEGRALITY = 1e-5
# Solvers accept a row that is violated by this share of its bound, but by no more than the last.
_FEASIBILITY, _MAX_TOLERATED = 1.001e-6, 1e-3
# Relative to the terms of its row, a violation of this size is more than a solver's error.
_CLEAR_LEAK = 1e-4
_RELAX = "To audit the relaxation, use {relax}."


def hold(problem: Problem, point: Sequence[Node]) -> Reduced:
    """Hold the integers at the point's values, and every choice on the branch that it takes."""
    assert problem.discrete
    holding = _Holding(problem, problem.discrete, point)
    if fault := next(holding.values_out_of_place(), None):
        return replace(holding.settled(fault, point), fixed=None)
    if fault := holding.leak() or holding.broken_constraint():
        return holding.settled(fault, holding.rounded)
    return holding.reduced() if holding.elimination.kept else holding.feasible()


class _Holding:
    """`values` are those of the held variables, and `rounded` is the point with them."""

    def __init__(self, problem: Problem, discrete: Discrete, point: Sequence[Node]) -> None:
        self.discrete, self.names = discrete, problem.variables
        self.given = [constant_value(node) for node in point]
        self.x = x = [*map(to_float, self.given)]
        self.branches = [(choice, choice.nearest_branch(x)) for choice in discrete.choices]
        self.values = {j: _nearest_integer(self.given[j]) for j in discrete.integers}
        self.values |= {j: ZERO for _, branch in self.branches for j in branch.zeros}
        self.rounded = [
            graph.num(self.values[j]) if j in self.values else node for j, node in enumerate(point)
        ]
        rows = [row for _, branch in self.branches for row in branch.rows]
        self.problem = problem.made_continuous(rows)
        self._row_names = {row.name for row in self.problem.constraints}
        self.elimination = Elimination(len(x), self.values)
        self.rows = [*map(self.elimination.row, self.problem.constraints)]
        self.excesses = {row.name: _excess(row) for row in self.rows if not row.body.degree}
        self.tolerated = [name for name, excess in self.excesses.items() if _sign(excess) > 0]

    def values_out_of_place(self) -> Iterator[Settled]:
        """The integers that are fractional, and the choices that are on no branch."""
        gaps = {j: abs(self.x[j] - round(self.x[j])) for j in self.discrete.integers}
        if off := sorted((j for j in gaps if gaps[j] > _INTEGRALITY), key=lambda j: -gaps[j]):
            j, others = off[0], [self.names[j] for j in off[1:]]
            reason = f"'{self.names[j]}' must be an integer, but is {self.x[j]:.10g}."
            if others:
                reason += f" Also fractional: {named(others)}."
            remedy = f"Give a solution of the integer model. {_RELAX}"
            yield Settled("fails", reason, *self._pin_violation(j), remedy)
        for choice, branch in self.branches:
            for j in (j for j in branch.zeros if abs(self.x[j]) > _INTEGRALITY):
                reason = (
                    f"The point is on no branch of '{choice.name}'. On the nearest, "
                    f"'{self.names[j]}' would be 0, but it is {self.x[j]:.10g}."
                )
                remedy = f"Check that the solver was given this constraint. {_RELAX}"
                yield Settled("fails", reason, *self._pin_violation(j), remedy)

    def _pin_name(self, j: int) -> str:
        """For the constraint that fixes a held variable, where the whole model is stated."""
        name = f"held({self.names[j]})"
        while name in self._row_names:
            name += "′"
        return name

    def _pin_violation(self, j: int) -> tuple[str, Scalar]:
        gap = self.given[j] - self.values[j]
        return self._pin_name(j), gap * sign(gap)

    def leak(self) -> Settled | None:
        """A row that the given point satisfies only because an integer is slightly off."""
        moved = {j for j, value in self.values.items() if self.x[j] != value}
        rows = [r for r in self.problem.constraints if moved and moved & r.body.variables()]
        after = [to_float(self.values.get(j, value)) for j, value in enumerate(self.x)]
        try:
            excesses = zip(rows, excesses_and_sizes(rows, self.x), excesses_and_sizes(rows, after))
            leaks = [
                (new, row)
                for row, (old, _), (new, size) in excesses
                if new > max(_CLEAR_LEAK * size, 10 * old)
            ]
        except NotSmooth:
            return None
        if not leaks:
            return None
        _, row = max(leaks, key=lambda leak: leak[0])
        slopes = {j: abs(to_float(row.body.linear.get(j, ONE))) for j in row.body.variables()}
        j = max(moved & slopes.keys(), key=lambda j: slopes[j] * abs(self.x[j] - after[j]))
        exact = {k: constant_value(self.rounded[k]) for k in slopes}
        if not all(map(is_rational, exact.values())):
            return None
        amount = _excess(Elimination(len(after), exact).row(row))
        reason = (
            f"Once '{self.names[j]}' is rounded from {self.x[j]:.10g} to {self.values[j]}, the "
            f"point violates '{row.name}' by {brief(amount)}. The solver took the two for equal."
        )
        remedy = (
            f"Make the coefficient of '{self.names[j]}' in '{row.name}' as small as the model "
            "allows, or tighten the solver's integrality tolerance, and solve again."
        )
        return Settled("fails", reason, row.name, amount, remedy)

    def broken_constraint(self) -> Settled | None:
        """One in which no variable is left, so that no refinement can mend it."""
        remedy = "Check that the point belongs to this model, and solve again."
        rows = {row.name: row for row in self.problem.constraints} if self.tolerated else {}
        amounts = {name: self.excesses[name] for name in self.tolerated}
        for name in sorted(amounts, key=lambda name: -to_float(amounts[name])):
            if to_float(amounts[name]) > _tolerance(rows[name]):
                reason = f"The held values violate '{name}' by {brief(amounts[name])}."
                return Settled("fails", reason, name, amounts[name], remedy)
        for cone in self.problem.cones:
            args = [*map(self.elimination.function, cone.args)]
            if not any(arg.degree for arg in args):
                entries = [constant_value(arg.node()) for arg in args]
                if Semidefinite(cone.order).separator(entries) is not None:
                    reason = f"At the integers' values, '{cone.name}' is not semidefinite."
                    return Settled("fails", reason, cone.name, ONE, remedy)
        return None

    def reduced(self) -> Reduced:
        problem = self.elimination.problem(self.problem, self.rows)
        problem.is_held, problem.notes = True, [*problem.notes, *self._notes()]
        return self._result(problem, [self.rounded[j] for j in self.elimination.kept])

    def feasible(self) -> Reduced:
        """No variable is left, and no constraint is broken."""
        cost = self.elimination.objective(self.problem)
        is_all_integer = len(self.discrete.integers) == len(self.names)
        why = "No variable is continuous" if is_all_integer else "Its branches hold every variable"
        verdict = Settled(
            "holds",
            f"The point is feasible. {why}, so there is nothing else to audit.",
            objective=to_float(constant_value(cost.node())) if cost else None,
        )
        result = self.settled(verdict, self.rounded)
        result.problem.notes += self._notes()
        return result

    def settled(self, verdict: Settled, point: Sequence[Node]) -> Reduced:
        pins = [
            Constraint(self._pin_name(j), Function(linear={j: ONE}), *[graph.num(v)] * 2)
            for j, v in sorted(self.values.items())
        ]
        pinned = self.problem.made_continuous(pins)
        return replace(self._result(pinned, point), held={}, settled=verdict)

    def _result(self, problem: Problem, point: Sequence[Node]) -> Reduced:
        return Reduced(
            problem,
            point,
            self.names,
            held={self.names[j]: value for j, value in self.values.items()},
            fixed={self.names[j]: int(self.values[j]) for j in self.discrete.integers},
            anchor=self.x,
            is_exact=not self.tolerated,
        )

    def _notes(self) -> Iterator[str]:
        if count := len(self.discrete.integers):
            verb = "is held at its value" if count == 1 else "are held at their values"
            yield (
                f"{counted(count, 'integer variable')} {verb}. Nothing is claimed about other "
                "choices of the integers."
            )
        if self.branches:
            yield (
                "Semicontinuous, SOS and indicator constraints are held on the branch that the "
                "point takes, and nothing is claimed about their other branches: "
                f"{named(choice.name for choice, _ in self.branches)}."
            )
        if self.tolerated:
            yield (
                "Nothing is proved, since the held values satisfy "
                f"{named(self.tolerated)} only to within a solver's tolerance."
            )


def _tolerance(row: Constraint) -> float:
    """Whole numbers have no rounding error, so a row with no others is held to the letter."""
    ends = [constant_value(end) for end in (row.lower, row.upper) if end]
    data = [*ends, *row.body.linear.values()]
    if not (row.body.Q or row.body.rest) and all(is_rational(a) and a.q == 1 for a in data):
        return 0.0
    return min(_FEASIBILITY * max(1, *(abs(to_float(end)) for end in ends)), _MAX_TOLERATED)


def _nearest_integer(value: Scalar) -> fmpq:
    exact = value if isinstance(value, fmpq) else rational(to_float(value))
    return fmpq((exact + ONE / 2).floor())


def _excess(row: Constraint) -> Scalar:
    """By how much a constraint without variables is violated. It is negative if there is slack."""
    try:
        value = constant_value(row.body.node()) if row.body.rest else row.body.constant
    except InputError as error:
        raise InputError(f"with the integers held, '{row.name}': {error}") from None
    gaps = [value - constant_value(row.upper)] if row.upper else []
    gaps += [constant_value(row.lower) - value] if row.lower else []
    return max(gaps, key=to_float, default=-ONE)


def _sign(excess: Scalar) -> int:
    """An excess that cannot be told from zero counts as a violation, which is then tolerated."""
    try:
        return sign(excess)
    except Undecided:
        return 1
