"""T_uγ(x) = {B (I − F′(x)/γ) − I : B ∈ ∂_B P_{q/γ}(x − F(x)/γ)}."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy

from verify.calculus.derivatives import Site
from verify.calculus.element import Jacobian, Jacobians
from verify.calculus.exact import Expr, Matrix, over_a_field, scalar, tidy, to_matrix, vector
from verify.calculus.membership import is_in_T_u
from verify.convex import projectors
from verify.convex.assembly import q_of
from verify.convex.function import ProxJacobian, positive
from verify.expression.constants import constant_value
from verify.expression.sympy_numbers import to_sympy
from verify.linear.sparse import Matrix as Rows
from verify.model.problem import Problem
from verify.model.scope import located
from verify.scalars.number import ONE, Scalar, sign

NOT_A_SOLUTION = "The point is not a solution, so the faces depend on γ. These are for γ = {}."


def gamma_of(problem: Problem, gamma: Any) -> Scalar:
    with located("gamma"):
        return positive(constant_value(problem.scope.constant(gamma)), "it")


def T_u(site: Site, gamma: Any = None, family: Site | None = None) -> Jacobians:
    """At a solution γ is a symbol, unless it is given. Elsewhere it is 1, unless it is given.

    The faces are those at `site`. A `family` of solutions through it supplies the entries.
    """
    value = ONE if gamma is None else gamma_of(site.problem, gamma)
    q, x = q_of(site.problem), [scalar(entry) for entry in site.x]
    z = [entry - scalar(f) / value for entry, f in zip(x, site.F)]
    is_solution = not any(sign(a - b) for a, b in zip(q.prox(z, value), x))
    shown, notes = family or site, []
    if gamma is None and is_solution:
        symbol = sympy.Symbol("γ" if "gamma" in (shown.kept or ()) else "gamma", positive=True)
    else:
        symbol = to_sympy(value)
    if not is_solution:
        notes.append(NOT_A_SOLUTION.format(symbol))

    formulas = _Formulas(site, shown, symbol) if is_solution else None

    def build(each: ProxJacobian) -> Matrix:
        return element(formulas.B(each.tight) if formulas else numbers(each.B), shown.dF, symbol)

    def faces() -> Iterator[Jacobian]:
        for each in q.prox_jacobians(z, value):
            yield Jacobian(each.tight, each.dimension, partial(build, each))

    found = Jacobians(faces, is_solution, notes, symbol)
    if family is None:
        found.has_member = lambda V: is_in_T_u(q, z, value, [*map(vector, site.dF.tolist())], V)
    return found


def element(B: Matrix, dF: Matrix, gamma: Expr) -> Matrix:
    left, right = over_a_field(B, dF)
    T = sympy.ImmutableMatrix(B - to_matrix(left * right) / gamma - sympy.eye(B.rows))
    return T if left.domain.is_QQ else T.applyfunc(tidy)


def numbers(rows: Rows) -> Matrix:
    return sympy.Matrix(len(rows), len(rows), lambda i, j: to_sympy(rows[i].get(j, 0)))


class _Formulas:
    """B at a solution, as a formula in γ and the parameter. A face is given by its tight names."""

    def __init__(self, site: Site, shown: Site, gamma: Expr) -> None:
        self.site, self.shown, self.gamma = site, shown, gamma
        self.terms = [t for t in site.problem.terms if sign(constant_value(t.weight))]
        self._gradients = self._by_name(site), self._by_name(shown)

    def _by_name(self, site: Site) -> dict[str, list[tuple[str | None, Matrix]]]:
        """The gradients behind each name, and the maximum that each is a piece of, if any."""
        named: dict[str, list[tuple[str | None, Matrix]]] = defaultdict(list)
        for row, g in zip(site.rows, site.excesses):
            named[row.name] = [(None, sympy.Matrix([g.gradient]))]
        for term in (term for term in self.terms if not term.is_curved):
            slopes = [sympy.Matrix([site.expand(arg).gradient]) for arg in term.args]
            for label, form in term.function.pieces(len(slopes)).items():
                slope = sum((int(float(a)) * slopes[k] for k, a in form.items()), 0 * slopes[0])
                named[term.function.piece_name(term.name, label)].append((term.name, slope))
        return named

    def B(self, tight: tuple[str, ...]) -> Matrix:
        numbers, formulas = (_normals(named, tight) for named in self._gradients)
        basis = projectors.independent(dict(enumerate(map(vector, numbers))))
        B = sympy.eye(self.site.n)
        if basis:
            [N] = over_a_field(sympy.Matrix.vstack(*(formulas[k] for k in basis)))
            B = (B - to_matrix(N.transpose() * (N * N.transpose()).inv() * N)).as_mutable()
        for term in self.terms:
            if term.is_curved:
                indices = [min(arg.linear) for arg in term.args]
                w, t = (
                    self.shown.constant(term.weight),
                    [self.shown.expand(a).value for a in term.args],
                )
                slope = [-self.shown.F[i] / w for i in indices]
                block = term.function.jacobian(t, slope, w / self.gamma, term.name, tight)
                for i, row in zip(indices, block):
                    for j, entry in zip(indices, row):
                        B[i, j] = entry
        return B


def _normals(
    named: dict[str, list[tuple[str | None, Matrix]]], tight: tuple[str, ...]
) -> list[Matrix]:
    """The rows that vanish on the face: gradients, and differences of those of tied pieces."""
    groups = defaultdict(list)
    for owner, gradient in (each for name in tight for each in named.get(name, ())):
        groups[owner].append(gradient)
    plain = groups.pop(None, [])
    return plain + [other - first for first, *others in groups.values() for other in others]
