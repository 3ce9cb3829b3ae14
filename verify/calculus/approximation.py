"""Algorithm 2: û = S(x) minimises ‖u‖²/2 + F(x)·u subject to G(x) + G′(x)u ∈ D."""

from dataclasses import dataclass
from typing import Any

import sympy

from verify.calculus.derivatives import Site
from verify.calculus.exact import Matrix, scalar, tidy, vector
from verify.convex.active_set import proximal
from verify.convex.function import EmptySet
from verify.convex.pieces import Piece
from verify.errors import InputError
from verify.expression.sympy_numbers import to_sympy
from verify.model.problem import Problem


@dataclass(frozen=True)
class Approximation:
    """û, λ̂ and d̂ as columns, with û + F + ∇G λ̂ = 0 and λ̂ ∈ N_D(d̂).

    `active` numbers the rows of D that are tight at d̂, and `binding` those of them that are
    equalities or carry part of λ̂.
    """

    u: Matrix
    multiplier: Matrix
    d: Matrix
    active: tuple[int, ...]
    binding: tuple[int, ...]


def approximation_step(problem: Problem, point: Any = None) -> Approximation:
    """Algorithm 2 at a point: û, λ̂ and d̂, as the SymPy columns `u`, `multiplier` and `d`."""
    return approximate(Site.of(problem, point))


def approximate(site: Site) -> Approximation:
    if site.problem.terms:
        raise InputError("S and T_S are for polyhedral problems, and this one has a term q")
    pieces = [
        Piece(row.name, vector(g.gradient), scalar(g.value), is_equality=row.is_equality)
        for row, g in zip(site.rows, site.excesses)
    ]
    try:
        found = proximal(pieces, [-scalar(entry) for entry in site.F])
    except EmptySet as error:
        raise InputError(
            f"the approximation step is infeasible: once linearised, {error}"
        ) from None
    u = sympy.Matrix([tidy(to_sympy(entry)) for entry in found.x])
    weights = [to_sympy(weight) for weight in found.multipliers.values()]
    multiplier = site.normals(list(found.multipliers)) * sympy.Matrix(len(weights), 1, weights)
    return Approximation(
        u,
        multiplier.applyfunc(tidy),
        (site.G + site.dG * u).applyfunc(tidy),
        tuple(found.active),
        tuple(k for k in found.active if k in found.multipliers or pieces[k].is_equality),
    )
