"""What the checks share about one point, each part computed once and only if asked for."""

from collections.abc import Sequence
from functools import cached_property

from verify.arithmetic.definite import Curvature
from verify.arithmetic.kernel import Kernel
from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.simplex import nonzero_solution
from verify.arithmetic.sparse import Matrix, Vector, combination, dot, is_symmetric, transpose
from verify.errors import Undecided
from verify.parallel.executor import Executor
from verify.regularity.active import ActiveSet
from verify.regularity.cone import CriticalCone
from verify.regularity.copositivity import worst_direction
from verify.regularity.determinants import Determinants
from verify.regularity.linearisation import Linearisation, linearise
from verify.regularity.span import (
    curvature_in_floats,
    curvature_on_kernel,
    is_nonsingular_in_floats,
)

DEFINITE = "the symmetric part of A is definite on the span of K"


class Analysis:
    def __init__(self, active: ActiveSet, executor: Executor) -> None:
        self.active, self.point, self.system = active, active.point, active.system
        self.executor = executor
        self.margin = ""

    @cached_property
    def linear(self) -> Linearisation:
        return linearise(self.active)

    @cached_property
    def cone(self) -> CriticalCone:
        return CriticalCone(self.linear)

    @cached_property
    def face_count(self) -> int | None:
        """None if counting would take too long."""
        if self.active.weak and self.active.dependencies:
            return self.cone.count()
        return 1 << len(self.active.weak)

    @cached_property
    def determinants(self) -> Determinants:
        return Determinants(self.linear.A, self.cone, self.executor)

    @cached_property
    def on_span(self) -> Curvature:
        if self.point.in_floats:
            from verify.regularity.margins import definite_on_kernel

            if margin := definite_on_kernel(self.linear.A, self.linear.held):
                self.margin = margin
                return Curvature()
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
        if self.point.in_floats and not self.linear.weak and not self.is_symmetric:
            return self._is_one_nonsingular_face()
        linear = self.linear
        is_open = not (self.point.in_floats or linear.weak or self._quickly)
        if is_open and is_nonsingular_in_floats(linear.A, linear.held):
            return "K has one face, and its matrix is nonsingular"
        try:
            if self.on_span.definite:
                return DEFINITE
        except Undecided:
            pass
        return self._is_one_nonsingular_face() if self.point.in_floats else ""

    def _is_one_nonsingular_face(self) -> str:
        from verify.regularity.margins import nonsingular_on_kernel

        if self.linear.weak or not (
            margin := nonsingular_on_kernel(self.linear.A, self.linear.held)
        ):
            return ""
        self.margin = margin
        return "K has one face, and its matrix is nonsingular"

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
            return worst_direction(self.linear.A, self.cone)
        if found.definite:
            return None, "A is definite on the whole span of K"
        if found.semidefinite:
            argument = "A is semidefinite on the span of K, and no flat direction lies in K"
            return self.direction_in_cone(found.flat), argument
        return worst_direction(self.linear.A, self.cone)

    def direction_in_cone(
        self, basis: Sequence[Vector], normal: Sequence[int] | None = None
    ) -> Vector | None:
        """A u ≠ 0 of largest support in K and the span of `basis`. With `normal`, −Au must also
        be, on the span of K, a nonnegative combination of those weak rows."""
        equations: Matrix = []
        if isinstance(basis, Kernel):
            # Its equations are far sparser than its vectors.
            equations, basis = [*basis.equations], [{j: ONE} for j in basis.columns]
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
        for kink in self.linear.kinks.values():
            outward = kink.side * u.get(kink.variable, ZERO)
            u[kink.unknown] = ZERO if in_cone and sign(outward) < 0 else outward
        return dot(u, {i: dot(self.linear.A[i], u) for i in u})

    def require_one_A(self) -> None:
        if not self.active.are_affine(self.active.multiplier_freedom):
            raise Undecided("A depends on the choice of multiplier; remove a dependent constraint")

    def require_face_reduction(self) -> None:
        if not self.active.are_affine(self.active.dependencies):
            raise Undecided(
                "nonlinear active constraints are dependent, so the faces of K do not describe "
                "the problem near the point; remove a dependent constraint"
            )
