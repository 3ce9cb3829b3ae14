"""A witness proves by substitution that its check fails. Each function here is named for a kind."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

from verify.arithmetic.elementary import sqrt
from verify.arithmetic.scalars import ONE, ZERO, Scalar, is_abridged, sign
from verify.arithmetic.sparse import Vector, combination, dot, scaled, support, times
from verify.certificate.cone import Face
from verify.certificate.evidence import Evidence, by_position
from verify.certificate.linear import identity, is_nonzero, is_polar, narrow, relations
from verify.certificate.outcome import Refuted, require
from verify.certificate.point import Row, around, side
from verify.certificate.statement import number
from verify.errors import Undecided

T = TypeVar("T")
Witness = Mapping[str, Any]


def _direction(known: Evidence, witness: Witness) -> Vector:
    u = by_position(witness["direction"], known.problem.variables)
    require(is_nonzero(u), "the witness's direction is zero")
    return {j: _as_written(known, value) for j, value in u.items()}


def _as_written(known: Evidence, value: Scalar) -> Scalar:
    """Beside an enclosed solution, a witness has 15 digits."""
    return value if known.is_exact else value * around(ONE, 1e-14) + around(ZERO, 1e-50)


def _respects(u: Vector, zero: Sequence[Row], nonpositive: Sequence[Row] = ()) -> bool:
    return not any(side(dot(row.g.gradient, u)) for row in zero) and all(
        side(dot(row.g.gradient, u)) <= 0 for row in nonpositive
    )


def _face(known: Evidence, stated: Witness) -> Face:
    names, tight = [row.name for row in known.weak], set(stated["tight"])
    is_split = sorted([*stated["tight"], *stated["released"]]) == sorted(names)
    require(is_split, "the witness's face does not list the weakly active rows")
    face = frozenset(k for k, name in enumerate(names) if name in tight)
    require(known.cone.is_face(face), "no face of K holds exactly the witness's rows")
    return face


def violation(known: Evidence, key: str, witness: Witness) -> None:
    amount = known.point.violations.get(witness["constraint"])
    require(amount is not None, f"the point does not violate '{witness['constraint']}'")
    require(not sign(amount - number(witness["amount"])), "the violation has another size")


def descent(known: Evidence, key: str, witness: Witness) -> None:
    """Farkas: no multiplier exists if F·u + q′(x; u) < 0 for a u that the active rows allow."""
    point = known.point
    require(not point.violations, "the point is not feasible")
    u, rows = point.extended(_direction(known, witness)), [r for r in point.rows if r.normal]
    is_allowed = _respects(u, [row for row in rows if row.is_equality], rows)
    require(is_allowed, "the active constraints do not allow the direction")
    slope = dot(point.F, u)
    for weight, block in point.norms.values():
        square = sum(u.get(j, ZERO) * u.get(j, ZERO) for j in block)
        slope += dot(block, u) + (weight * sqrt(square) if sign(square) else ZERO)
    require(sign(slope) < 0, "the direction does not descend")


def dependency(known: Evidence, key: str, witness: Witness) -> None:
    point, size = known.point, len(known.problem.G)
    λ = support(by_position(witness["coefficients"], known.problem.components))
    gradients = [g.gradient for g in point.G]
    require(λ and not is_nonzero(combination(λ, gradients)), "the gradients do not cancel")
    rows = known.held if key == "unique_multiplier" else point.rows
    signed = [row.normal for row in rows if key == "robinson_cq" and not row.is_equality]
    free = [row.normal for row in rows if key != "robinson_cq" or row.is_equality]
    is_normal = is_polar(λ, narrow(identity(size), free), signed)
    require(is_normal, "the coefficients are not a combination of active rows that can stand here")
    if max(λ) < known.problem.boxed:
        is_minimal = len(relations([gradients[k] for k in λ], point.n)) == 1
        require(is_minimal, "the dependent set is not minimal")


def weakly_active(known: Evidence, key: str, witness: Witness) -> None:
    names = known.point.owners_of(known.weak)
    require(names and names == sorted(witness["constraints"]), "other rows are weakly active")


def singular_face(known: Evidence, key: str, witness: Witness) -> None:
    cone, face = known.reduced_cone, _face(known, witness["face"])
    sides = {row.name: k not in face for k, row in enumerate(known.weak)}
    u = known.point.extended(_direction(known, witness), {row.name for row in known.held}, sides)
    rows = [*known.held, *(known.weak[k] for k in face)]
    require(_respects(u, rows), "the direction is not in the span of the face")
    image = times(cone.basis(face), times(cone.A, u))
    require(not any(map(side, image.values())), "the direction is not a null direction of the face")


def opposite_faces(known: Evidence, key: str, witness: Witness) -> None:
    signs = [known.reduced_cone.sign_on(_face(known, face)) for face in witness["faces"]]
    is_true = signs == [face["sign"] for face in witness["faces"]] and sorted(signs) == [-1, 1]
    require(is_true, "the faces' determinants do not have the stated opposite signs")


def linearised_solution(known: Evidence, key: str, witness: Witness) -> None:
    cone, u = known.cone_with_one_A, known.point.extended(_direction(known, witness))
    require(_respects(u, known.held, known.weak), "the direction is not in K")
    force = scaled(times(cone.A, u), -ONE)
    is_normal = not sign(dot(force, u)) and is_polar(force, cone.span, cone.weak)
    require(is_normal, "the direction does not solve the linearised equation")


def curvature(known: Evidence, key: str, witness: Witness) -> int:
    """Returns the sign of the curvature."""
    cone, in_K = known.cone_with_one_A, key == "sosc"
    sides = None if in_K else dict.fromkeys(known.point.kinks, True)
    u = known.point.extended(_direction(known, witness), {row.name for row in known.held}, sides)
    is_inside = _respects(u, known.held, known.weak if in_K else ())
    require(is_inside, f"the direction is not in {'K' if in_K else 'the span of K'}")
    value = dot(u, times(cone.A, u))
    require(not side(value - _as_written(known, number(witness["curvature"]))), "uᵀAu differs")
    require(side(value) <= 0, "the curvature is positive")
    return side(value)


def substituted(
    kind: Callable[[Evidence, str, Witness], T], known: Evidence, key: str, witness: Witness
) -> T:
    """A number that was too long to write is rounded, so its failure refutes nothing."""
    try:
        return kind(known, key, witness)
    except Refuted:
        vectors = [witness.get(part, {}).values() for part in ("direction", "coefficients")]
        numbers = chain(*vectors, (witness.get(part, "") for part in ("amount", "curvature")))
        if known.is_exact and any(map(is_abridged, numbers)):
            raise Undecided("the witness is rounded, and does not bear substitution") from None
        raise


ADMITTED: dict[str, tuple[Callable[[Evidence, str, Witness], object], ...]] = {
    "solution": (violation, descent),
    "nondegeneracy": (dependency,),
    "robinson_cq": (dependency,),
    "unique_multiplier": (dependency,),
    "strict_complementarity": (weakly_active,),
    "face_regularity": (singular_face,),
    "scd_regularity": (singular_face,),
    "isolated_calmness": (linearised_solution,),
    "lipschitz_stability": (singular_face, opposite_faces),
    "strong_regularity": (singular_face, opposite_faces, dependency),
    "sosc": (curvature,),
    "ssosc": (curvature,),
}
