"""Linear programs with rational data, solved exactly at the user's own point."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from verify.arithmetic.elimination import CONSTANT, Budget
from verify.arithmetic.programs import Optimum, Program, Unconfirmed, minimise
from verify.arithmetic.scalars import ONE, ZERO, Scalar, midpoint, sign, to_float
from verify.arithmetic.solving import solve
from verify.arithmetic.sparse import Vector, add_to, dense, dot
from verify.locate.point import Point, examine
from verify.locate.recognition import tidy
from verify.model.lifting import lift
from verify.model.system import Evaluation, System

# A simplex vertex is given to within this, relative to the terms of each row.
_ROUNDING = 1e-11


class LinearRows:
    """Affine rows as a `program`. One on a single unknown is a bound, and any other inequality i
    has the slack `size` + i."""

    def __init__(self, rows: Mapping[int, Vector], equalities: set[int], size: int) -> None:
        self.rows, self.equalities, self.size = rows, equalities, size
        self.general: list[int] = []
        # The row behind each lower and each upper bound.
        self.bounding: tuple[dict[int, int], dict[int, int]] = {}, {}
        self.program = program = Program([], {}, {})
        for i, row in rows.items():
            if len(row) == 2:
                self._bound(i, max(row))
                continue
            self.general.append(i)
            program.equations.append(row if i in equalities else {**row, size + i: ONE})
            if i not in equalities:
                program.lower[size + i] = ZERO

    @classmethod
    def of(cls, system: System, origin: Evaluation) -> "LinearRows":
        """The affine rows of a system, from its evaluation at zero."""
        affine = [i for i, row in enumerate(system.rows) if row.g.degree <= 1]
        rows = {i: {**origin.gradient(i), CONSTANT: origin.g(i)} for i in affine}
        return cls(rows, {i for i in affine if system.rows[i].is_equality}, system.size)

    def _bound(self, i: int, j: int) -> None:
        row, lower, upper = self.rows[i], self.program.lower, self.program.upper
        limit, is_upper = -ONE * row[CONSTANT] / row[j], row[j] > ZERO
        if (is_upper or i in self.equalities) and (j not in upper or limit < upper[j]):
            upper[j], self.bounding[1][j] = limit, i
        if (not is_upper or i in self.equalities) and (j not in lower or limit > lower[j]):
            lower[j], self.bounding[0][j] = limit, i

    def multipliers(self, optimum: Optimum) -> Vector:
        """Those of the rows, with cost + Σ νᵢ∇gᵢ = 0."""
        found = {self.general[k]: value for k, value in optimum.duals.items()}
        for j, rate in optimum.reduced.items():
            if j < self.size:
                i = self.bounding[rate < ZERO][j]
                found[i] = -rate / self.rows[i][j]
        return found


def solve_linear(system: System, given: Sequence[Scalar], budget: Budget) -> Point | None:
    """The exact solution that the given point stands for, or else one of the nearest. None if none
    was found."""
    lifted = lift(system, given)
    x = [to_float(value) for value in lifted]
    origin = Evaluation(system, [ZERO] * system.size)
    form = LinearRows.of(system, origin)
    values = {**dict(enumerate(x)), CONSTANT: 1.0}
    slacks, tight = {}, set(form.equalities)
    for i, row in form.rows.items():
        terms = [to_float(a) * values[j] for j, a in row.items()]
        slacks[form.size + i] = slack = -sum(terms)
        if slack <= _ROUNDING * (sum(map(abs, terms)) + _scale(row)):
            tight.add(i)
    try:
        optimum = minimise(replace(form.program, cost=origin.F), budget, values | slacks)
        multipliers = form.multipliers(optimum)
        if _is_optimal_as_given(form, lifted, multipliers):
            return examine(system, given, guess=multipliers)
        found = dense(optimum.values, system.size)
        if all(abs(to_float(a) - b) <= 100 * _ROUNDING * (1 + abs(b)) for a, b in zip(found, x)):
            return examine(system, found[: system.n], guess=multipliers)
        # Every solution has these multipliers, so the solutions are where their rows are tight.
        guess = {j: tidy(value, 1e-13 * (1 + abs(value))) for j, value in enumerate(x)}
        held = [form.rows[i] for i in sorted(tight | multipliers.keys())]
        if multipliers.keys() <= tight and (there := solve(held, guess, budget=budget)) is not None:
            point = examine(system, dense(there, system.n), guess=multipliers)
            if point.multipliers is not None:
                return point
        face = LinearRows(form.rows, form.equalities | multipliers.keys(), system.size)
        nearest = _nearest(face, guess, tight, budget)
    except Unconfirmed:
        return None
    return examine(system, dense(nearest, system.n), guess=multipliers)


def _is_optimal_as_given(form: LinearRows, x: Sequence[Scalar], multipliers: Vector) -> bool:
    values, held = {**dict(enumerate(x)), CONSTANT: ONE}, form.equalities | multipliers.keys()
    sides = ((i, sign(dot(row, values))) for i, row in form.rows.items())
    return all(side == 0 if i in held else side <= 0 for i, side in sides)


def _nearest(face: LinearRows, guess: Vector, tight: set[int], budget: Budget) -> Vector:
    """The least relative move onto the face, where leaving a tight row costs far more."""
    fall, centre = face.size + len(face.rows), {**guess, CONSTANT: ONE}
    program = Program([], {}, {})
    for j, value in guess.items():
        # The bounds are on the rise and the fall, of which at most one is positive.
        below, above = face.program.lower.get(j), face.program.upper.get(j)
        for column, side, near, far in ((j, 1, below, above), (fall + j, -1, above, below)):
            program.lower[column] = ZERO if near is None else max(side * (near - value), ZERO)
            if far is not None:
                program.upper[column] = max(side * (far - value), ZERO)
            program.cost[column] = midpoint(1 / (1 + abs(to_float(value))))
        if not tight.isdisjoint(bounding.get(j, -1) for bounding in face.bounding):
            program.cost[j] = program.cost[fall + j] = 10**4 * program.cost[j]
    for i, row in zip(face.general, face.program.equations):
        falls = {fall + j: -a for j, a in row.items() if j in guess}
        program.equations.append({**row, **falls, CONSTANT: dot(row, centre)})
        if i not in face.equalities:
            program.lower[face.size + i] = ZERO
            if i in tight:
                program.cost[face.size + i] = midpoint(1e4 / _scale(face.rows[i]))
    move, nearest = minimise(program, budget).values, dict(guess)
    add_to(nearest, {j: move[j] for j in guess if j in move}, ONE)
    add_to(nearest, {j: move[fall + j] for j in guess if fall + j in move}, -ONE)
    return nearest


def _scale(row: Vector) -> float:
    return max((abs(to_float(a)) for j, a in row.items() if j != CONSTANT), default=1.0)
