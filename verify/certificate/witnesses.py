"""A witness proves by substitution that its check fails."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

from flint import arb

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, is_abridged, is_rational, sign
from verify.arithmetic.sparse import Matrix, Vector, dot, scaled, support, times, transpose
from verify.certificate import diagnosis, relations
from verify.certificate.critical import Form, side_of
from verify.certificate.evidence import Evidence, Names
from verify.certificate.linear import among, kernel, narrow, product
from verify.certificate.outcome import Refuted, require
from verify.certificate.pieces import Piece, pieces
from verify.certificate.statement import number
from verify.errors import Undecided

# The kinds that can speak against each check. A method of `Substitution` is named for each.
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
# A rounded witness must hold to this many digits. Its verdict is decided without it.
_ROUNDING = 1e-9


def shown(known: Evidence, key: str) -> Any:
    """What the substitution of a check's exact witness returns, or None if it has none."""
    verdict = known.certificate["checks"][key]
    is_exact = known.is_exact and verdict["evidence"] == "exact" and verdict["witness"]
    if is_exact and verdict["witness"]["kind"] in ADMITTED[key]:
        with suppress(Refuted, Undecided):
            return Substitution(known, key).run()
    return None


class Substitution:
    def __init__(self, known: Evidence, key: str) -> None:
        verdict = known.certificate["checks"][key]
        self.known, self.key, self.witness = known, key, verdict["witness"]
        self.is_rounded = verdict["evidence"] != "exact" or not known.is_exact
        self._measured: tuple[Vector, arb] = {}, arb(0)

    def run(self) -> Any:
        kind, witness = self.witness["kind"], self.witness
        is_apt = kind != "dependency" or self.known.problem.form != "composite"
        require(is_apt and kind in ADMITTED[self.key], "this witness says nothing about the check")
        try:
            return getattr(self, kind)()
        except Refuted:
            # A number that was too long to write is rounded, so its failure refutes nothing.
            vectors = [witness.get(part, {}).values() for part in ("direction", "coefficients")]
            numbers = chain(*vectors, (witness.get(part, "") for part in ("amount", "curvature")))
            if not self.is_rounded and any(map(is_abridged, numbers)):
                raise Undecided("the witness is rounded, and does not bear substitution") from None
            raise

    def _side(self, row: Vector, u: Vector) -> int:
        """The sign of row·u, which for a rounded u is zero if it is shown to be within rounding."""
        value = dot(row, u)
        if self.is_rounded:
            if self._measured[0] is not u:
                self._measured = u, max(ball(a).abs_lower() for a in u.values())
            size = sum((abs(ball(a)) for a in row.values()), arb(_ROUNDING))
            if abs(ball(value)) <= _ROUNDING * size * self._measured[1]:
                return 0
        return sign(value)

    def _vector(self, stated: Mapping[str, str], names: Names) -> Vector:
        u = support(names(stated))
        require(u, "the witness is zero")
        if self.is_rounded and not all(is_rational(a) or ball(a).rad() < 1e-99 for a in u.values()):
            raise Undecided("a number of the witness is not known well enough")
        return u

    def _direction(self) -> Vector:
        return self._vector(self.witness["direction"], self.known.variables)

    def _keeps(self, u: Vector, forms: Iterable[Form]) -> bool:
        return not any(self._side(form.gradient, u) for form in forms)

    def _require_in_K(self, u: Vector) -> None:
        critical = self.known.critical
        require(
            self._keeps(u, critical.held)
            and all(self._side(form.gradient, u) <= 0 for form in critical.weak)
            and all(side_of(vertex, u) >= 0 for vertex in critical.vertices),
            "the direction is not in K",
        )

    def _require_one_curvature(self, u: Vector) -> None:
        known = self.known
        for weights in () if self.is_rounded else known.curved_dependencies(known.critical.movable):
            H = known.point.curvature(weights)
            if sign(sum((a * u[i] * u[j] for (i, j), a in H.items() if i in u and j in u), ZERO)):
                raise Undecided("uᵀAu depends on the choice of multiplier")

    def violation(self) -> None:
        """A cone's violation has no scale of its own, so any positive amount is one."""
        violations, name = self.known.point.violations, self.witness["constraint"]
        require(name in violations, f"the point does not violate '{name}'")
        amount, stated = violations[name], number(self.witness["amount"])
        is_true = sign(stated) > 0 if amount is None else not sign(amount - stated)
        require(is_true, "the violation has another size")

    def descent(self) -> None:
        """Farkas: no multiplier exists if F·u + q′(x; u) < 0 for a u that the active rows allow."""
        point, u = self.known.point, self._direction()
        is_allowed = -1 not in point.room(u).values()
        require(is_allowed, "the active constraints do not allow the direction")
        require(sign(dot(point.F, point.followed(u))) < 0, "the direction does not descend")

    def conflict(self) -> None:
        diagnosis.require_conflict(
            self.known.problem, self.witness["coefficients"], self.witness.get("cones")
        )

    def ray(self) -> None:
        diagnosis.require_ray(self.known, self.witness)

    def dependency(self) -> None:
        known = self.known
        λ = self._vector(self.witness["coefficients"], known.components)
        forms = known.critical.movable if self.key == "unique_multiplier" else known.rows.all
        weights = relations.as_rows(known, λ, forms, self.key == "robinson_cq", self.is_rounded)
        rows = enumerate(known.point.rows)
        used = (row.g.gradient if k in weights else {} for k, row in rows)
        is_zero = not any(self._side(each, weights) for each in transpose(used, known.point.size))
        require(is_zero, "the gradients do not cancel")
        if max(λ) < known.problem.boxed and not (
            self.is_rounded or λ.keys() & known.problem.convex
        ):
            gradients = [known.point.jet(known.problem.G[k]).gradient for k in λ]
            require(len(among(gradients).free) == 1, "the dependent set is not minimal")

    def weakly_active(self) -> None:
        names = self.known.critical.owners
        is_same = names and names == sorted(self.witness["constraints"])
        require(is_same, "other rows are weakly active")

    def _is_null(self, A: Matrix, u: Vector, tight: list[Form]) -> bool:
        """Whether Au is zero on the part of the span of K where the forms vanish."""
        cone = self.known.cone
        if not self.is_rounded:
            return relations.combines(times(A, u), [*cone.critical.held, *tight]) is not None
        lines = cone.known.lines
        if lines and not any(self._side(normal, u) for normal in kernel(lines, len(A))):
            return True
        Z = narrow(cone.span, [form.gradient for form in tight])
        return not any(self._side(row, u) for row in product(Z, A))

    def singular_face(self) -> None:
        stated, direction = self.witness["face"], self._direction()
        try:
            cone = self.known.reduced_cone
        except Undecided:
            # A line of solutions is singular whether or not the faces describe the problem.
            if not relations.leads_to_solutions(self.known, direction):
                raise
            cone = self.known.cone

        def is_singular(piece: Piece) -> bool:
            linear = set(range(len(cone.weak))) - piece.face
            u = cone.critical.extended(direction, linear)
            is_inside = self._keeps(u, [*cone.critical.held, *piece.tight])
            return is_inside and self._is_null(piece.A, u, piece.tight)

        found = pieces(cone, stated, cone.critical.extended(direction, ()))
        require(any(map(is_singular, found)), "the direction is not a null direction of the face")

    def opposite_faces(self) -> None:
        cone, faces = self.known.reduced_cone, self.witness["faces"]
        is_true = sorted(face["sign"] for face in faces) == [-1, 1] and all(
            any(cone.sign_of(piece.A, piece.tight) == face["sign"] for piece in pieces(cone, face))
            for face in faces
        )
        require(is_true, "the faces' determinants do not have the stated opposite signs")

    def linearised_solution(self) -> Vector:
        cone = self.known.cone
        self._require_in_K(u := cone.critical.extended(self._direction()))
        self._require_one_curvature(u)
        is_solution = self._is_null(cone.A, u, []) or self._is_normal(u)
        require(is_solution, "the direction does not solve the linearised equation")
        return u

    def _is_normal(self, u: Vector) -> bool:
        """Whether −Au is normal to K at u."""
        cone = self.known.cone
        if not self.is_rounded:
            force = scaled(times(cone.A, u), -ONE)
            # A failure refutes u only if no other multiplier gives another Au.
            return not sign(dot(force, u)) and (
                relations.is_polar(force, cone)
                or relations.is_polar(force, self.known.cone_with_one_A)
            )
        own, *of_rays = product([u, *cone.rays], cone.A)
        return (
            self._is_null(cone.A, u, cone.critical.weak)
            and not self._side(own, u)
            and all(self._side(row, u) >= 0 for row in of_rays)
        )

    def curvature(self) -> int:
        """Returns the sign of the curvature."""
        cone, u = self.known.cone, self._direction()
        if self.key == "sosc":
            self._require_in_K(u := cone.critical.extended(u))
        else:
            u = cone.critical.extended(u, range(len(cone.weak)))
            require(self._keeps(u, cone.critical.held), "the direction is not in the span of K")
        self._require_one_curvature(u)
        value: Scalar = dot(u, times(cone.A, u))
        stated = number(self.witness["curvature"])
        if self.is_rounded:
            sizes = {j: abs(ball(a)) for j, a in u.items()}
            size = sum(
                a * dot({j: abs(ball(b)) for j, b in cone.A[i].items()}, sizes)
                for i, a in sizes.items()
            )
            slack = _ROUNDING * (size + _ROUNDING * dot(sizes, sizes))
            require(abs(ball(value - stated)) <= slack, "uᵀAu differs")
            require(ball(stated) <= slack, "the curvature is positive")
            return 0
        require(not sign(value - stated), "uᵀAu differs")
        require(sign(value) <= 0, "the curvature is positive")
        return sign(value)
