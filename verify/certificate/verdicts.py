"""Recheck one verdict: by its witness if it fails, and from the definition if it holds."""

from contextlib import suppress

from verify.arithmetic.scalars import ONE, ZERO
from verify.arithmetic.sparse import combination, symmetric_part
from verify.certificate.evidence import Evidence
from verify.certificate.linear import definiteness, generators, is_nonzero, kernel, restrict
from verify.certificate.outcome import require
from verify.certificate.witnesses import Substitution
from verify.errors import Undecided

_NOT_COMPOSITE = ("nondegeneracy", "robinson_cq", "unique_multiplier", "face_regularity")
# These witnesses show that there is no solution at all, and need no point.
_EVERYWHERE = ("conflict", "ray")
_WITHOUT_MULTIPLIER = ("nondegeneracy", "robinson_cq")


def recheck_verdict(known: Evidence, key: str) -> None:
    verdict = known.certificate["checks"][key]
    status, evidence, witness = verdict["status"], verdict["evidence"], verdict["witness"]
    is_decided = status in ("holds", "fails")
    require(is_decided == (evidence is not None), "just the decided verdicts have evidence")
    require((status == "fails") == (witness is not None), "just those that fail have a witness")
    if status == "undecided":
        return
    if not is_decided:
        require(not (_suits(known, key) and _applies(known, key)), "the check does apply")
        return
    require(_suits(known, key), "the check does not apply to this problem")
    if evidence == "numerical":
        raise Undecided("numerical evidence is not a proof")
    if witness and witness["kind"] in _EVERYWHERE:
        Substitution(known, key).run()
        return
    has_point = known.is_exact or (evidence == "interval" and known.certificate["centre"])
    require(
        has_point, f"{evidence} evidence needs '{'x_exact' if evidence == 'exact' else 'centre'}'"
    )
    require(_applies(known, key), "the check does not apply at this point")
    # A witness beside an enclosure is rounded, so there it proves nothing by itself.
    if status == "holds" or evidence == "interval":
        require(holds(known, key) == (status == "holds"), "the opposite is true")
    if witness:
        Substitution(known, key).run()


def _suits(known: Evidence, key: str) -> bool:
    if key in _NOT_COMPOSITE:
        return known.problem.form != "composite"
    return known.problem.objective is not None or key not in ("sosc", "ssosc")


def _applies(known: Evidence, key: str) -> bool:
    checks = known.certificate["checks"]
    if key == "solution":
        return True
    if checks["solution"]["status"] == "fails":
        recheck_verdict(known, "solution")
        if checks["solution"]["witness"]["kind"] in _EVERYWHERE and not checks[key]["evidence"]:
            return False
        return key in _WITHOUT_MULTIPLIER and not known.point.violations
    if key == "face_regularity" and checks["nondegeneracy"]["evidence"] == "numerical":
        raise Undecided("it rests on numerical evidence for nondegeneracy")
    return holds(known, "solution") and (key != "face_regularity" or known.is_nondegenerate)


def holds(known: Evidence, key: str) -> bool:
    match key:
        case "solution":
            return known.multipliers is not None  # wrong ones raise Refuted
        case "nondegeneracy":
            return known.is_nondegenerate
        case "robinson_cq":
            return _is_qualified(known)
        case "unique_multiplier":
            return not known.rows.dependencies(known.critical.movable)
        case "strict_complementarity":
            return not known.critical.owners
        case "face_regularity" | "scd_regularity" | "lipschitz_stability":
            return _is_regular(known, key)
        case "isolated_calmness":
            try:
                return known.cone_with_one_A.is_calm()
            except Undecided:
                # Solutions along u tend to a multiplier of the largest curvature along u.
                if known.cone.least_curvature() > 0 and _is_qualified(known):
                    return True
                raise
        case "strong_regularity":
            is_qualified = known.problem.form == "composite" or known.is_nondegenerate
            return is_qualified and _is_regular(known, key)
        case "sosc":
            # One multiplier that serves every direction is enough.
            return known.cone.least_curvature() > 0 or known.cone_with_one_A.least_curvature() > 0
        case _:
            return known.cone_with_one_A.least > 0


