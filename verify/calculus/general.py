"""T_uγ at a solution of any problem, where the prox of q need have no closed form.

Let H be the curvature of q and of the constraints, Z a basis of a face of the lifted critical cone,
and W its part in x. Then B = W(WᵀW + ZᵀHZ/γ)⁻¹Wᵀ is that face's Jacobian of the prox.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import sympy

from verify.calculus.composite import element, gamma_of
from verify.calculus.element import Jacobian, Jacobians, within
from verify.calculus.exact import Expr, Matrix, over_a_field, to_matrix, vector
from verify.calculus.solution import RADIUS
from verify.convex import projectors
from verify.convex.second_order import SecondOrder, boundary_jacobian
from verify.errors import InputError, Undecided
from verify.expression.graph import Node
from verify.expression.sympy_numbers import to_sympy
from verify.kernel.points.point import PRECISION
from verify.kernel.regularity import kinks
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.dependent_cones import require_face_reduction
from verify.kernel.regularity.patterns import analyse
from verify.linear.definite import curvature
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import Matrix as Rows
from verify.linear.sparse import combination, restrict
from verify.model.blocks import Position
from verify.model.lifting import smooth_part
from verify.model.problem import Problem
from verify.model.system import Evaluation, Role
from verify.parallel.executor import Executor
from verify.scalars.number import ONE, ZERO, Scalar, sign, to_float
from verify.scalars.precision import working_precision
from verify.scalars.recognition import simplest
from verify.search.branches import locate


class _AtVertex(NamedTuple):
    """A Jacobian of the projection on one cone. Its `parameters` are θ and then a unit vector."""

    B: Matrix
    rank: int
    tight: tuple[str, ...] = ()
    parameters: tuple[Expr, ...] = ()


def T_u_at_solution(problem: Problem, point: Sequence[Node], gamma: Any) -> Jacobians:
    """A solver's point stands for the solution near it."""
    with working_precision(PRECISION):
        located = locate(problem, point, RADIUS)
    if located.point is None or located.point.multipliers is None:
        raise InputError(
            "no solution was found near the point, and elsewhere the prox of this q has no closed "
            "form; 'ge-verify audit' says more"
        )
    if located.point.unclear:
        raise Undecided("a constraint may or may not be weakly active")
    analysis = analyse(located.point, Executor())
    if analysis.active.entangled:
        raise analysis.entanglement()
    if floating := analysis.active.floating:
        raise Undecided(f"no multiplier holds '{floating[0].name}' on its kink or bound")
    require_face_reduction(analysis)
    for position in analysis.vertices:
        if not isinstance(position.face, SecondOrder):
            raise Undecided(f"'{position.block.name}' shares three or more zero eigenvalues")
    is_exact, symbol = located.point.evidence == "exact", sympy.Symbol("gamma", positive=True)
    if gamma is not None or not is_exact:
        symbol = to_sympy(gamma_of(problem, 1 if gamma is None else gamma))
    faces, notes = _Faces(problem, analysis, symbol), []
    arguments = [term.args for term in problem.terms] + [cone.args for cone in problem.cones]
    if problem.form != "composite" and any(g.degree > 1 for _, g in problem.components()):
        notes.append("Here q includes the constraints. If they are not convex, γ must be large.")
    elif any(arg.degree > 1 for args in arguments for arg in args):
        notes.append("Here q has nonlinear arguments. If it is not convex, γ must be large.")
    for position, (_, family, _) in zip(analysis.vertices, faces.options):
        theta, *w = family.parameters
        ranges = f"0 <= {theta} <= 1, and ({', '.join(map(str, w))}) is a unit vector"
        notes.append(f"At the vertex of '{position.block.name}' is a family of elements: {ranges}.")
    is_given = is_exact and not any(sign(a - b) for a, b in zip(located.point.x, located.origin))
    if not is_given:
        how = "" if is_exact else ", in rounded numbers, which prove nothing"
        notes.insert(0, f"These are the elements at the solution near the point{how}.")
    found = Jacobians(faces.elements, is_given, notes, symbol)
    found.is_rounded = not is_exact
    return found


def _ranges(choice: Sequence[_AtVertex]) -> list[Expr]:
    ranges = []
    for theta, *w in (each.parameters for each in choice if each.parameters):
        ranges += [theta >= 0, theta <= 1, sympy.Eq(sum(entry**2 for entry in w), 1)]
    return ranges


def _options(position: Position, suffix: str) -> list[_AtVertex]:
    size, name = len(position.face_rows), position.block.name
    theta, *w = sympy.symbols(
        [f"theta{suffix}", *(f"w{k}{suffix}" for k in range(1, size))], real=True
    )
    B = sympy.Matrix(boundary_jacobian(w, theta, sympy.S.One))
    return [
        _AtVertex(sympy.eye(size), size),
        _AtVertex(B, size - 1, (f"{name} [boundary]",), (theta, *w)),
        _AtVertex(sympy.zeros(size), 0, (name,)),
    ]


