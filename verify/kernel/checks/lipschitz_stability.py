"""Lipschitz stability of x: det ZᵀAZ has one nonzero sign over the faces of K."""

from verify.kernel.checks import scd_regularity
from verify.kernel.regularity import kinks
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.dependent_cones import require_face_reduction
from verify.kernel.regularity.verdict import (
    Verdict,
    Witness,
    element_witness,
    face_phrase,
    face_witness,
)


def lipschitz_stability(analysis: Analysis) -> Verdict:
    require_face_reduction(analysis)
    if not (argument := analysis.stable_by_shortcut):
        if verdict := scd_regularity.singular_largest_face(analysis):
            return verdict
        if analysis.vertices:
            return _at_vertex(analysis)
        first, outcome = kinks.unstable(analysis)
        if outcome.face and outcome.is_singular:
            return scd_regularity.singular(analysis, outcome.face)
        if outcome.face:
            sign_of = analysis.determinants.sign_of
            return _opposite(
                [(face_witness(analysis, f), sign_of(f)) for f in (first, outcome.face)]
            )
        argument = outcome.argument
    reason = f"The face determinants have one nonzero sign: {argument}."
    return Verdict(True, reason, on_subpatterns=True)


def _at_vertex(analysis: Analysis) -> Verdict:
    if (pair := analysis.vertex.unstable()) is None:
        return Verdict(True, f"The Newton matrices form a continuum, and {scd_regularity.AT_ENDS}.")
    kinks.require_free_at_vertex(analysis)
    if not pair[1].sign:
        return scd_regularity.singular_element(analysis, pair[1])
    return _opposite([(element_witness(analysis, element), element.sign) for element in pair])


def _opposite(faces: list[tuple[Witness, int]]) -> Verdict:
    pair = [{**face, "sign": side} for face, side in faces]
    positive, negative = sorted(pair, key=lambda witness: -witness["sign"])
    return Verdict(
        False,
        f"det ZᵀAZ is positive on {face_phrase(positive)} but negative on {face_phrase(negative)}.",
        {"kind": "opposite_faces", "faces": [positive, negative]},
    )
