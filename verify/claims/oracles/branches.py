"""The verdicts on an MPEC or a program with kinks, from every one of its smooth branches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from polyhedra import Cone, Polyhedron
from verify.claims.oracles.cones import is_positive_on
from verify.testing import linear
from verify.testing.branched import Form, Jet, PlantedProgram, Selection, gradients
from verify.testing.faces import cone_faces
from verify.testing.linear import Matrix, above, zeros

# What a pair's two multipliers may be: at least 0, at most 0, zero, or free.
_SIGNS = {"S": ["++"], "M": ["++", "0*", "*0"], "C": ["++", "--"], "W": ["**"]}


@dataclass(frozen=True)
class Smooth:
    """Minimise f with active inequalities >= 0 and equalities = 0."""

    f: Jet
    inequalities: list[Jet]
    equalities: list[Jet]

    @property
    def n(self) -> int:
        return int(self.f.gradient.nrows())

    @cached_property
    def J(self) -> Matrix:
        return gradients(self.inequalities + self.equalities, self.n)

    @cached_property
    def relations(self) -> list[Matrix]:
        return linear.columns(linear.kernel(self.J.transpose()))

    def is_stationary(self) -> bool:
        """That no direction of the linearised constraints descends."""
        A, A_eq = -gradients(self.inequalities, self.n), gradients(self.equalities, self.n)
        cone = Cone(A.tolist(), A_eq.tolist(), ambient=self.n)
        return cone.minimize(self.f.gradient.entries()).status == "optimal"

    def multipliers(self, last: str = "", gradient: Matrix | None = None) -> Polyhedron:
        """The y with Jᵀy = ∇f, or another gradient, whose last entries have the given signs."""
        signs = "+" * len(self.inequalities) + last.rjust(len(self.equalities), "*")
        I = linear.identity(len(signs)).tolist()
        A = [[-a for a in row] for row, sign in zip(I, signs) if sign in "+0"]
        A += [row for row, sign in zip(I, signs) if sign in "-0"]
        b_eq = (self.f.gradient if gradient is None else gradient).entries()
        return Polyhedron(A, [0] * len(A), self.J.transpose().tolist(), b_eq, ambient=len(signs))

    def meets_mfcq(self) -> bool:
        return not self.relations or self.multipliers(gradient=zeros(self.n)).dimension == 0

    def sosc(self) -> bool | None:
        """At a stationary point. It is None if the curvature may depend on the multiplier."""
        held = above(gradients(self.equalities, self.n), self.f.gradient.transpose())
        faces = cone_faces(-gradients(self.inequalities, self.n), held)
        Z = faces[-1].span
        if not Z.ncols():
            return True
        if any(any((Z.transpose() * self._curvature(y) * Z).entries()) for y in self.relations):
            return None
        y = linear.column(self.multipliers().relative_interior_point() if self.J.nrows() else [])
        return is_positive_on(self.f.hessian - self._curvature(y), faces)

    def _curvature(self, y: Matrix) -> Matrix:
        terms = zip(self.inequalities + self.equalities, y.entries())
        return sum((jet.hessian * weight for jet, weight in terms), zeros(self.n, self.n))


class Branches:
    """`tightened`, `relaxed` and `stationarity` are those of an MPEC, which has no kinks."""

    def __init__(self, planted: PlantedProgram) -> None:
        self.planted = planted
        self.biactive = {
            name: (G, H) for name, (G, H) in planted.pairs.items() if not G.constant + H.constant
        }
        self.every = [
            self._smooth(selection, [G for G, _ in sides], [H for _, H in sides])
            for selection in planted.selections
            for sides in product(*([(G, H), (H, G)] for G, H in self.biactive.values()))
        ]
        both = [side for pair in self.biactive.values() for side in pair]
        self.tightened = self._smooth(planted.selections[0], [], both)
        self.relaxed = self._smooth(planted.selections[0], both, [])

    @property
    def is_independent(self) -> bool:
        """MPEC-LICQ, with the kinks' walls among the constraints."""
        return not self.tightened.relations

    @cached_property
    def is_b_stationary(self) -> bool:
        return all(branch.is_stationary() for branch in self.every)

    @cached_property
    def stationarity(self) -> str | None:
        for name, allowed in _SIGNS.items():
            choices = product(allowed, repeat=len(self.biactive))
            if any(not self.tightened.multipliers("".join(c)).is_empty for c in choices):
                return name
        return None

    @cached_property
    def sosc(self) -> bool | None:
        if not self.is_b_stationary:
            return None
        answers = {branch.sosc() for branch in self.every}
        return False if False in answers else None if None in answers else True

    def _smooth(
        self, selection: Selection, nonnegative: Sequence[Form], zero: Sequence[Form]
    ) -> Smooth:
        p = self.planted
        one_sided = [s for name, pair in p.pairs.items() if name not in self.biactive for s in pair]

        def active(*forms: Form) -> list[Jet]:
            return [form.jet(selection.z) for form in forms if not form.constant]

        return Smooth(
            p.objective.jet(selection.z),
            [*selection.walls, *active(*p.inequalities, *nonnegative)],
            active(*p.equalities, *one_sided, *zero),
        )
