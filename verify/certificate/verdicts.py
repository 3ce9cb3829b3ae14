"""Recheck one verdict: by its witness if it fails, and from the definition if it holds."""

from verify.arithmetic.scalars import sign
from verify.arithmetic.sparse import dot
from verify.certificate.evidence import Evidence
from verify.certificate.outcome import require
from verify.certificate.witnesses import ADMITTED, substituted
from verify.errors import Undecided

_POLYHEDRAL_ONLY = ("nondegeneracy", "robinson_cq", "unique_multiplier", "face_regularity")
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
    source = "x_exact" if evidence == "exact" else "centre"
    require(known.certificate[source] is not None, f"{evidence} evidence needs '{source}'")
    require(_applies(known, key), "the check does not apply at this point")
    # A witness beside an enclosed solution is rounded, so there it proves nothing by itself.
    if status == "holds" or not known.is_exact:
        require(holds(known, key) == (status == "holds"), "the opposite is true")
    if witness:
        kinds = {kind.__name__: kind for kind in ADMITTED[key]}
        is_about_G = witness["kind"] == "dependency"
        is_apt = witness["kind"] in kinds and (known.problem.is_polyhedral or not is_about_G)
        require(is_apt, "this kind of witness says nothing about the check")
        substituted(kinds[witness["kind"]], known, key, witness)


def _suits(known: Evidence, key: str) -> bool:
    if key in _POLYHEDRAL_ONLY:
        return known.problem.is_polyhedral
    return known.problem.objective is not None or key not in ("sosc", "ssosc")


def _applies(known: Evidence, key: str) -> bool:
    if key == "solution":
        return True
    if known.certificate["checks"]["solution"]["status"] == "fails":
        recheck_verdict(known, "solution")
        return key in _WITHOUT_MULTIPLIER and not known.point.violations
    return holds(known, "solution") and (key != "face_regularity" or known.is_nondegenerate)


def holds(known: Evidence, key: str) -> bool:
    match key:
        case "solution":
            return known.multipliers is not None  # wrong ones raise Refuted
        case "nondegeneracy":
            return known.is_nondegenerate
        case "robinson_cq":
            return known.is_nondegenerate or _has_feasible_direction(known)
        case "unique_multiplier":
            return not known.dependencies(known.held)
        case "strict_complementarity":
            return not known.weak
        case "face_regularity" | "scd_regularity":
            return 0 not in known.reduced_cone.signs()
        case "isolated_calmness":
            return known.cone_with_one_A.is_calm()
        case "lipschitz_stability":
            return known.reduced_cone.signs() in ({1}, {-1})
        case "strong_regularity":
            is_qualified = not known.problem.is_polyhedral or known.is_nondegenerate
            return is_qualified and holds(known, "lipschitz_stability")
        case "sosc":
            return known.cone_with_one_A.least_curvature() > 0
        case _:
            return known.cone_with_one_A.on_span[0] > 0


def _has_feasible_direction(known: Evidence) -> bool:
    """A dependency with the signs of a multiplier avoids the rows that the direction leaves."""
    u, rows = known.proof("feasible_direction", known.problem.variables), known.point.rows
    slopes = [sign(dot(row.g.gradient, u)) for row in rows]
    require(
        all(slope == 0 or (slope < 0 and not row.is_equality) for row, slope in zip(rows, slopes))
        and not known.dependencies([row for row, slope in zip(rows, slopes) if slope == 0]),
        "the feasible direction does not prove the qualification",
    )
    return True
