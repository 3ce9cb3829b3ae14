"""Complementarity written as a product, F·z = 0 or F·z <= 0 beside z >= 0.

Where z = 0 these two rows are dependent. But if F > 0 there, then nearby, and for all nearby values
of the parameters, they say just z = 0. So the model has the solutions of its branch z = 0, F >= 0.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import replace

from verify.arithmetic.scalars import is_rational, to_float
from verify.branches.search import locate
from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.polynomials import Expansion, quotient
from verify.locate.point import Point
from verify.model.constraints import Constraint
from verify.model.function import split
from verify.model.problem import Problem
from verify.model.system import Row
from verify.model.terms import has_kink

_ZERO = graph.num(0)


def on_its_branch(problem: Problem, point: Point, radius: float) -> Point | None:
    """The solution, found again with each strictly complementary product replaced by its branch."""
    constraints, replaced, positive = list(problem.constraints), set[Row](), set[str]()
    for product, bound, side in _parallel_rows(problem, point):
        if replaced & {product, bound} or not (factor := _quotient(product, bound)):
            continue
        replaced |= {product, bound}
        for row in (product, bound):
            [(k, direction)] = row.normal.items()
            if direction > 0:
                constraints[k] = replace(constraints[k], upper=None)
            if direction < 0 or row.is_equality:
                constraints[k] = replace(constraints[k], lower=None)
        positive.add(name := f"the other factor of {product.name}")
        constraints.append(Constraint(name, split(side * factor), _ZERO))
        constraints.append(Constraint(bound.name, bound.g, _ZERO, _ZERO))
    if not replaced:
        return None
    branch = copy(problem)
    branch.constraints = constraints
    x = point.x[: point.system.n]
    found = locate(
        branch, [graph.num(v if is_rational(v) else to_float(v)) for v in x], radius
    ).point
    if found is None or found.multipliers is None:
        return None
    return found if positive.isdisjoint(found.system.rows[i].name for i in found.tight) else None


def _parallel_rows(problem: Problem, point: Point) -> Iterator[tuple[Row, Row, int]]:
    """Tight rows g and h that might have g = φh, with the sign of φ. Together they force h = 0."""
    smooth = {c.name for c in problem.constraints if not (c.body.rest and has_kink([c.body.rest]))}
    alike: dict[Hashable, list[tuple[Row, float, list[float]]]] = defaultdict(list)
    for i, gradient in point.gradients.items():
        slopes = {j: to_float(a) for j, a in sorted(gradient.items())}
        size = max(map(abs, slopes.values()), default=0)
        if (row := point.system.rows[i]).name in smooth and 0 < size < math.inf:
            large = {j: a for j, a in slopes.items() if abs(a) > 1e-7 * size}
            first = large[min(large)]
            alike[tuple(large)].append((row, first, [a / first for a in large.values()]))
    for rows in alike.values():
        for g, a, u in (each for each in rows if each[0].g.degree > 1):
            for h, b, v in rows:
                is_opposite = (a < 0) != (b < 0)
                may_force = h is not g and not h.is_equality and (g.is_equality or is_opposite)
                if may_force and all(math.isclose(s, t, rel_tol=1e-3) for s, t in zip(u, v)):
                    yield g, h, -1 if is_opposite else 1


def _quotient(product: Row, bound: Row) -> Node | None:
    """φ, if g = φh holds as polynomials in the variables, parameters and other subexpressions."""
    expansion = Expansion()
    found = quotient(expansion.of(product.g.node()), expansion.of(bound.g.node()))
    return None if found is None else expansion.node(found)
