"""`verify.jacobians`: T_S or T_uγ, as suits the problem."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from verify.calculus.composite import T_u
from verify.calculus.derivatives import Site, point_of
from verify.calculus.element import Jacobians, decidable
from verify.calculus.exact import Expr
from verify.calculus.parametric import Sweep, sweep
from verify.calculus.polyhedral import T_S
from verify.calculus.proximal import T_u_in_numbers
from verify.convex.assembly import has_prox, has_prox_formula
from verify.errors import Cause, InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import exactly
from verify.expression.sympy_bridge import to_sympy
from verify.formats.loading import as_problem
from verify.model.lifting import Forms
from verify.model.problem import Problem
from verify.reportable import Reportable


def jacobians(
    problem: Any, point: Any = None, *, gamma: Any = None, symbolic: str | None = None
) -> Jacobians:
    """Lazily, each face's element of T_S (polyhedral problems) or T_uγ (all others).

    The point defaults to the problem's own, and need not be a solution. γ is a positive symbol at
    a solution and 1 elsewhere, unless `gamma` is given. The parameter named by `symbolic` stays a
    real symbol, and the point may depend on it. `notes` then give its range, and say if that is
    not proved.

    A polyhedral problem whose constraints are balls or cones has T_uγ if `gamma` is given. Where
    the prox has no closed form, T_uγ is given only at the solution near the point.
    """
    found, _, swept = prepare(as_problem(problem), point, gamma, symbolic)
    if swept:
        found.notes += [f"At {swept.symbol} = {value} the faces differ." for value, _ in swept.ends]
    return found


def faces_at(site: Site, gamma: Any, family: Site | None = None) -> Jacobians:
    return T_u(site, gamma, family) if site.problem.form == "composite" else T_S(site, family)


def _has_formulas(problem: Problem, point: Sequence[Node], gamma: Any) -> bool:
    """Whether T_S or T_uγ can be written down in symbols. A constraint on its kink has no T_S."""
    if problem.form != "polyhedral":
        return has_prox_formula(problem)
    is_curved = any(g.degree > 1 for _, g in problem.components())
    if gamma is not None and is_curved and has_prox(problem):
        return False
    forms = Forms(problem)
    sides = replace(forms.smooth, objective=None, F={}, rows=[s.row for s in forms.sides.values()])
    try:
        sides.jets([*map(constant_value, point)], 1, exactly)
    except (NotSmooth, Undecided) as error:
        return error.cause is not Cause.KINK
    return True


def _T_u_without_formulas(
    problem: Problem, point: Sequence[Node], gamma: Any, is_meant_as_solution: bool
) -> Jacobians:
    """At a solution, its charts give γ as a symbol, and a continuum as a family."""
    from verify.calculus.general import T_u_at_solution

    if not has_prox(problem):
        return T_u_at_solution(problem, point, gamma)
    found = T_u_in_numbers(problem, point, gamma)
    if found.is_solution or is_meant_as_solution:
        with suppress(InputError, Undecided):
            charted = T_u_at_solution(problem, point, gamma)
            charted.has_member = found.has_member if found.is_solution else None
            return charted
    return found


def prepare(
    problem: Problem, point: Any, gamma: Any, symbolic: str | None
) -> tuple[Jacobians, Sequence[Expr], Sweep | None]:
    """The faces, the point that they are shown at, and the sweep of a symbolic parameter."""
    with decidable():
        nodes = point_of(problem, point)
        if not _has_formulas(problem, nodes, gamma):
            if symbolic is not None:
                raise InputError("symbolic: this needs a q whose prox has a closed form in γ")
            is_meant_as_solution = point is None or isinstance(point, Reportable)
            found = _T_u_without_formulas(problem, nodes, gamma, is_meant_as_solution)
            found.notes[:0] = problem.notes
            return found, [to_sympy(node, []) for node in nodes], None
        if gamma is not None and problem.form != "composite":
            raise InputError("gamma: only composite problems have a γ")
        swept = None if symbolic is None else sweep(problem, nodes, str(symbolic))
        site, family = (swept.site, swept.family) if swept else (Site(problem, nodes), None)
        found = faces_at(site, gamma, family)
    found.notes[:0] = [*problem.notes, *(swept.notes if swept else ())]
    return found, (family or site).x, swept
