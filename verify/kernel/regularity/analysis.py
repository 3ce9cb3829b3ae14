"""What the checks share about one point, each part computed once and only if asked for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from verify.convex.second_order import SecondOrder
from verify.convex.semidefinite import HALF_LINE
from verify.errors import Cause, Undecided
from verify.kernel.regularity.active import ActiveSet, deepest_point
from verify.kernel.regularity.copositivity import worst_direction
from verify.kernel.regularity.critical_cone import CriticalCone
from verify.kernel.regularity.determinants import Determinants
from verify.kernel.regularity.linearisation import Linearisation, following, linearise
from verify.kernel.regularity.span import (
    curvature_in_floats,
    curvature_on_kernel,
    is_nonsingular_in_floats,
)
from verify.kernel.regularity.vertex import Vertex
from verify.linear.definite import Curvature
from verify.linear.exact.elimination import kernel
from verify.linear.exact.null_space import NullSpace, moved_by, null_space, short_first
from verify.linear.programs.feasibility import nonzero_solution
from verify.linear.sparse import (
    Matrix,
    Vector,
    combination,
    dot,
    is_symmetric,
    restrict,
    support,
    transpose,
)
from verify.model.blocks import Position
from verify.model.system import Evaluation
from verify.parallel.executor import Executor
from verify.scalars.number import ONE, ZERO, Scalar, is_proved_zero, sign
from verify.wording import listing, quoted

# Weak rows times unknowns, beyond which a dependent cone is not built just to count its faces.
_MAX_COUNTED = 50_000
DEFINITE = "the symmetric part of A is definite on the span of K"
ONE_FACE = "K has one face, and its matrix is nonsingular"


class Analysis:
    def __init__(self, active: ActiveSet, executor: Executor) -> None:
        self.active, self.point, self.system = active, active.point, active.system
        self.executor = executor

    def margin(self, about_rows: bool) -> str:
        """How clear a numerical verdict is. A proved one needs no margin."""
        return ""

    @cached_property
    def linear(self) -> Linearisation:
        return linearise(self.active)

    @cached_property
    def cone(self) -> CriticalCone:
        return CriticalCone(self.linear)

    @cached_property
    def face_count(self) -> int | None:
        """None if counting would take too long, or the Newton matrices form a continuum."""
        if self.vertices or self.active.floating:
            return None
        if self.active.weak and self.active.dependencies:
            is_large = len(self.active.weak) * self.system.size > _MAX_COUNTED
            return None if is_large else self.cone.count()
        return 1 << len(self.active.weak)

    @cached_property
    def determinants(self) -> Determinants:
        return Determinants(self.linear.A, self.cone, self.executor)

    @cached_property
    def vertices(self) -> list[Position]:
        """The cones whose weak rows only have the span of what is critical."""
        return [position for position in self.system.cones if position.is_vertex]

    @cached_property
    def vertex(self) -> Vertex:
        """Raises `Undecided` unless a single second-order cone makes the continuum."""
        position, weak = self.vertices[0], self.active.weak
        names = listing(quoted(each.block.name for each in self.vertices), 6)
        if len(self.vertices) > 1 or not isinstance(position.face, SecondOrder):
            raise Undecided(
                f"the Newton matrices of {names} form a continuum that is only decided for one "
                "cone at its vertex, or where A is definite or symmetric and semidefinite"
            )
        if self.active.entangled or not set(weak).isdisjoint(self.active.involved):
            raise Undecided(f"{names} is at its vertex among dependent rows", Cause.DEPENDENT_ROWS)
        rows = [weak.index(i) for i in position.face_rows]
        return Vertex(self.determinants, rows, self.point.evidence == "numerical")

    @property
    def is_definite(self) -> bool:
        try:
            return self.on_span.definite
        except Undecided:
            return False

    @cached_property
    def on_span(self) -> Curvature:
        return self._quickly or curvature_on_kernel(self.linear.A, self.linear.held)

    @cached_property
    def _quickly(self) -> Curvature | None:
        return curvature_in_floats(self.linear.A, self.linear.held)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether A is symmetric on the span of K. False proves nothing."""
        return self.system.is_gradient or is_symmetric(self.linear.A)

    @cached_property
    def stable_by_shortcut(self) -> str:
        """The argument, if every face has the same nonzero sign for a simple reason."""
        linear = self.linear
        if not (linear.weak or self._quickly) and is_nonsingular_in_floats(linear.A, linear.held):
            return ONE_FACE
        return DEFINITE if self.is_definite else ""

    @cached_property
    def null_on_span(self) -> Sequence[Vector]:
        """Null directions of ZᵀAZ on the largest face, where they come without its determinant.

        Those of a symmetric semidefinite matrix are its flat directions.
        """
        return self.semidefinite_flat if self.is_symmetric else []

    @cached_property
    def null_in_cone(self) -> Vector | None:
        """One of `null_on_span` that lies in K, and moves every variable that such a one can."""
        return self._meeting_cone(self.null_on_span) if self.null_on_span else None

    def _meeting_cone(self, basis: Sequence[Vector]) -> Vector | None:
        return _direction_at_vertex(self, basis) if self.vertices else self.direction_in_cone(basis)

    @cached_property
    def semidefinite_flat(self) -> Sequence[Vector]:
        """If A is semidefinite on the span of K, the directions in it with uᵀAu = 0."""
        try:
            return self.on_span.flat
        except Undecided:
            return []

    @property
    def is_only_monotone(self) -> bool:
        try:
            return bool(self.linear.weak and not self.is_symmetric and self.semidefinite_flat)
        except Undecided:
            return False

    @cached_property
    def lowest_in_cone(self) -> tuple[Vector | None, str]:
        """A direction of K with negative curvature, else one with none; or why there is neither."""
        try:
            found = self.on_span
        except Undecided:
            return self._worst()
        if found.definite:
            return None, "A is definite on the whole span of K"
        if found.semidefinite:
            argument = "A is semidefinite on the span of K, and no flat direction lies in K"
            u = self.null_in_cone if self.is_symmetric else self._meeting_cone(found.flat)
            return u, argument
        if not self.linear.weak:
            return found.negative, ""
        return self._worst()

    def _worst(self) -> tuple[Vector | None, str]:
        if self.vertices:
            return self.vertex.lowest(), "a multiple of the cone's own form makes it definite"
        return worst_direction(self.linear.A, self.cone)

    def direction_in_cone(
        self, basis: Sequence[Vector], normal: Sequence[int] | None = None
    ) -> Vector | None:
        """A u ≠ 0 of largest support in K and the span of `basis`. With `normal`, −Au must also
        be, on the span of K, a nonnegative combination of those weak rows."""
        equations: Matrix = []
        if isinstance(basis, NullSpace):
            # Its equations are far sparser than its vectors.
            at = {j: k for k, j in enumerate(sorted(basis.reach))}
            equations = [{at[j]: a for j, a in row.items() if j in at} for row in basis.equations]
            equations, basis = [*filter(None, equations)], [{j: ONE} for j in at]
        weak, count = self.linear.weak, len(basis)
        columns = transpose(basis, self.system.size)
        equations += [{**combination(row, columns), count + i: ONE} for i, row in enumerate(weak)]
        width = count + len(weak)
        signed = set(range(count, width + len(normal or ())))
        if normal is not None:
            balance = [combination(row, columns) for row in self.linear.A]
            for row in [*(weak[i] for i in normal), *self.linear.held]:
                for j, value in row.items():
                    balance[j][width] = value
                width += 1
            equations += balance

        def direction(solution: Vector) -> Vector:
            return combination({k: value for k, value in solution.items() if k < count}, basis)

        found = nonzero_solution(equations, signed, width, direction)
        return found and direction(found)

    def curvature(self, u: Vector, *, in_cone: bool) -> Scalar:
        """uᵀAu. A kink takes the curvature of the side that u points to, or else the smaller."""
        u = dict(u)
        linear = self.linear
        for unknown in (*linear.kinks.values(), *linear.loose):
            u[unknown] = dot(following(linear.A[unknown], unknown), u)
            if in_cone and unknown in linear.kinks.values() and sign(u[unknown]) < 0:
                u[unknown] = ZERO
        return dot(u, {i: dot(self.linear.A[i], u) for i in u})

    def require_one_A(self, u: Vector | None = None) -> None:
        """That the choice of multiplier does not matter along u, or else on the span of K."""
        freedom = self.active.multiplier_freedom
        if not self.active.are_affine(freedom) and self.curves(freedom, u):
            raise Undecided(
                "the curvature on K depends on the choice among the multipliers of "
                + self.nonlinear_rows(freedom),
                Cause.DEPENDENT_ROWS,
            )

    def curves(self, relations: Sequence[Vector], u: Vector | None) -> bool:
        """Whether some relation's Hessian may be nonzero along u, or else on the span of K."""
        position = {i: k for k, i in enumerate(sorted(moved_by(relations)))}
        rows = [self.system.rows[i] for i in position]
        rows_alone = replace(self.system, objective=None, F={}, rows=rows, unused={})
        basis = [u] if u else list(self.span)
        at = Evaluation(rows_alone, self.point.x) if basis else None
        return at is not None and not all(
            is_proved_zero(entry)
            for relation in relations
            for row in restrict(at.A({position[i]: w for i, w in relation.items()}), basis)
            for entry in row.values()
        )

    @cached_property
    def span(self) -> Sequence[Vector]:
        """A basis of the span of K."""
        return null_space(self.linear.held, range(self.system.size))

    @cached_property
    def is_pinned(self) -> bool:
        """Whether x stays the only solution nearby under every small shift in F.

        K = {0} puts −F inside the normal cone. However large their multipliers, other solutions
        would lie on a curve (the curve selection lemma). The shifted F is normal to that curve, so
        its tangent at x would be in K.
        """
        return not (self.point.unclear or len(self.linear.held) < self.system.size or self.span)

    def entanglement(self) -> Undecided:
        names = listing(quoted(position.block.name for position in self.active.entangled), 6)
        return Undecided(
            f"nondegeneracy fails at {names}, so K does not describe the problem near the point",
            Cause.DEPENDENT_ROWS,
        )

    def nonlinear_rows(self, relations: Sequence[Vector]) -> str:
        """The names in a short relation that is not affine."""
        relation = next(r for r in short_first(relations) if not self.active.are_affine([r]))
        return listing(quoted(self.system.rows[i].name for i in sorted(relation)), 6)


def _direction_at_vertex(analysis: Analysis, basis: Sequence[Vector]) -> Vector | None:
    """A u ≠ 0 in K and in the span of the basis, where a cone is at its vertex."""
    basis, members = list(basis), []
    slacks = _slacks(analysis, basis)
    if lineal := kernel(map(support, slacks.values()), len(basis)):
        return combination(lineal[0], basis)
    for position in analysis.vertices:
        assert position.face
        members.append((position.face, [slacks.pop(i) for i in position.face_rows]))
    members += [(HALF_LINE, [form]) for form in slacks.values()]
    return (
        support(combination(deepest_point(analysis.active, [], members, len(basis)), basis)) or None
    )


def _slacks(analysis: Analysis, basis: Matrix) -> dict[int, Vector]:
    """Each weak row's, as a linear form in the weights of the basis."""
    columns = transpose(basis, analysis.system.size)
    return {
        i: combination({j: -a for j, a in row.items()}, columns)
        for i, row in zip(analysis.active.weak, analysis.linear.weak)
    }
