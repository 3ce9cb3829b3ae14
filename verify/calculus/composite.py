"""T_uγ(x) = {B (I − F′(x)/γ) − I : B ∈ ∂_B P_{q/γ}(x − F(x)/γ)}."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy

from verify.arithmetic.scalars import ONE, sign, to_sympy
from verify.calculus.derivatives import Site
from verify.calculus.element import Jacobian, Jacobians
from verify.calculus.exact import Expr, Matrix, over_a_field, scalar, tidy, to_matrix, vector
from verify.convex import cones
from verify.convex.assembly import q_of
from verify.convex.function import ProxJacobian, positive
from verify.convex.huber import linear_side
from verify.convex.pieces import piece_name
from verify.expression.constants import constant_value
from verify.model.scope import located
from verify.model.terms import Term


def T_u(site: Site, gamma: Any = None, family: Site | None = None) -> Jacobians:
    """At a solution γ is a symbol, unless it is given. Elsewhere it is 1, unless it is given.

    The faces are those at `site`. A `family` of solutions through it supplies the entries.
    """
    with located("gamma"):
        value = ONE if gamma is None else constant_value(site.problem.scope.constant(gamma))
        positive(value, "it")
    q, x = q_of(site.problem), [scalar(entry) for entry in site.x]
    z = [entry - scalar(f) / value for entry, f in zip(x, site.F)]
    is_solution = not any(sign(a - b) for a, b in zip(q.prox(z, value), x))
    elements, shown, notes = q.prox_jacobians(z, value), family or site, []
    if gamma is None and is_solution:
        symbol = sympy.Symbol("γ" if "gamma" in (shown.kept or ()) else "gamma", positive=True)
    else:
        symbol = to_sympy(value)
    if not is_solution:
        notes.append(
            f"The point is not a solution, so the faces depend on γ. These are for γ = {symbol}."
        )

    def jacobians() -> Iterator[Jacobian]:
        formulas = _Formulas(site, shown, symbol) if is_solution else None
        for element in elements:
            B = partial(formulas.B, element.tight) if formulas else partial(_numbers, element)
            yield Jacobian(element.tight, element.dimension, partial(_element, B, shown.dF, symbol))

    return Jacobians(jacobians(), is_solution, notes, symbol)


def _element(build_B: Any, dF: Matrix, gamma: Expr) -> Matrix:
    B = build_B()
    left, right = over_a_field(B, dF)
    T = sympy.ImmutableMatrix(B - to_matrix(left * right) / gamma - sympy.eye(B.rows))
    return T if left.domain.is_QQ else T.applyfunc(tidy)


def _numbers(element: ProxJacobian) -> Matrix:
    n = len(element.B)
    return sympy.Matrix(n, n, lambda i, j: to_sympy(element.B[i].get(j, 0)))


class _Formulas:
    """B at a solution, as a formula in γ and the parameter. A face is given by its tight names."""

    def __init__(self, site: Site, shown: Site, gamma: Expr) -> None:
        self.site, self.shown, self.gamma = site, shown, gamma
        self.terms = [t for t in site.problem.terms if sign(constant_value(t.weight))]
        self._gradients = self._by_name(site), self._by_name(shown)

    def _by_name(self, site: Site) -> dict[str, tuple[str | None, Matrix]]:
        """The gradient behind each name, and the maximum that it is a piece of, if any."""
        named: dict[str, tuple[str | None, Any]] = {
            row.name: (None, g.gradient) for row, g in zip(site.rows, site.excesses)
        }
        for term in self.terms:
            for k, arg in enumerate(term.args, 1):
                if term.kind == "abs":
                    named[term.name] = None, site.expand(arg).gradient
                elif term.kind == "max":
                    named[piece_name(term.name, k)] = term.name, site.expand(arg).gradient
        return {name: (owner, sympy.Matrix([row])) for name, (owner, row) in named.items()}

    def B(self, tight: tuple[str, ...]) -> Matrix:
        numbers, formulas = (_normals(named, tight) for named in self._gradients)
        basis = cones.independent(dict(enumerate(map(vector, numbers))))
        B = sympy.eye(self.site.n)
        if basis:
            [N] = over_a_field(sympy.Matrix.vstack(*(formulas[k] for k in basis)))
            B = (B - to_matrix(N.transpose() * (N * N.transpose()).inv() * N)).as_mutable()
        for term in self.terms:
            if term.is_curved:
                indices = [min(arg.linear) for arg in term.args]
                block = self._curved(term, indices, tight)
                for a, i in enumerate(indices):
                    for b, j in enumerate(indices):
                        B[i, j] = block[a, b]
        return B

    def _curved(self, term: Term, indices: list[int], tight: tuple[str, ...]) -> Matrix:
        shown, gamma, I = self.shown, self.gamma, sympy.eye(len(indices))
        w = shown.constant(term.weight)
        if term.kind == "huber":
            return I if linear_side(term.name) in tight else I * gamma / (gamma + w)
        if term.name in tight:
            return 0 * I
        # At a solution −F/w is the unit vector along t, and its limit on the threshold.
        y = -shown.F.extract(indices, [0]) / w
        length = y.dot([shown.expand(arg).value for arg in term.args])
        return y * y.T + gamma * length / (gamma * length + w) * (I - y * y.T)


def _normals(named: dict[str, tuple[str | None, Matrix]], tight: tuple[str, ...]) -> list[Matrix]:
    """The rows that vanish on the face: gradients, and differences of those of tied pieces."""
    groups = defaultdict(list)
    for owner, gradient in (named[name] for name in tight if name in named):
        groups[owner].append(gradient)
    plain = groups.pop(None, [])
    return plain + [other - first for first, *others in groups.values() for other in others]
