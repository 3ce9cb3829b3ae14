"""The prox, its ∂_B and T_uγ at any point, wherever the prox has a closed form."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import sympy

from verify.calculus.composite import NOT_A_SOLUTION, gamma_of, numbers
from verify.calculus.element import Jacobian, Jacobians, decidable
from verify.calculus.exact import Expr
from verify.calculus.membership import is_in_T_u, is_prox_jacobian
from verify.convex.assembly import NoClosedForm, q_of
from verify.convex.function import Point
from verify.convex.polyhedral_sum import PolyhedralSum
from verify.convex.separable import SeparableSum
from verify.errors import InputError, NotSmooth
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.sympy_numbers import to_sympy
from verify.formats.loading import as_problem
from verify.kernel.points.point import PRECISION
from verify.linear.sparse import Matrix as Rows
from verify.linear.sparse import add_to, combination, dense
from verify.model.lifting import smooth_part
from verify.model.problem import Problem
from verify.model.system import Evaluation
from verify.scalars.number import ONE, Rounded, Scalar, sign, to_float
from verify.scalars.precision import working_precision


@dataclass(frozen=True)
class Prox:
    """`point` is the prox in floats, in the order of the variables. `point_exact` has it in SymPy,
    or is None where it rests on irrational eigenvalues. `jacobians` is ∂_B prox."""

    point: list[float]
    point_exact: list[Expr] | None
    jacobians: Jacobians


def prox(problem: Any, z: Any, gamma: Any = 1) -> Prox:
    """The minimiser of q(x) + γ‖x − z‖²/2, and the B-subdifferential of that map at z.

    q is the problem's convex terms plus the indicator of its constraints. If its prox has no closed
    form, `InputError` says why. A float is read as its shortest decimal.
    """
    problem = as_problem(problem)
    at, value = [*map(constant_value, problem.scope.point(z, "z"))], gamma_of(problem, gamma)
    with decidable():
        q = whole_q(problem)
        point, found = q.prox(at, value), _listed(q, at, value, lambda B: B)
    found.map, found.has_member = "∂_B prox", partial(is_prox_jacobian, q, at, value)
    exact = None if _is_rounded(point) else [*map(to_sympy, point)]
    return Prox([*map(to_float, point)], exact, found)


def whole_q(problem: Problem) -> SeparableSum:
    """The q that the user typed."""
    if problem.had_smooth_q:
        raise NoClosedForm("it has smooth terms; put those in F to get the prox of the others")
    return q_of(problem)


def T_u_in_numbers(problem: Problem, point: Sequence[Node], gamma: Any) -> Jacobians:
    value = ONE if gamma is None else gamma_of(problem, gamma)
    q, x = q_of(problem), [*map(constant_value, point)]
    try:
        at = Evaluation(replace(smooth_part(problem), rows=[]), x)
    except NotSmooth as error:
        raise InputError(f"the map is not differentiable at the point: {error}") from None
    z, dF = [a - f / value for a, f in zip(x, dense(at.F, len(x)))], at.A({})

    def element(B: Rows) -> Rows:
        V = [dict(row) for row in B]
        for i, row in enumerate(V):
            add_to(row, combination(row, dF), -1 / value)
            add_to(row, {i: ONE}, -ONE)
        return V

    found = _listed(q, z, value, element)
    with working_precision(PRECISION):
        found.is_solution = not any(sign(a - b) for a, b in zip(q.prox(z, value), x))
    if not found.is_solution:
        found.notes.insert(0, NOT_A_SOLUTION.format(found.gamma))
    found.has_member = partial(is_in_T_u, q, z, value, dF)
    return found


def _is_rounded(values: Any) -> bool:
    return any(isinstance(value, Rounded) for value in values)


def _listed(q: SeparableSum, z: Point, gamma: Scalar, element: Callable[[Rows], Rows]) -> Jacobians:
    def build(B: Rows) -> sympy.ImmutableMatrix:
        with working_precision(PRECISION):
            return sympy.ImmutableMatrix(numbers(element(B)))

    def faces() -> Iterator[Jacobian]:
        for each in q.prox_jacobians(z, gamma):
            yield Jacobian(each.tight, each.dimension, partial(build, each.B))

    # A sample, if there is one, comes straight after the largest face of its block.
    leading = [
        each
        for indices, f in q.blocks
        if not isinstance(f, PolyhedralSum)
        for each in islice(f.prox_jacobians([z[i] for i in indices], gamma), 2)
    ]
    notes = []
    if any(each.is_sample for each in leading):
        notes.append("The elements form a continuum, of which these are a sample.")
    if _is_rounded(a for each in leading for row in each.B for a in row.values()):
        notes.append("The eigenvalues are irrational, so the entries are rounded.")
    return Jacobians(faces, False, notes, to_sympy(gamma))
