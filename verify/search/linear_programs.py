"""Linear programs with rational data, solved exactly at the user's own point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from flint import fmpq

from verify.kernel.points.point import Point, examine
from verify.linear.budget import Budget
from verify.linear.exact.elimination import CONSTANT
from verify.linear.exact.solving import solve
from verify.linear.programs.optimum import Optimum, Program, Unconfirmed, minimise
from verify.linear.sparse import Vector, add_to, dense, dot
from verify.model.lifting import lift
from verify.model.system import Evaluation, System
from verify.scalars.number import ONE, ZERO, Scalar, midpoint, sign, to_float
from verify.scalars.recognition import tidy
from verify.search.located import NoOptimum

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

    def at(self, x: list[float]) -> tuple[dict[int, float], set[int]]:
        """The program's unknowns at x, and the rows that are tight there to within rounding."""
        values, tight = {**dict(enumerate(x)), CONSTANT: 1.0}, set(self.equalities)
        for i in self.rows.keys() - tight:
            terms = [to_float(a) * values[j] for j, a in self.rows[i].items()]
            values[self.size + i] = slack = -sum(terms)
            if slack <= _ROUNDING * (sum(map(abs, terms)) + _scale(self.rows[i])):
                tight.add(i)
        return values, tight

    def multipliers(self, optimum: Optimum) -> Vector:
        """Those of the rows, with cost + Σ νᵢ∇gᵢ = 0."""
        found = {self.general[k]: value for k, value in optimum.duals.items()}
        for j, rate in optimum.reduced.items():
            if j < self.size:
                i = self.bounding[rate < ZERO][j]
                found[i] = -rate / self.rows[i][j]
        return found


def solve_linear(system: System, given: Sequence[Scalar] | None, budget: Budget) -> Point | None:
    """The exact solution that the given point stands for, or else one of the nearest; without a
    point, any vertex. None if none was found. Without a point, `NoOptimum` says that there seems to
    be none at all."""
    origin = Evaluation.at_zero(system)
    form = LinearRows.of(system, origin)
    lifted = [] if given is None else lift(system, given)
    start, tight = form.at([*map(to_float, lifted)]) if lifted else (None, set())
    try:
        optimum = minimise(replace(form.program, cost=origin.F), budget, start)
        multipliers = form.multipliers(optimum)
        for x in _candidates(form, lifted, tight, optimum.values, multipliers, budget):
            point = examine(system, dense(x, system.n), guess=multipliers)
            if point.multipliers is not None:
                return point
    except Unconfirmed as error:
        if given is None and error.status in ("infeasible", "unbounded"):
            raise NoOptimum(f"the simplex method finds the model {error.status}") from None
    return None


def _candidates(
    form: LinearRows,
    given: Sequence[Scalar],
    tight: set[int],
    vertex: Vector,
    multipliers: Vector,
    budget: Budget,
) -> Iterator[Vector]:
    """The solutions are the feasible points where the rows with a multiplier are tight."""
    x = [*map(to_float, given)]
    if given and _is_optimal_as_given(form, given, multipliers):
        yield dict(enumerate(given))
    moves = (abs(to_float(vertex.get(j, ZERO)) - a) / (1 + abs(a)) for j, a in enumerate(x))
    if all(move <= 100 * _ROUNDING for move in moves):
        yield vertex
    guess = {j: tidy(value, 1e-13 * (1 + abs(value))) for j, value in enumerate(x)}
    if multipliers.keys() <= tight:
        held = [form.rows[i] for i in sorted(tight)]
        if (there := solve(held, guess, budget=budget)) is not None:
            yield there
    face = LinearRows(form.rows, form.equalities | multipliers.keys(), form.size)
    yield _nearest(face, guess, tight, budget)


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
            program.lower[column] = ZERO if near is None else max(fmpq(side * (near - value)), ZERO)
            if far is not None:
                program.upper[column] = max(fmpq(side * (far - value)), ZERO)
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
