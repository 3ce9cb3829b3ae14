"""T_S(x) of Proposition 4.2."""

from collections.abc import Iterator
from functools import partial

import sympy

from verify.calculus.approximation import Approximation, approximate
from verify.calculus.derivatives import Site
from verify.calculus.element import Jacobian, Jacobians
from verify.calculus.exact import Matrix, over_a_field, to_matrix, vector
from verify.convex import projectors
from verify.errors import InputError
from verify.linear.exact.elimination import dependencies
from verify.linear.sparse import Vector, combination, support
from verify.wording import quoted


def T_S(site: Site, family: Site | None = None) -> Jacobians:
    """The faces are those at `site`. A `family` of solutions through it supplies the entries."""
    step = approximate(site)
    gradients = {k: vector(site.excesses[k].gradient) for k in step.active}
    notes = _fold_if_degenerate(site, gradients)
    # The faces of K_D(d, λ), or after folding, of the critical cone of the set in x.
    rows = gradients if notes else {k: site.rows[k].normal for k in step.active}
    if not (is_solution := not vector(step.u)):
        notes.append(f"The point is not a solution: S(x) = {tuple(step.u)}.".replace(",)", ")"))
    return Jacobians(partial(_elements, site, family, step, rows), is_solution, notes)


def _elements(
    site: Site, family: Site | None, step: Approximation, rows: dict[int, Vector]
) -> Iterator[Jacobian]:
    shown = family or site
    multiplier = _multiplier(family, projectors.independent(rows)) if family else step.multiplier
    data = shown.dL(multiplier), shown.dG, shown.linearisation_derivative(step.u)
    for tight in projectors.faces(rows, step.binding):
        basis = projectors.independent({k: rows[k] for k in tight})
        names = tuple(dict.fromkeys(site.rows[k].name for k in sorted(tight)))
        yield Jacobian(names, site.n - len(basis), partial(_element, *data, site.normals(basis)))


def _element(dL: Matrix, dG: Matrix, derivative: Matrix, W: Matrix) -> Matrix:
    """−L′ + ∇G W [WᵀG′∇G W]⁻¹ Wᵀ(G′L′ − [G + G′u]′ₓ)"""
    dL, dG, derivative, W = over_a_field(dL, dG, derivative, W)
    if not W.shape[1]:
        return to_matrix(-dL)
    Wt, nabla_G = W.transpose(), dG.transpose()
    inverse = (Wt * dG * nabla_G * W).inv()
    return to_matrix(-dL + nabla_G * W * inverse * Wt * (dG * dL - derivative))


def _multiplier(family: Site, basis: list[int]) -> Matrix:
    """The λ in the span of these rows of D for which F + ∇G λ = 0."""
    if not basis:
        return sympy.zeros(len(family.G), 1)
    W, dG, F = over_a_field(family.normals(basis), family.dG, family.F)
    N = W.transpose() * dG
    return to_matrix(-W * (N * N.transpose()).inv() * N * F)


def _fold_if_degenerate(site: Site, gradients: dict[int, Vector]) -> list[str]:
    """No note under nondegeneracy, one if the constraints can be folded, and else an error."""
    active = list(gradients)
    normals = [site.rows[k].normal for k in active]
    relations = dependencies(list(gradients.values()))
    blamed = next((r for r in relations if support(combination(r, normals))), None)
    if blamed is None:
        return []
    names = ", ".join(quoted(site.rows[active[k]].name for k in sorted(blamed)))
    reason = f"ondegeneracy fails, since the gradients of {names} are linearly dependent"
    for k in active:
        if site.rows[k].g.degree > 1:
            raise InputError(
                f"T_S is not defined here: n{reason}, and '{site.rows[k].name}' is not affine"
            )
    return [
        f"N{reason}. The active constraints are affine, so they are folded into one set C: "
        "this is T_S for 0 ∈ F(x) + N_C(x)."
    ]
