"""Exact solutions of affine systems, from a floating-point guess at the active set."""

from verify.arithmetic.elimination import CONSTANT, Budget, Echelon, relations
from verify.arithmetic.scalars import ONE, ZERO, Scalar, is_rational, sign, to_float
from verify.arithmetic.sparse import Vector, dense
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.locate.estimate import Estimate, Region
from verify.locate.point import Point, examine
from verify.locate.recognition import as_rational, simplest
from verify.model.system import Evaluation, System

_ROUNDS = 25
# About ten seconds of exact elimination.
_WORK = 4e8


def count_irrationals(system: System) -> int:
    """The number of distinct irrational constants that the data are built from."""
    constants = (node for node in graph.nodes(system.rests()) if not node.degree)
    values = (constant_value(n) for n in constants if n.op not in ("num", "add", "mul", "par"))
    return len({to_float(value) for value in values if not is_rational(value)})


def solve_exactly(system: System, estimate: Estimate, region: Region) -> Point | None:
    """An exact solution in the region, or None. Raises `Undecided` if it is too costly."""
    if system.size > 50 and (point := _rounded(system, estimate)) and region.holds(point.x):
        return point
    budget = Budget(_WORK)
    for active in estimate.active_sets(region.reach):
        if (point := _on_rows(system, estimate, active, budget)) and region.holds(point.x):
            return point
    return None


def _rounded(system: System, estimate: Estimate) -> Point | None:
    """The nearby point of simple fractions, if it is a solution. This spares a large solve."""
    x = []
    for value in estimate.x[: system.n].tolist():
        x.append(as_rational(value, 1e-11 * estimate.scales.length))
        if x[-1] is None:
            return None
    point = examine(system, x)
    return None if point.multipliers is None else point


def _on_rows(system: System, estimate: Estimate, active: list[int], budget: Budget) -> Point | None:
    """Solve with the active rows as equations, then add violated rows and release wrong ones.

    Unknowns that the equations leave free take simple values near the estimate's.
    """
    size, rows = system.size, system.rows
    origin = Evaluation(system, [ZERO] * size)
    A, error = origin.A({}), max(estimate.residual, 1e-12 * estimate.scales.length)
    guess = {j: _tidy(value, error) for j, value in enumerate(estimate.x.tolist())}
    # Of dependent rows, those that are surest to be tight are kept.
    rank = {i: 0 if rows[i].is_equality else 2 + int(estimate.pressure[i] <= error) for i in active}
    seen: set[frozenset[tuple[int, int]]] = set()
    while len(seen) < _ROUNDS and (state := frozenset(rank.items())) not in seen:
        seen.add(state)
        held = list(rank)
        stages = list(rank.values())
        basis = relations([origin.gradient(i) for i in held], stages.__getitem__).solved
        equations = [{**A[j], CONSTANT: origin.F.get(j, ZERO)} for j in range(size)]
        for i in (held[k] for k in basis):
            equations.append({**origin.gradient(i), CONSTANT: origin.g(i)})
            for j, value in origin.gradient(i).items():
                equations[j][size + i] = value
        echelon = Echelon(equations, budget=budget)
        if not echelon.consistent:
            return None
        solution = echelon.complete({**guess, CONSTANT: ONE})
        x = dense(solution, size)
        values = Evaluation(system, x, order=0)
        multipliers: Vector = {i: solution[size + i] for i in held if size + i in solution}
        if violated := [i for i in range(len(rows)) if sign(values.g(i)) > 0]:
            rank |= {i: 1 for i in violated if not rows[i].is_equality}
            continue
        point = examine(system, x[: system.n], guess=multipliers)
        if point.multipliers is not None:
            return point
        for i, value in multipliers.items():
            if sign(value) < 0 and not rows[i].is_equality:
                del rank[i]
    return None


def _tidy(value: float, error: float) -> Scalar:
    plain = as_rational(value, 30 * error)
    return simplest(value, error) if plain is None else plain
