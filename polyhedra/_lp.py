"""Exact linear programming."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

from polyhedra import _cdd
from polyhedra._linear import dot, negated, primitive
from polyhedra._numbers import ZERO, Vector

if TYPE_CHECKING:
    from polyhedra._polyhedron import Polyhedron


@dataclass(frozen=True)
class LPResult:
    """The outcome of a linear program. Fields that do not apply to the status are None.

    `status` is "optimal", "unbounded" or "infeasible". An optimum has a `value` and a `point`, and
    Aᵀ `multipliers` + A_eqᵀ `equality_multipliers` is c for `maximize` and −c for `minimize`, with
    multipliers >= 0. When unbounded, `point` is feasible and the objective improves without end
    along `ray`.
    """

    status: Literal["optimal", "unbounded", "infeasible"]
    value: Fraction | None = None
    point: Vector | None = None
    multipliers: Vector | None = None
    equality_multipliers: Vector | None = None
    ray: Vector | None = None


def maximize(P: Polyhedron, c: Vector) -> LPResult:
    m, k = len(P.A), len(P.A_eq)
    if any(c) and m + k:
        A = P.A + P.A_eq + tuple(map(negated, P.A_eq))
        if optimum := _cdd.maximize(c, A, P.b + P.b_eq + negated(P.b_eq)):
            x, y = optimum
            mu = tuple(upper - lower for upper, lower in zip(y[m : m + k], y[m + k :]))
            return LPResult("optimal", dot(c, x), x, y[:m], mu)
    # cdd's "dual inconsistent" does not tell unbounded from infeasible; projections do.
    point = P._some_point
    if point is None:
        return LPResult("infeasible")
    if not any(c):
        return LPResult("optimal", ZERO, point, (ZERO,) * m, (ZERO,) * k)
    ray = P._cone(P.A, P.A_eq).project(c)
    if not any(ray):
        raise ArithmeticError("cddlib found no optimum of a feasible and bounded linear program")
    return LPResult("unbounded", point=point, ray=primitive(ray))
