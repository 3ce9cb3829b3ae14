"""Regularity and stability: the determinants of ZᵀAZ over the faces of K."""

from verify.arithmetic.sparse import Vector
from verify.regularity.analysis import Analysis
from verify.regularity.cone import Face
from verify.regularity.verdict import (
    Verdict,
    Witness,
    along,
    face_phrase,
    face_witness,
    named,
    normalised,
)


def scd_regularity(analysis: Analysis) -> Verdict:
    analysis.require_face_reduction()
    if not (argument := analysis.stable_by_shortcut):
        if verdict := _singular_largest_face(analysis):
            return verdict
        outcome = analysis.determinants.singular
        if outcome.face:
            return _singular(analysis, outcome.face)
        argument = outcome.argument
    return Verdict(True, f"ZᵀAZ is nonsingular on every face: {argument}.", on_subpatterns=True)


def lipschitz_stability(analysis: Analysis) -> Verdict:
    analysis.require_face_reduction()
    if not (argument := analysis.stable_by_shortcut):
        if verdict := _singular_largest_face(analysis):
            return verdict
        outcome = analysis.determinants.unstable
        if outcome.face:
            return (_singular if outcome.is_singular else _opposite)(analysis, outcome.face)
        argument = outcome.argument
    reason = f"The face determinants have one nonzero sign: {argument}."
    return Verdict(True, reason, on_subpatterns=True)


def _singular_largest_face(analysis: Analysis) -> Verdict | None:
    """A flat direction of a symmetric semidefinite A is a null direction on the whole span."""
    if not (analysis.is_symmetric and analysis.semidefinite_flat):
        return None
    linear = analysis.linear
    face = {"tight": [], "released": linear.weak_names}
    return _report(analysis, face, min(analysis.semidefinite_flat, key=len))


def _singular(analysis: Analysis, face: Face) -> Verdict:
    return _report(
        analysis, face_witness(analysis, face), analysis.determinants.null_direction(face)
    )


def _report(analysis: Analysis, face: Witness, direction: Vector) -> Verdict:
    names = analysis.system.names
    u = normalised(direction, len(names))
    return Verdict(
        False,
        f"ZᵀAZ is singular on {face_phrase(face)}, with the null direction {along(u, names)}.",
        {"kind": "singular_face", "face": face, "direction": named(u, names)},
    )


def _opposite(analysis: Analysis, face: Face) -> Verdict:
    pair = [
        {**face_witness(analysis, each), "sign": analysis.determinants.sign_of(each)}
        for each in (analysis.cone.face([]), face)
    ]
    positive, negative = sorted(pair, key=lambda witness: -witness["sign"])
    return Verdict(
        False,
        f"det ZᵀAZ is positive on {face_phrase(positive)} but negative on {face_phrase(negative)}.",
        {"kind": "opposite_faces", "faces": [positive, negative]},
    )
