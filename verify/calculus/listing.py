"""`verify.jacobians`: T_S or T_uγ, as suits the problem."""

from typing import Any

from verify.calculus.composite import T_u
from verify.calculus.derivatives import Site, point_of
from verify.calculus.element import Jacobians, decidable
from verify.calculus.parametric import Sweep, sweep
from verify.calculus.polyhedral import T_S
from verify.errors import InputError
from verify.formats.loading import as_problem
from verify.model.problem import Problem


def jacobians(
    problem: Any, point: Any = None, *, gamma: Any = None, symbolic: str | None = None
) -> Jacobians:
    """Lazily, each face's element of T_S (polyhedral problems) or T_uγ (composite ones).

    The point defaults to the problem's own, and need not be a solution. γ is a positive symbol at
    a solution and 1 elsewhere, unless `gamma` is given. The parameter named by `symbolic` stays a
    real symbol, and the point may depend on it.
    """
    found, _, swept = prepare(as_problem(problem), point, gamma, symbolic)
    if swept:
        found.notes += [f"At {swept.symbol} = {value} the faces differ." for value, _ in swept.ends]
    return found


def faces_at(site: Site, gamma: Any, family: Site | None = None) -> Jacobians:
    return T_u(site, gamma, family) if site.problem.form == "composite" else T_S(site, family)


def prepare(
    problem: Problem, point: Any, gamma: Any, symbolic: str | None
) -> tuple[Jacobians, Site, Sweep | None]:
    """The faces, the site that supplies their entries, and the sweep of a symbolic parameter."""
    with decidable():
        nodes = point_of(problem, point)
        if gamma is not None and problem.form != "composite":
            raise InputError("gamma: only composite problems have a γ")
        swept = None if symbolic is None else sweep(problem, nodes, str(symbolic))
        site, family = (swept.site, swept.family) if swept else (Site(problem, nodes), None)
        found = faces_at(site, gamma, family)
    found.notes[:0] = [*problem.notes, *(swept.notes if swept else ())]
    return found, family or site, swept
