"""Problems derived from a planted one, on which an audit is more likely to go wrong.

They keep their origin's `determinants`, which no longer describe them.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

from flint import fmpq

from polyhedra import Polyhedron
from verify.claims.oracles.verdicts import Planted, Truth, is_positive
from verify.expression import graph
from verify.model.problem import Problem
from verify.testing import linear
from verify.testing.drawing import Dice, determinants
from verify.testing.drawing_parts import made_degenerate, without_constants
from verify.testing.functions import indicator
from verify.testing.linear import Matrix, above, column
from verify.testing.maps import QuadraticMap
from verify.testing.planted import general_problem
from verify.testing.strategies import PlantedGeneral, PlantedPolyhedral
from verify.testing.summands import balancing

_BISECTIONS = 9
_T = 0.7390851332151607


def pulled(truth: Truth, dice: Random) -> Any:
    """No solution: F pulls away from a weakly active row, which needs a negative multiplier."""
    p = truth.planted
    pull = dice.choice(linear.columns(truth.K.weak.transpose())) / dice.choice([1, 2**70])
    return replace(p, F=replace(p.F, value=p.F.value + pull))


def irrational(p: Planted) -> Problem:
    """The problem in the coordinates x − t, beside t = cos t. Its solution is transcendental."""
    n = p.x.nrows()
    t = graph.var(n)
    z = [graph.var(i) - t for i in range(n)]
    keywords: dict[str, Any] = {"point": [*(float(a) + _T for a in p.x.entries()), _T]}
    if p.has_objective:
        keywords["minimize"] = p.F.potential(z) + t * t / 2 - graph.call("sin", t)
    else:
        F = p.F.expressions(z)
        keywords["F"] = [*F, t - graph.call("cos", t) - graph.add(F)]
    return general_problem(n + 1, p.parts, z, **keywords)


def on_edges(truth: Truth, dice: Random) -> Iterator[Any]:
    """The same constraints and terms, with an A that only just passes or fails a check."""
    n, is_symmetric = truth.A.nrows(), not dice.randrange(3)
    I, R = linear.identity(n), _matrix(dice, n, n)

    def with_A(A: Matrix) -> Any:
        p = truth.planted
        F = QuadraticMap(p.x, p.F.value, p.F.slope + A - truth.A)
        return replace(p, F=F, has_objective=A.transpose() == A)

    # Each face's determinant is positive at `start`, and affine in the multiple of `change`.
    start = I + (R * R.transpose() if is_symmetric else R - R.transpose())
    a = _matrix(dice, n, 1)
    change = a * (a if is_symmetric else _matrix(dice, n, 1)).transpose()
    pieces = truth.summands.faces()
    before, after = (determinants(A, pieces) for A in (start, start - change))
    if roots := [old / (old - new) for old, new in zip(before, after) if new != old]:
        yield with_A(start - change * min(roots, key=abs))

    # Bisect to the edge of sosc, at times with one line of K kept flat.
    lines = linear.columns(truth.K.faces[0].span)
    P = I - linear.projector(dice.choice(lines)) if lines and dice.randrange(2) else I
    S, low, high = R + R.transpose(), fmpq(-32), fmpq(32)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        holds = is_positive(P * (S + I * middle) * P + I - P, truth.K)
        low, high = (low, middle) if holds else (middle, high)
    for shift in (low, high):
        yield with_A(P * (S + I * shift) * P)


def _matrix(dice: Random, height: int, width: int) -> Matrix:
    rows = [[dice.randint(-3, 3) for _ in range(width)] for _ in range(height)]
    return linear.from_rows(rows, width)


class _SeededDice(Dice):
    def __init__(self, source: Random) -> None:
        self.source = source

    def integer(self, least: int, most: int) -> int:
        return self.source.randint(least, most)


def with_dependent_part(p: PlantedGeneral, dice: Random) -> PlantedGeneral:
    """Add a term or a constraint that makes the problem degenerate."""
    parts = without_constants(made_degenerate(_SeededDice(dice), p.parts))
    F = replace(p.F, value=balancing(parts))
    return replace(p, F=F, parts=tuple(parts))


def pinched(p: PlantedPolyhedral) -> PlantedPolyhedral:
    """Add ‖x − x̄‖² <= 0, which the linearisation does not see."""
    n = p.x.nrows()
    return _with_rows(p, linear.zeros(1, n), [(0, j, j, 1) for j in range(n)], [False])


def with_dependent_rows(p: PlantedPolyhedral, dice: Random) -> PlantedPolyhedral:
    """Add active constraints whose gradients combine the others'. They may cut K, or curve."""
    q, n, count = indicator(p.D, p.G.value, p.multiplier), p.x.nrows(), dice.choice([1, 1, 2])
    gaps = (q.b - q.A * q.x).entries()
    active = above(linear.take(q.A, [i for i, gap in enumerate(gaps) if not gap]), q.A_eq)
    weights = [[dice.choice([-1, 0, 1]) for _ in range(active.nrows())] for _ in range(count)]
    mix = linear.from_rows(weights, active.nrows()) * active
    products = [(r, j, k, c * mix[r, i]) for r in range(count) for i, j, k, c in p.G.products]
    if not dice.randrange(5):
        products.append((0, dice.randrange(n), dice.randrange(n), 1))
    return _with_rows(p, mix * p.G.slope, products, [not dice.randrange(5) for _ in range(count)])


def _with_rows(
    p: PlantedPolyhedral, slope: Matrix, products: list[Any], are_equalities: list[bool]
) -> PlantedPolyhedral:
    """Add entries to G that are zero at x̄, and must be at most zero or equal to it."""
    G, D, s, zeros = p.G, p.D, p.D.ambient, [0] * slope.nrows()
    A, A_eq = ([[*row, *zeros] for row in rows] for rows in (D.A, D.A_eq))
    b, b_eq = [*D.b], [*D.b_eq]
    for r, is_equality in enumerate(are_equalities):
        (A_eq if is_equality else A).append(linear.unit(s + len(zeros), s + r).entries())
        (b_eq if is_equality else b).append(Fraction(0))
    added = tuple((s + r, j, k, c) for r, j, k, c in products)
    return replace(
        p,
        G=QuadraticMap(
            p.x, above(G.value, column(zeros)), above(G.slope, slope), G.products + added
        ),
        D=Polyhedron(A, b, A_eq, b_eq, ambient=s + len(zeros)),
        multiplier=above(p.multiplier, column(zeros)),
        nondegenerate=False,
    )
