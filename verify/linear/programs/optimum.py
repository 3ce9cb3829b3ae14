"""Exact linear programming on rational data: HiGHS proposes a basis, and two solves confirm it.

Where the basis is wrong by less than HiGHS can see, the program is magnified around its exact basic
solution and solved again (the iterative refinement of Gleixner, Steffy and Wolter).
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from flint import fmpq

from verify.errors import Undecided
from verify.linear.budget import Budget
from verify.linear.exact.elimination import CONSTANT
from verify.linear.exact.solving import solve
from verify.linear.guesses.highs import Basis, Simplex, Status
from verify.linear.sparse import Matrix, Vector, add_to, cleared, dot, scaled, sparse
from verify.scalars.number import ONE, ZERO, Scalar, to_float

_ROUNDS = 12
# After magnification, a bound this far away is dropped and a cost this large is cut.
_FAR, _DEAR = 1e13, 1e8
# A point that is believed to be nearly optimal.
Start = dict[int, float] | None


class Unconfirmed(Undecided):
    """No basis was confirmed. `status` is what HiGHS believed last."""

    def __init__(self, status: Status) -> None:
        super().__init__("floating point proposed no basis that exact arithmetic confirms")
        self.status = status


@dataclass(frozen=True)
class Program:
    """Minimise cost·z where each row·z is zero, with z[CONSTANT] = 1, and lower <= z <= upper."""

    equations: Matrix
    lower: Vector
    upper: Vector = field(default_factory=dict)
    cost: Vector = field(default_factory=dict)

    def columns(self) -> list[int]:
        return sorted(set().union(self.lower, self.upper, self.cost, *self.equations) - {CONSTANT})


@dataclass(frozen=True)
class Optimum:
    """`reduced` is cost + Σ dualsᵢ equationsᵢ, which is nonzero only in columns at a bound."""

    values: Vector
    duals: Vector
    reduced: Vector


def minimise(program: Program, budget: Budget | None = None, start: Start = None) -> Optimum:
    """A basic optimum, proved by its duals. Raises `Unconfirmed` if there is none to be had."""
    return Solver(program, budget).minimise(program.cost, start)


def feasible(program: Program, budget: Budget | None = None) -> Vector | None:
    """A feasible point, which is optimal unless it was hard to find. None if there is none."""
    try:
        return minimise(program, budget).values
    except Unconfirmed:
        found, first = least_violation(program, budget), max(program.columns(), default=0) + 1
        return None if any(column >= first for column in found.values) else found.values


def least_violation(program: Program, budget: Budget | None = None) -> Optimum:
    """Let each equation be missed at a cost, through new last columns. If the optimum uses any of
    them, its duals combine the equations into one that the bounds rule out (Farkas)."""
    first = max(program.columns(), default=0) + 1
    equations = [
        {**row, first + 2 * i: ONE, first + 2 * i + 1: -ONE}
        for i, row in enumerate(program.equations)
    ]
    misses = range(first, first + 2 * len(equations))
    lower, cost = program.lower | dict.fromkeys(misses, ZERO), dict.fromkeys(misses, ONE)
    return minimise(replace(program, equations=equations, lower=lower, cost=cost), budget)


class Solver:
    """One feasible set, for any number of costs."""

    def __init__(self, program: Program, budget: Budget | None = None) -> None:
        self.program, self.budget = program, budget
        self.simplex = Simplex(program.equations, program.columns())
        self._constrain({}, [row.get(CONSTANT, ZERO) for row in program.equations], ONE)

    def minimise(self, cost: Vector, start: Start = None) -> Optimum:
        shown = _magnified(cost, _inverse(cost.values()))
        primal_zoom = dual_zoom = ONE
        for attempt in range(_ROUNDS):
            self._run(shown, None if attempt else start)
            if attempt and self.budget:
                self.budget.spend(sum(1000 + 100 * len(row) for row in self.program.equations))
            basis = self.simplex.basis()
            values = self._primal(basis)
            duals, reduced = self._dual(basis, cost)
            residuals = self._residuals(basis, values)
            infeasible = [*filter(None, residuals), *self._outside(values)]
            improving = self._improving(values, reduced)
            if not (infeasible or improving):
                if primal_zoom != 1:
                    self._constrain(values, residuals, ONE)
                del values[CONSTANT]
                return Optimum(values, duals, reduced)
            primal_zoom = _inverse(infeasible) if infeasible else primal_zoom
            dual_zoom = _inverse(improving) if improving else dual_zoom
            self._constrain(values, residuals, primal_zoom)
            shown = _magnified(reduced, dual_zoom)
        raise Unconfirmed("failed")

    def estimate(self, cost: Vector) -> float:
        """The least cost as floating point sees it."""
        self._run(_magnified(cost, _inverse(cost.values())), None)
        values = self.simplex.values()
        return sum(to_float(rate) * values[c] for c, rate in cost.items())

    def _run(self, cost: dict[int, float], start: Start) -> None:
        if (status := self.simplex.minimise(cost, start)) == "failed":
            self.simplex.restart()
            status = self.simplex.minimise(cost)
        if status != "optimal":
            raise Unconfirmed(status)

    def _constrain(self, centre: Vector, residuals: list[Scalar], zoom: fmpq) -> None:
        def seen(bounds: Vector) -> dict[int, float]:
            gaps = ((c, to_float(zoom * (b - centre.get(c, ZERO)))) for c, b in bounds.items())
            return {c: gap for c, gap in gaps if abs(gap) < _FAR or not centre}

        right = [-to_float(zoom * residual) for residual in residuals]
        self.simplex.constrain(right, seen(self.program.lower), seen(self.program.upper))
        self._centre = centre

    def _primal(self, basis: Basis) -> Vector:
        lower, upper, basic = self.program.lower, self.program.upper, set(basis.basic)
        # A column that HiGHS leaves free stays at the centre.
        fixed = {c: value for c, value in self._centre.items() if c not in basic}
        fixed |= {c: lower[c] for c in basis.at_lower if c in lower}
        fixed |= {c: upper[c] for c in basis.at_upper if c in upper}
        fixed = sparse(fixed | {CONSTANT: ONE})
        rows = (self.program.equations[i] for i in basis.rows)
        square = [
            {**{c: a for c, a in row.items() if c in basic}, CONSTANT: dot(row, fixed)}
            for row in rows
        ]
        return self._solve(square) | fixed

    def _dual(self, basis: Basis, cost: Vector) -> tuple[Vector, Vector]:
        equations, duals = self.program.equations, {}
        if any(c in cost for c in basis.basic):
            square = {c: {CONSTANT: cost.get(c, ZERO)} for c in basis.basic}
            for i in basis.rows:
                for c in equations[i].keys() & square.keys():
                    square[c][i] = equations[i][c]
            duals = self._solve(list(square.values()))
        weights, factor = cleared(duals)
        reduced = scaled(sparse(cost), factor)
        for i, weight in weights.items():
            add_to(reduced, equations[i], weight)
        reduced.pop(CONSTANT, None)
        return duals, scaled(reduced, ONE / factor)

    def _solve(self, square: Matrix) -> Vector:
        if (solution := solve(square, budget=self.budget)) is None:
            raise Unconfirmed("failed")
        return solution

    def _residuals(self, basis: Basis, values: Vector) -> list[Scalar]:
        solved, (multiple, factor) = set(basis.rows), cleared(values)
        rows = enumerate(self.program.equations)
        return [ZERO if i in solved else dot(row, multiple) / factor for i, row in rows]

    def _outside(self, values: Vector) -> list[Scalar]:
        gaps = [b - values.get(c, ZERO) for c, b in self.program.lower.items()]
        gaps += [values.get(c, ZERO) - b for c, b in self.program.upper.items()]
        return [gap for gap in gaps if gap and gap > ZERO]

    def _improving(self, values: Vector, reduced: Vector) -> list[Scalar]:
        """The reduced costs of the columns that are not at the bound that they push against."""
        lower, upper = self.program.lower, self.program.upper
        return [
            rate
            for c, rate in reduced.items()
            if (lower if rate > ZERO else upper).get(c) != values.get(c, ZERO)
        ]


def _inverse(values: Iterable[Scalar]) -> fmpq:
    """A power of two that brings the largest of the values near 1."""
    sizes = (fmpq(v).numerator.bit_length() - fmpq(v).denominator.bit_length() for v in values if v)
    return fmpq(2) ** -max(sizes, default=0)


def _magnified(cost: Vector, zoom: fmpq) -> dict[int, float]:
    return {c: min(max(to_float(zoom * rate), -_DEAR), _DEAR) for c, rate in cost.items()}
