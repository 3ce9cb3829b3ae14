"""Guess which rows state complementarity as a product. The kernel confirms each guess."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from verify.expression import graph
from verify.kernel.branches.pieces import Account
from verify.kernel.points.point import Point
from verify.kernel.sensitivity.products import Branch, Product, end_of
from verify.model.problem import Problem
from verify.model.system import Row
from verify.model.terms import has_kink
from verify.scalars.number import is_rational, to_float
from verify.search.branches import locate


def on_its_branch(account: Account, radius: float) -> tuple[Account, Sequence[Product]]:
    """The solution, found again with each strictly complementary product replaced by its branch."""
    problem, point = account.problem, account.point
    rows = _parallel_rows(problem, point) if account.is_solution else ()
    guesses = [Product(end_of(g), end_of(h), side) for g, h, side in rows]
    if not (guesses and (branch := Branch(problem, guesses)).products):
        return account, ()
    x = [graph.num(v if is_rational(v) else to_float(v)) for v in point.x[: point.system.n]]
    found = locate(branch.problem, x, radius).account
    return (
        (found, branch.products)
        if found and branch.describes(found.of(branch.problem))
        else (account, ())
    )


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
