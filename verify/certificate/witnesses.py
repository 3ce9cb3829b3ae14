"""Whether a stated witness shows what it says, where it is not the one that the kernel finds.

Nothing here proves a verdict, so rounded numbers may be compared with a tolerance.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from verify.certificate.numbers import blurred, by_position, is_multiple, number
from verify.certificate.outcome import require
from verify.errors import Undecided
from verify.kernel.figures.activity import names_of
from verify.kernel.prover import Prover
from verify.kernel.regularity import kinks
from verify.kernel.regularity.active import ActiveSet
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.critical_cone import Face
from verify.linear.exact.elimination import CONSTANT, Echelon, kernel
from verify.linear.exact.elimination import relations as relations_of
from verify.linear.exact.null_space import balance
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import (
    Matrix,
    Vector,
    combination,
    dot,
    support,
    times,
    transpose,
    without,
)
from verify.model.lifting import Forms, lift
from verify.model.system import System
from verify.model.writing import evaluate
from verify.parallel.executor import Executor
from verify.scalars.number import ONE, ZERO, is_abridged, sign

# The kinds that can speak against each check. A method of `Substitution` is named for most.
ADMITTED = {
    "solution": ("violation", "descent", "conflict", "ray"),
    "nondegeneracy": ("dependency",),
    "robinson_cq": ("dependency",),
    "unique_multiplier": ("dependency",),
    "strict_complementarity": ("weakly_active",),
    "face_regularity": ("singular_face",),
    "scd_regularity": ("singular_face",),
    "isolated_calmness": ("linearised_solution",),
    "lipschitz_stability": ("singular_face", "opposite_faces"),
    "strong_regularity": ("singular_face", "opposite_faces", "dependency"),
    "sosc": ("curvature",),
    "ssosc": ("curvature",),
}


class Substitution:
    """`run` raises `Refuted` if the witness is wrong, and `Undecided` if that cannot be told."""

    def __init__(
        self, prover: Prover, key: str, witness: Mapping[str, Any], is_rounded: bool
    ) -> None:
        self.key, self.witness, self.account, self.point = (
            key,
            witness,
            prover.account,
            prover.point,
        )
        self.analysis, self.system = prover.analysis, prover.point.system
        texts = (
            a for part in ("direction", "coefficients") for a in witness.get(part, {}).values()
        )
        self.is_rounded = is_rounded or any(map(is_abridged, texts))
        if self.point.unclear:
            self.analysis = Analysis(ActiveSet(self.point, strong=self.point.unclear), Executor())

    def run(self) -> None:
        kind = self.witness["kind"]
        if self.account.has_pieces or (kind != "violation" and self.system.tallies):
            raise Undecided("it is about one of several pieces")
        getattr(self, kind)()

    def _vector(self, key: str, names: Sequence[str]) -> Vector:
        u = support(by_position(self.witness[key], names))
        require(u, "the witness is zero")
        return blurred(u) if self.is_rounded else u

    def violation(self) -> None:
        """A matrix's violation has no scale of its own, so any positive amount is one."""
        problem, name = self.account.problem, self.witness["constraint"]
        stated, x = number(self.witness["amount"]), self.point.x[: self.system.n]
        forms = Forms(problem.on_branch(()), has_terms=False)
        for block in (block for block in forms.whole.blocks if block.name == name):
            if any(cone.name == name for cone in problem.cones):
                is_outside = block.cone.separator(evaluate(block.args, x, block.powers))
                require(is_outside and sign(stated) > 0, f"the point does not violate '{name}'")
                return
        ends = {end for pair in problem.pairs if pair.name == name for end in pair.ends}
        amounts, z = [], lift(forms.smooth, x)
        for i, row in enumerate(forms.smooth.rows):
            if row.name == name or row.end in ends:
                excess = (
                    forms.sides[i].excess(z)
                    if i in forms.sides
                    else evaluate([row.g], z, forms.smooth.powers)[0]
                )
                amounts += [excess, -excess] if row.is_equality or row.end in ends else [excess]
        amounts = [amount for amount in amounts if sign(amount) > 0]
        require(amounts, f"the point does not violate '{name}'")
        if not is_abridged(self.witness["amount"]):
            require(any(not sign(a - stated) for a in amounts), "the violation has another size")

    def descent(self) -> None:
        """Farkas: no multiplier exists if F·u < 0 for a u that the active rows allow."""
        system, at = self.system, self.point.at
        if system.is_local or system.pairs:
            raise Undecided("the direction leaves a cone or a kink")
        u, size = self._vector("direction", system.names), system.size
        # The unknown `size` scales the direction, and the others after it are slacks.
        equations, signed = [_along(at.F, u, system, size) | {CONSTANT: ONE}], {size}
        for i, row in enumerate(system.rows):
            if not sign(at.g(i)):
                equations.append(_along(at.gradient(i), u, system, size))
                if not row.is_equality:
                    signed.add(slack := size + 1 + i)
                    equations[-1][slack] = ONE
        is_descent = nonnegative_solution(equations, signed) is not None
        require(is_descent, "the direction is not allowed, or does not descend")

    def dependency(self) -> None:
        active, names = self.analysis.active, self.system.component_names
        λ = support(by_position(self.witness["coefficients"], names))
        among = (
            active.multiplier_freedom if self.key == "unique_multiplier" else active.dependencies
        )
        own = supported_on([*map(active.in_G, among)], λ)
        require(own, "the gradients do not cancel")
        if len(own) > 1 and (
            self.key == "robinson_cq"
            or self.system.is_local
            or max(λ) >= len(self.account.problem.constraints)
        ):
            raise Undecided("its members have several relations")
        require(len(own) == 1, "the dependent set is not minimal")
        require(is_multiple(λ, own[0], self.is_rounded), "the gradients do not cancel")
        for k, weight in λ.items() if self.key == "robinson_cq" else ():
            rows = [active.rows[i] for i in active.tight if k in active.rows[i].normal]
            if not self.system.is_local and all(
                len(r.normal) == 1 and not r.is_equality for r in rows
            ):
                require(
                    any(sign(r.normal[k] * weight) > 0 for r in rows),
                    "a coefficient has the wrong sign",
                )

    def weakly_active(self) -> None:
        names = names_of(self.system, self.analysis.active.weak)
        require(
            sorted(names) == sorted(self.witness["constraints"]), "other rows are weakly active"
        )

    def _direction(self, tight: Collection[int] | None = None) -> Vector:
        """With the further unknowns. A kink of curvature follows x, unless it is `tight`. By
        default it is tight on the side to which the direction points."""
        linear, u = self.analysis.linear, self._vector("direction", self.system.names)
        if self.system.size == self.system.n:
            return u
        kinked, held = linear.kinks.items(), [*linear.held, *(linear.A[j] for j in linear.loose)]
        on_face = [linear.weak[k] if k in (tight or ()) else linear.A[j] for k, j in kinked]
        rows = [_along(row, u, self.system, CONSTANT) for row in (*held, *on_face)]
        echelon = Echelon(rows)
        if len(echelon.solved) < self.system.size - self.system.n:
            raise Undecided("the direction does not determine the unknowns of its terms")
        u = u | {j: a for j, a in echelon.complete({CONSTANT: ONE}).items() if j != CONSTANT}
        return u | {j: ZERO for _, j in kinked if tight is None and sign(u.get(j, ZERO)) < 0}

    def _require_in_K(self, u: Vector) -> None:
        linear, weak = self.analysis.linear, self.analysis.active.weak
        slacks = {i: -dot(row, u) for i, row in zip(weak, linear.weak)}
        is_inside = _keeps(u, linear.held)
        for position in self.analysis.vertices:
            assert position.face
            is_inside &= not position.face.separator([slacks.pop(i) for i in position.face_rows])
        require(
            is_inside and all(sign(a) >= 0 for a in slacks.values()), "the direction is not in K"
        )

    def _face(self, stated: Mapping[str, Any]) -> Face:
        cone, names = self.analysis.cone, self.analysis.linear.weak_names
        if self.analysis.vertices or len(set(names)) < len(names) or self.point.unclear:
            raise Undecided("its face is not told by the names of the rows")
        listed = sorted([*stated["tight"], *stated["released"]])
        require(listed == sorted(names), "the witness's face does not list the weakly active rows")
        tight = [k for k, name in enumerate(names) if name in stated["tight"]]
        face = cone.face(
            [r for r, ray in enumerate(cone.rays) if _keeps(ray, [cone.slacks[k] for k in tight])]
        )
        is_face = face.tight == tight and kinks.is_met(self.analysis, tight)
        require(is_face, "no face of K holds exactly the witness's rows")
        return face

    def _is_balanced(self, u: Vector, free: Matrix, signed: Matrix) -> bool:
        """Whether −Au is a combination of these rows."""
        equations = transpose([*signed, *free], self.system.size)
        for j, force in times(self.analysis.linear.A, u).items():
            equations[j][CONSTANT] = force
        return nonnegative_solution(equations, range(len(signed))) is not None

    def singular_face(self) -> None:
        linear, tight = self.analysis.linear, self._face(self.witness["face"]).tight
        u, rows = self._direction(tight), [*linear.held, *(linear.weak[k] for k in tight)]
        is_null = _keeps(u, rows) and self._is_balanced(u, rows, [])
        require(is_null, "the direction is not a null direction of the face")

    def opposite_faces(self) -> None:
        faces, sign_of = self.witness["faces"], self.analysis.determinants.sign_of
        is_true = sorted(face["sign"] for face in faces) == [-1, 1] and all(
            sign_of(self._face(face)) == face["sign"] for face in faces
        )
        require(is_true, "the faces' determinants do not have the stated opposite signs")

    def linearised_solution(self) -> None:
        linear = self.analysis.linear
        self._require_in_K(u := self._direction())
        if self.analysis.vertices:
            raise Undecided("a cone is at its vertex")
        is_solution = self._is_balanced(
            u, linear.held, [row for row in linear.weak if _keeps(u, [row])]
        )
        if not is_solution:
            self.analysis.require_one_A()
        require(is_solution, "the direction does not solve the linearised equation")

    def curvature(self) -> None:
        is_in_K, stated = self.key == "sosc", number(self.witness["curvature"])
        if is_in_K:
            self._require_in_K(u := self._direction())
        else:
            u = self._direction(())
            require(_keeps(u, self.analysis.linear.held), "the direction is not in the span of K")
        value = self.analysis.curvature(u, in_cone=is_in_K)
        stated = blurred({0: stated})[0] if self.is_rounded else stated
        require(not sign(value - stated), "uᵀAu differs")
        require(sign(value) <= 0, "the curvature is positive")


def supported_on(relations: Sequence[Vector], members: Collection[int]) -> Matrix:
    """A basis of the combinations of the relations that are zero outside the members."""
    basis = [relations[k] for k in relations_of(relations).solved]
    outside = balance({k: without(vector, {*members}) for k, vector in enumerate(basis)})
    return [
        {j: a for j, a in combination(weights, basis).items() if j in members}
        for weights in kernel(outside, len(basis))
    ]


def _keeps(u: Vector, rows: Matrix) -> bool:
    return not any(sign(dot(row, u)) for row in rows)


def _along(row: Vector, u: Vector, system: System, column: int) -> Vector:
    """The row's value on the variables of u goes in the column, beside its further unknowns."""
    return {j: a for j, a in row.items() if j >= system.n} | {column: dot(row, u)}
