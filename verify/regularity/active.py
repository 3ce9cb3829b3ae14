"""The tight rows at a point: how they depend on one another, and which carry a multiplier."""

from collections.abc import Sequence
from functools import cached_property

from verify.arithmetic.elimination import CONSTANT, dependencies
from verify.arithmetic.scalars import ONE, ZERO, sign
from verify.arithmetic.simplex import largest_support, nonnegative_solution, nonzero_solution
from verify.arithmetic.sparse import Matrix, Vector, add_to, combination, dot, support, transpose
from verify.locate.point import Point


class ActiveSet:
    """Vectors here are indexed by the system's rows.

    Each of the point's unclear rows is taken as weakly active unless `inactive` or `strong` has it.
    """

    def __init__(
        self, point: Point, inactive: Sequence[int] = (), strong: Sequence[int] = ()
    ) -> None:
        self.point, self.system, self.rows = point, point.system, point.system.rows
        self.tight = [i for i in point.tight if i not in inactive]
        self._forced = set(strong)
        self.margin = ""

    @cached_property
    def dependencies(self) -> Matrix:
        """A basis of the relations Σ νᵢ∇gᵢ = 0, each on a minimal set of tight rows."""
        if self.point.in_floats:
            from verify.regularity.margins import independent

            if margin := independent(
                [self.point.gradients[i] for i in self.tight], self.system.size
            ):
                self.margin = margin
                return []
        return self._dependencies(self.tight)

    @cached_property
    def multiplier_freedom(self) -> Matrix:
        """A basis of the directions in which the multiplier of largest support can move."""
        return self._dependencies(self.strong) if self.dependencies else []

    def in_G(self, weights: Vector) -> Vector:
        """λ = Σ νᵢ normalᵢ, indexed by the components of G."""
        return combination(weights, {i: self.rows[i].normal for i in weights})

    def first_in_G(self, relations: Matrix) -> Vector | None:
        """The shortest relation among G's gradients. One among D's rows alone is harmless."""
        return next((r for r in sorted(relations, key=len) if support(self.in_G(r))), None)

    def are_affine(self, relations: Matrix) -> bool:
        """Whether each relation combines the constraints into an affine function. It then holds
        near the point too, and does not change the curvature."""
        for relation in relations:
            curved: dict[object, Vector] = {}
            for k, weight in self.in_G(relation).items():
                function = self.system.components[k][1]
                for j, row in function.Q.items():
                    add_to(curved.setdefault(j, {}), row, weight)
                if function.rest and function.rest.degree > 1:
                    add_to(curved.setdefault(function.rest, {}), {0: ONE}, weight)
            if any(support(part) for part in curved.values()):
                return False
        return True

    def abnormal(self) -> Vector | None:
        """A minimal relation among G's gradients that has the signs of a multiplier."""
        if not self.first_in_G(self.dependencies):
            return None
        involved = sorted({i for relation in self.dependencies for i in relation})
        equalities = [i for i in involved if self.rows[i].is_equality]
        if relation := self.first_in_G(self._dependencies(equalities)):
            return relation
        equations = self._equations(involved)
        signed = {k for k, i in enumerate(involved) if not self.rows[i].is_equality}
        normals = [self.rows[i].normal for i in involved]
        found = nonzero_solution(
            equations, signed, len(involved), lambda v: combination(v, normals)
        )
        if found is None:
            return None
        # A vertex of a slice through that relation has minimal support.
        image = combination(found, normals)
        section = {k: dot(image, normal) for k, normal in enumerate(normals)}
        vertex = nonnegative_solution([*equations, {**section, CONSTANT: -ONE}], signed)
        return {involved[k]: value for k, value in support(vertex or found).items()}

    @cached_property
    def multipliers(self) -> Vector:
        """One of largest support."""
        given = self.point.multipliers or {}
        involved = sorted({i for relation in self.dependencies for i in relation})
        positive = self._positive(given)
        signed = {
            k for k, i in enumerate(involved) if not self.rows[i].is_equality and i not in positive
        }
        change = largest_support(self._equations(involved), signed) if signed else {}
        step, change = ONE, {involved[k]: value for k, value in change.items()}
        for i in positive & change.keys():
            while sign(given[i] + 2 * step * change[i]) <= 0:
                step /= 4
        result = dict(given)
        add_to(result, change, step)
        return result

    @cached_property
    def strong(self) -> list[int]:
        """The rows that are tight on all of K: equalities, and those with a positive multiplier."""
        positive = self._positive(self.multipliers)
        return [i for i in self.tight if self.rows[i].is_equality or i in positive]

    @cached_property
    def weak(self) -> list[int]:
        strong = set(self.strong)
        return [i for i in self.tight if i not in strong]

    def _positive(self, multipliers: Vector) -> set[int]:
        unclear = set(self.point.unclear)
        return self._forced | {
            i
            for i in self.tight
            if not self.rows[i].is_equality
            and i not in unclear
            and sign(multipliers.get(i, ZERO)) > 0
        }

    def _equations(self, rows: list[int]) -> Matrix:
        return transpose([self.point.gradients[i] for i in rows], self.system.size)

    def _dependencies(self, rows: list[int]) -> Matrix:
        relations = dependencies([self.point.gradients[i] for i in rows])
        return [{rows[k]: value for k, value in relation.items()} for relation in relations]
