"""Exact solutions of affine systems, from a floating-point guess at the active set."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.kernel.points.point import Point, examine
from verify.linear.budget import Budget
from verify.linear.exact.elimination import CONSTANT, relations
from verify.linear.exact.solving import solve
from verify.linear.sparse import Matrix, Vector, dense
from verify.model.system import Evaluation, Role, System
from verify.scalars.number import ZERO, Scalar, is_rational, sign, to_float
from verify.scalars.recognition import tidy
from verify.search.strategies import Strategy, attempt

if TYPE_CHECKING:
    from verify.linear.bounds.inertia import Floats
    from verify.newton.active_set import Estimate
    from verify.newton.polish import Region

# About half a second.
_QUICK = 2e7
_ROUNDS, _ROUGH_ITERATIONS = 25, 100
# Up to this many unknowns, trying many active sets is quicker than loading HiGHS.
_MAX_SIZE_WITHOUT_HIGHS = 25
# In entries of the rows that define the arguments of a fit. Eliminating more outlasts _QUICK.
_MAX_LINKED_FOR_QUICK = 100_000


def count_irrationals(system: System) -> int:
    """The number of distinct irrational constants that the data are built from."""
    constants = (node for node in graph.nodes(system.rests()) if not node.degree)
    values = (constant_value(n) for n in constants if n.op not in ("num", "add", "mul", "par"))
    return len({to_float(value) for value in values if not is_rational(value)})


def is_linear(system: System) -> bool:
    """Whether the system is a linear program with rational data."""
    objective = system.objective
    if system.F or (objective and objective.degree > 1) or not system.is_affine:
        return False
    return not count_irrationals(system)


def vertex_if_linear(
    system: System, given: Sequence[Scalar] | None, *, even_if_small: bool = False
) -> Point | None:
    """For most linear programs, the exact solution costs less than a numerical one. It is one of
    the nearest to the given point, however far that is. Without a point, any vertex will do."""
    if not ((even_if_small or system.size > _MAX_SIZE_WITHOUT_HIGHS) and is_linear(system)):
        return None
    from verify.search.linear_programs import solve_linear

    with suppress(Undecided, OverflowError):
        return attempt(Strategy.SIMPLEX, lambda: solve_linear(system, given, Budget(3 * _QUICK)))
    return None


def if_beyond_floats(system: System, start: "Floats", has_failed: bool) -> Point | None:
    """The exact solution of a small monotone system on which floating point makes no headway, as
    where rows are nearly parallel. If the search `has_failed`, its claim to converge is ignored."""
    import numpy as np

    from verify.model.floats import FloatSystem
    from verify.newton.active_set import Estimate
    from verify.newton.globalised import driver

    if (
        not system.is_affine
        or system.extent > 2 * _MAX_SIZE_WITHOUT_HIGHS
        or count_irrationals(system)
    ):
        return None
    floats = FloatSystem(system)
    with np.errstate(all="ignore"), suppress(Undecided, NotSmooth):
        rough = driver.run(floats, start, max_iterations=_ROUGH_ITERATIONS)
        estimate = Estimate(floats.at(rough.x), rough.multipliers)
        if (rough.converged and not has_failed) or not driver.is_monotone(estimate.sample):
            return None
        equations = _Equations(system, estimate, Budget(_QUICK))
        found = filter(None, map(equations.by_exchange, estimate.active_sets(np.inf)))
        return attempt(Strategy.EXACT_PIVOTING, lambda: next(found, None))
    return None


def exact_solution(system: System, estimate: "Estimate", region: "Region") -> Point | None:
    """An exact solution in the region, if little work finds one. A regular solution is enclosed
    far sooner than its thousands of digits are found."""

    def first(found: Iterable[Point | None]) -> Point | None:
        return next((point for point in found if point and region.holds(point.x)), None)

    def rounded() -> Point | None:
        from verify.search import exact

        point = exact.examined(system, exact.rounded(estimate, 1e-11))
        return first([point]) if point and point.multipliers is not None else None

    def solved() -> Point | None:
        equations = _Equations(system, estimate, Budget(_QUICK))
        if is_large:
            return first([equations.on_tight_rows()])
        return first(map(equations.by_exchange, estimate.active_sets(region.reach)))

    irrationals = count_irrationals(system)
    is_large = system.size > _MAX_SIZE_WITHOUT_HIGHS and not irrationals
    if is_large and (point := attempt(Strategy.SIMPLE_FRACTIONS, rounded)):
        return point
    # Exact elimination is slow among many irrational constants, and enclosures are not.
    links = sum(len(row.g.linear) for row in system.rows if row.role is Role.LINK)
    is_promising = irrationals <= 3 and links <= _MAX_LINKED_FOR_QUICK
    if is_promising and not (is_large and is_linear(system)):
        with suppress(Undecided):
            return attempt(Strategy.LINEAR_SOLVE, solved)
    return None


class _Equations:
    """`balance` is F = 0, and `rows` are g = 0. Row i's multiplier is the unknown `size` + i."""

    def __init__(self, system: System, estimate: "Estimate", budget: Budget) -> None:
        self.system, self.estimate, self.budget = system, estimate, budget
        self.origin = origin = Evaluation.at_zero(system)
        self.balance = [{**a, CONSTANT: origin.F.get(j, ZERO)} for j, a in enumerate(origin.A({}))]
        self.error = max(estimate.residual, 1e-13 * estimate.scales.length)
        sizes = (1 + abs(estimate.x)) / estimate.scales.length
        self.guess = dict(enumerate(map(tidy, estimate.x.tolist(), (self.error * sizes).tolist())))

    def row(self, i: int) -> Vector:
        return {**self.origin.gradient(i), CONSTANT: self.origin.g(i)}

    def on_tight_rows(self) -> Point | None:
        """Hold every row that looks tight, dependent or not, so that a vertex stays where it is."""
        estimate, size = self.estimate, self.system.size
        held = (estimate.active | (estimate.slack <= 10 * self.error)).nonzero()[0].tolist()
        is_strong = estimate.is_equality | (estimate.pressure > 10 * self.error)
        errors = (self.error * estimate.scales.multiplier).tolist()
        values = estimate.multipliers.tolist()
        guess = self.guess | {size + i: tidy(values[i], errors[i]) for i in held if is_strong[i]}
        for _ in range(3):
            equations = self._with(held)
            solution = solve(equations, guess, lambda c: c not in guess, self.budget)
            if solution is None:
                return None
            point = self._examined(solution)
            if not point.violated:
                return None if point.multipliers is None else point
            held = sorted({*held, *self._violated(solution)})
        return None

    def by_exchange(self, active: list[int]) -> Point | None:
        """Solve with the active rows as equations, add violated rows and release wrong ones."""
        size, rows, pressure = self.system.size, self.system.rows, self.estimate.pressure
        # Of dependent rows, those that are surest to be tight are kept.
        rank = {i: 0 if rows[i].is_equality else 2 + int(pressure[i] <= self.error) for i in active}
        seen: set[frozenset[tuple[int, int]]] = set()
        while len(seen) < _ROUNDS and (state := frozenset(rank.items())) not in seen:
            seen.add(state)
            held, stages = list(rank), list(rank.values())
            basis = relations([self.origin.gradient(i) for i in held], stages.__getitem__).solved
            solution = solve(self._with([held[k] for k in basis]), self.guess, budget=self.budget)
            if solution is None:
                return None
            if violated := self._violated(solution):
                rank |= {i: 1 for i in violated if not rows[i].is_equality}
                continue
            if (point := self._examined(solution)).multipliers is not None:
                return point
            for i in held:
                if sign(solution.get(size + i, ZERO)) < 0 and not rows[i].is_equality:
                    del rank[i]
        return None

    def _with(self, held: list[int]) -> Matrix:
        """The equations when these rows are tight and no others have a multiplier."""
        equations = [dict(row) for row in self.balance]
        for i in held:
            for j, value in self.origin.gradient(i).items():
                equations[j][self.system.size + i] = value
        return [*equations, *map(self.row, held)]

    def _violated(self, solution: Vector) -> list[int]:
        values = Evaluation(self.system, dense(solution, self.system.size), order=0)
        return [i for i in range(len(self.system.rows)) if sign(values.g(i)) > 0]

    def _examined(self, solution: Vector) -> Point:
        size = self.system.size
        multipliers = {c - size: value for c, value in solution.items() if c >= size}
        return examine(self.system, dense(solution, self.system.n), guess=multipliers)
