"""From a stated conflict or ray to the witness that the kernel takes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from verify.certificate.numbers import by_position, is_multiple, number
from verify.certificate.outcome import Refuted, require
from verify.certificate.proofs import indexed
from verify.certificate.stated_point import MISFITS, StatedPoint
from verify.errors import NotSmooth, Undecided
from verify.kernel.unsolvable import Conflict, Weights, affine_forms, by_name, constraints_of, ray
from verify.linear.relations import relations_among
from verify.linear.sparse import Vector, dense, dot, scaled, without
from verify.model.lifting import Forms
from verify.model.problem import Problem
from verify.model.system import Role
from verify.scalars.number import ONE, Scalar, is_abridged, sign


def require_witness(known: StatedPoint, witness: Mapping[str, Any]) -> None:
    if witness["kind"] == "conflict":
        conflict(known, witness["coefficients"])
        return
    if any(map(is_abridged, [*witness["point"].values(), *witness["direction"].values()])):
        raise Undecided("the ray is rounded")
    problem = known.problem
    x, u = (by_position(witness[key], problem.variables) for key in ("point", "direction"))
    with _as_refutation():
        further = known.certificate["proofs"]["ray"]
        u = (
            u | {j: a for j, a in indexed(further).items() if j >= len(problem.variables)}
            if further
            else _with_growth(problem, u)
        )
        ray(problem, dense(x, len(problem.variables)), u)


def conflict(known: StatedPoint, stated: Mapping[str, Any]) -> Conflict:
    """The one that has these coefficients."""
    problem, proof = known.problem, known.certificate["proofs"]["conflict"]
    cones = (known.certificate["checks"]["solution"]["witness"] or {}).get("cones")
    names = [*stated]
    coefficients = by_position(stated, names)
    with _as_refutation():
        if proof:
            blocks = {int(k): [*map(number, entries)] for k, entries in proof["blocks"].items()}
            weights = Weights(indexed(proof["rows"]), {**blocks})
        else:
            weights = _from_names(problem, dict(zip(names, coefficients.values())), cones)
        found = Conflict(problem, weights)
    require(found.is_irreducible or proof or cones, "the conflict is not irreducible")
    require(found.coefficients.keys() == stated.keys(), "the conflict has other members")
    true = {k: found.coefficients[name] for k, name in enumerate(names)}
    is_rounded = any(not isinstance(a, str) or is_abridged(a) for a in stated.values())
    is_alike = is_multiple(coefficients, true, is_rounded) and sign(coefficients[0]) == sign(
        true[0]
    )
    require(is_alike, "the gradients do not cancel")
    own = (found.statements()[0].value.witness or {}).get("cones")
    require(not proof or cones == own, "the conflict has other weights in its cones")
    return found


@contextmanager
def _as_refutation() -> Iterator[None]:
    try:
        yield
    except MISFITS as error:
        is_worded = isinstance(error, Undecided | NotSmooth)
        raise Refuted(str(error) if is_worded else "the witness does not fit the problem") from None


def _from_names(
    problem: Problem, stated: Mapping[str, Scalar], cones: Mapping[str, Sequence[str]] | None
) -> Weights:
    """A positive coefficient takes a constraint's upper bound, and a negative one its lower."""
    system, weights = constraints_of(problem, with_cones=bool(cones)), Vector()
    for i, row in enumerate(system.rows):
        if row.name in stated and row.role == Role.CONSTRAINT:
            weight = stated[row.name] * by_name(problem, system, {i: ONE})[row.name]
            weights |= {i: weight} if row.is_equality or sign(weight) > 0 else {}
    if cones:
        places = {block.name: k for k, block in enumerate(system.blocks)}
        return Weights(weights, {places[name]: [*map(number, s)] for name, s in cones.items()})
    # The coefficients may be rounded, and the members determine them.
    forms = affine_forms(system, [system.rows[i].g for i in weights])
    gradients = {i: without(form, {system.size}) for i, form in zip(weights, forms)}
    if len(relations := relations_among(gradients)) != 1:
        return Weights(weights)
    first = min(relations[0])
    return Weights(scaled(relations[0], ONE * sign(weights[first]) * sign(relations[0][first])))


def _with_growth(problem: Problem, u: Vector) -> Vector:
    """A sublinear term grows along u by at most its value at the slopes of its arguments."""
    system, u = Forms(problem).whole, dict(u)
    for part in system.lifted:
        slopes = [dot(form, u) for form in affine_forms(system, part.inputs)]
        u |= dict(enumerate(part.values(slopes), part.unknown))
    return u
