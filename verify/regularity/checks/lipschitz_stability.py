"""Lipschitz stability of x: det ZᵀAZ has one nonzero sign over the faces of K."""

from verify.regularity.analysis import Analysis
from verify.regularity.checks import scd_regularity
from verify.regularity.cone import Face
from verify.regularity.definition import Definition, Findings
from verify.regularity.verdict import Verdict, Witness, face_phrase, face_witness, listing


def lipschitz_stability(analysis: Analysis) -> Verdict:
    analysis.require_face_reduction()
    if not (argument := analysis.stable_by_shortcut):
        if verdict := scd_regularity.singular_largest_face(analysis):
            return verdict
        outcome = analysis.determinants.unstable
        if outcome.face:
            report = scd_regularity.singular if outcome.is_singular else _opposite
            return report(analysis, outcome.face)
        argument = outcome.argument
    reason = f"The face determinants have one nonzero sign: {argument}."
    return Verdict(True, reason, on_subpatterns=True)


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


def advice(witness: Witness, found: Findings) -> str:
    if witness["kind"] == "singular_face":
        return scd_regularity.advice(witness, found)
    first, second = (set(face["tight"]) for face in witness["faces"])
    return (
        "The determinant changes sign between holding and releasing "
        f"{listing(sorted(first ^ second))}. Do not rely on this solution under changed "
        "data: look for another, or decide in the model what binds."
    )


CHECK = Definition(key="lipschitz_stability", decide=lipschitz_stability, advice=advice, cost=3)