def _is_regular(known: Evidence, key: str) -> bool:
    """What each of the four checks on Newton matrices asks of the faces."""
    try:
        cone = known.reduced_cone
    except Undecided:
        if _is_stable_without_faces(known):
            return True
        raise
    is_in_x = known.problem.form == "composite" or key in ("scd_regularity", "lipschitz_stability")
    test = cone.is_regular if key in ("face_regularity", "scd_regularity") else cone.is_stable
    return test(shifts_G=not is_in_x)


def _is_stable_without_faces(known: Evidence) -> bool:
    """Under Robinson's condition the multipliers nearby are close to those here.

    K = {0} then keeps x in place. Otherwise the equation must be strongly monotone near x: A is
    definite on the span of K for the only multiplier, or is so without the dependent rows, if
    those come from convex functions of affine maps and so add something monotone. A row that only
    a tangent cone holds at zero comes loose under a shift, so it does not narrow that span.
    """
    cone, point, rows = known.cone, known.point, known.rows
    if not _is_qualified(known):
        return _is_pinned(known)
    critical = cone.critical
    is_unique = not rows.dependencies(critical.movable)
    if not cone.is_definite or cone.is_origin or (is_unique and not critical.stuck):
        return cone.is_definite
    relations = [] if is_unique else rows.dependencies(rows.all)
    groups = {point.rows[k].group for weights in relations for k in weights}
    dropped = {k for k, row in enumerate(point.rows) if row.group in groups}
    if not all(point.is_convex(point.rows[k]) for k in dropped):
        return False
    A = point.jacobian([ZERO if k in dropped else a for k, a in enumerate(known.multipliers)])
    firm = (form for form in critical.held if all(form is not each for each in critical.stuck))
    held = [form.gradient for form in firm if dropped.isdisjoint(form.weights)]
    for k in dropped:
        held += [{j: ONE} for j in point.rows[k].g.gradient if j >= point.n]
    return definiteness(restrict(symmetric_part(A), kernel(held, point.size))) > 0


def is_isolated_if_calm(known: Evidence) -> bool:
    """It is if the solutions nearby have multipliers that stay bounded. False proves nothing."""
    with suppress(Undecided):
        return known.reduced_cone is known.cone
    return _is_qualified(known) or _is_pinned(known)


def _is_pinned(known: Evidence) -> bool:
    """K = {0} needs no qualification. By curve selection, solutions that come close under small
    shifts would do so along a curve that is normal to the shifted F, and so from within K."""
    return known.cone.is_origin and not known.point.blocks


def _is_qualified(known: Evidence) -> bool:
    """Whether no dependency has the signs of a multiplier. A term of q has no part in one."""
    point, rows = known.point, known.rows
    if known.is_exact and (u := known.proof("feasible_direction", known.variables)):
        room = point.room(u)
        require(-1 not in room.values(), "the direction is not feasible")
        # Such a dependency avoids the constraints that the direction leads inside.
        tangent = [form for form, row in zip(rows.all, point.rows) if room.get(row.group) == 0]
        require(not rows.dependencies(tangent), "the feasible direction proves nothing")
        return True
    terms = {term.key for term in known.problem.q}
    bounding = [k for k, row in enumerate(point.rows) if row.part not in terms]
    relations = rows.echelon(forms := [rows.all[k] for k in bounding]).kernel
    if not rows.dependencies(forms):
        return True
    equalities = [rows.all[k] for k in bounding if point.rows[k].kind == "equality"]
    if rows.dependencies(equalities):
        return False
    if any(point.rows[bounding[i]].kind == "cone" for r in relations for i in r):
        raise Undecided("the certificate has no 'feasible_direction'")
    signed = [{i: -ONE} for i, k in enumerate(bounding) if point.rows[k].kind != "equality"]
    lines, rays = generators(relations, signed)
    weights = [form.weights for form in forms]
    found = (combination(r, weights) for r in (*lines, *(ray for ray, _ in rays)))
    return not any(is_nonzero(rows.in_G(each)) for each in found)
