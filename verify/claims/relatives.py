"""Problems derived from a planted one, on which an audit is more likely to go wrong.

They keep their origin's `determinants`, which no longer describe them.
"""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from polyhedra import Polyhedron
from verify.claims.oracles.quadratic_program import Rows
from verify.claims.oracles.verdicts import Truth
from verify.expression import graph
from verify.model.problem import Problem
from verify.testing import linear
from verify.testing.drawing import Dice
from verify.testing.drawing_parts import made_degenerate, without_constants
from verify.testing.functions import PlantedFunction
from verify.testing.linear import Matrix, above, column
from verify.testing.maps import QuadraticMap
from verify.testing.planted import AnyPlanted, PlantedGeneral, PlantedPolyhedral, general_problem
from verify.testing.summands import Part, Summands, balancing
from verify.testing.terms import SquaredHinge

_T = 0.7390851332151607


def pulled(truth: Truth, dice: Dice) -> Any:
    """No solution: F pulls away from a weakly active row, which needs a negative multiplier."""
    p = truth.planted
    pull = dice.choice(linear.columns(truth.K.weak.transpose())) / dice.choice([1, 2**70])
    return replace(p, F=replace(p.F, value=p.F.value + pull))


def irrational(p: AnyPlanted) -> Problem:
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


def with_dependent_part(p: PlantedGeneral, dice: Dice) -> PlantedGeneral:
    """Add a term or a constraint that makes the problem degenerate."""
    parts = without_constants(made_degenerate(dice, p.parts))
    F = replace(p.F, value=balancing(parts))
    return replace(p, F=F, parts=tuple(parts))


def with_opposite_kinks(truth: Truth) -> PlantedGeneral:
    """Take away the curvature along some u in K, and give it back by one hinge on each side."""
    p, u = truth.planted, sum(linear.columns(truth.K.faces[-1].span), truth.planted.x * 0)
    no_rows = linear.zeros(0, 1), linear.zeros(0)
    hinge = PlantedFunction(
        column([0]), column([0]), (), (SquaredHinge(1, 0, 0),), *no_rows, *no_rows
    )
    added = (Part(QuadraticMap(p.x, hinge.x, u.transpose() * side), hinge) for side in (1, -1))
    slope = linear.identity(u.nrows()) - linear.projector(u)
    F = QuadraticMap(p.x, p.F.value, slope)
    return PlantedGeneral.of(F, Summands([*p.parts, *added]), has_objective=True)


def pinched(p: PlantedPolyhedral) -> PlantedPolyhedral:
    """Add ‖x − x̄‖² <= 0, which the linearisation does not see."""
    n = p.x.nrows()
    return _with_rows(p, linear.zeros(1, n), [(0, j, j, 1) for j in range(n)], [False])


def with_dependent_rows(p: PlantedPolyhedral, dice: Dice) -> PlantedPolyhedral:
    """Add active constraints whose gradients combine the others'. They may cut K, or curve."""
    D, n, count = Rows.of(p.D), p.x.nrows(), dice.choice([1, 1, 2])
    active = above(D.active(p.G.value), D.A_eq)
    mix = dice.matrix(count, active.nrows(), 1) * active
    products = [(r, j, k, c * mix[r, i]) for r in range(count) for i, j, k, c in p.G.products]
    if dice.one_in(5):
        products.append((0, dice.integer(0, n - 1), dice.integer(0, n - 1), 1))
    return _with_rows(p, mix * p.G.slope, products, [dice.one_in(5) for _ in range(count)])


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