class _Faces:
    def __init__(self, problem: Problem, analysis: Analysis, gamma: Expr) -> None:
        self.analysis, self.gamma, self.n = analysis, gamma, analysis.system.n
        dF = Evaluation(replace(smooth_part(problem), rows=[]), analysis.point.x[: self.n]).A({})
        self.dF, A = self._matrix(dF, self.n), analysis.linear.A
        self.H = [combination({0: ONE, 1: -ONE}, pair) for pair in zip(A, dF)] + A[self.n :]
        vertices, count = analysis.vertices, len(analysis.vertices)
        self.options = [_options(p, f"_{k}" * (count > 1)) for k, p in enumerate(vertices, 1)]
        self.cone_rows = [i for position in vertices for i in position.face_rows]

    def _matrix(self, rows: Rows, width: int) -> Matrix:
        def number(value: Scalar) -> Expr:
            is_exact = self.analysis.point.evidence == "exact"
            return to_sympy(
                value if is_exact else simplest(value, 1e-12 * (1 + abs(to_float(value))))
            )

        return sympy.Matrix(len(rows), width, lambda i, j: number(rows[i].get(j, ZERO)))

    def elements(self) -> Iterator[Jacobian]:
        active, size = self.analysis.active, self.analysis.system.size
        rows = {i: active.point.gradients[i] for i in active.tight if i not in self.cone_rows}
        for tight in projectors.faces(rows, active.strong):
            if not kinks.is_met(
                self.analysis, [k for k, i in enumerate(active.weak) if i in tight]
            ):
                continue
            Z = kernel([rows[i] for i in tight], size)
            W = [{j: a for j, a in z.items() if j < self.n} for z in Z]
            rank = len(projectors.independent(dict(enumerate(W)))) - len(self.cone_rows)
            for choice in product(*self.options):
                names = (*self._names(tight), *(name for each in choice for name in each.tight))
                yield Jacobian(
                    names,
                    rank + sum(each.rank for each in choice),
                    partial(self._element, Z, W, choice),
                    tuple(symbol for each in choice for symbol in each.parameters),
                    tuple(_ranges(choice)),
                )

    def _names(self, tight: frozenset[int]) -> list[str]:
        """The constraints that hold, the pieces that tie, and the sides of jumps in curvature."""
        rows, weak = self.analysis.system.rows, self.analysis.active.weak
        pieces = [rows[i].name for i in tight if rows[i].role == Role.PIECE]
        at_vertex = {i for position in self.analysis.vertices for i in position.rows}
        named = [
            row.label
            for i, row in ((i, rows[i]) for i in sorted(tight - at_vertex))
            if row.role == Role.CONSTRAINT
            or (i in weak if row.role == Role.BEND else pieces.count(row.name) > 1)
        ]
        # A cone is tight on both faces of its weak row, which therefore needs a name of its own.
        held = {i: p for p in self.analysis.system.cones for i in p.face_rows if i in tight}
        return [*dict.fromkeys(named), *(f"{p.block.name} [held]" for p in held.values())]

    def _element(self, Z: Rows, W: Rows, choice: Sequence[_AtVertex]) -> Matrix:
        if not Z:
            return sympy.ImmutableMatrix(-sympy.eye(self.n))
        # A cone's coordinates τ join x, and are then tied to its Jacobian by a Schur complement.
        tau = [min(self.analysis.system.rows[i].g.linear) for i in self.cone_rows]
        shown = self._matrix(
            [w | {self.n + k: z.get(j, ZERO) for k, j in enumerate(tau)} for z, w in zip(Z, W)],
            self.n + len(tau),
        )
        gram = shown[:, : self.n] * shown[:, : self.n].T
        curved = gram + self._matrix(restrict(self.H, Z), len(Z)) / self.gamma
        if self.gamma.is_number and not curvature([*map(vector, curved.tolist())]).definite:
            raise InputError(
                f"gamma: {self.gamma} is too small. As q is not convex, its prox is single-valued "
                "here only for larger values"
            )
        middle, outer = over_a_field(curved, shown)
        whole = to_matrix(outer.transpose() * middle.inv() * outer)
        B, C, S = whole[: self.n, : self.n], whole[: self.n, self.n :], whole[self.n :, self.n :]
        T = element(B, self.dF, self.gamma)
        if not choice:
            return T
        cone, short = sympy.diag(*(each.B for each in choice)), partial(within, _ranges(choice))
        rest = sympy.eye(cone.rows) - cone
        # One denominator for all entries, since cancelling each on its own is slow.
        scale = sympy.lcm([sympy.denom(entry) for entry in S])
        tied, rest = over_a_field(scale * cone + (scale * S).applyfunc(sympy.cancel) * rest, rest)
        determinant = tied.det()
        middle = (scale * (rest * (tied.inv() * determinant)).to_Matrix()).applyfunc(short)
        volume = short(tied.domain.to_sympy(determinant))
        right = C.T * (sympy.eye(self.n) - self.dF / self.gamma)
        change = (C * middle * right).expand()
        if volume.free_symbols:
            return sympy.ImmutableMatrix(T - change / volume)
        return sympy.ImmutableMatrix((T - change / volume).expand())
