"""Lipschitz stability of x: det ZᵀAZ has one nonzero sign over the faces of K."""

from verify.regularity import kinks
from verify.regularity.analysis import Analysis
from verify.regularity.checks import scd_regularity
from verify.regularity.definition import Advice, Definition, Findings
from verify.regularity.verdict import (
    Verdict,
    Witness,
    element_witness,
    face_phrase,
    face_witness,
    listing,
)


def lipschitz_stability(analysis: Analysis) -> Verdict:
    analysis.require_face_reduction()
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


def advice(witness: Witness, found: Findings) -> Advice:
    if witness["kind"] == "singular_face":
        return scd_regularity.advice(witness, found)
    first, second = (set(face["tight"]) for face in witness["faces"])
    cones = {face["cone"]["name"] for face in witness["faces"] if "cone" in face}
    switched = sorted((first ^ second) | cones)
    return Advice(
        "Unstable switch",
        f"The determinant changes sign between holding and releasing {listing(switched)}.",
        "Do not rely on this solution under changed data. Look for another from a different "
        "start, or decide in the model what binds.",
        len(switched),
    )


CHECK = Definition(key="lipschitz_stability", decide=lipschitz_stability, advice=advice, cost=3)
