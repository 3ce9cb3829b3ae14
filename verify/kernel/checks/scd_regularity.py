"""SCD regularity: ZᵀAZ is nonsingular on every face of K."""

from verify.kernel.regularity import dependent_cones, kinks
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.critical_cone import Face
from verify.kernel.regularity.dependent_cones import require_face_reduction
from verify.kernel.regularity.verdict import (
    Verdict,
    Witness,
    along,
    element_witness,
    face_phrase,
    face_witness,
    named,
    normalised,
)
from verify.kernel.regularity.vertex import Element
from verify.linear.exact.null_space import shortest
from verify.linear.sparse import Vector

AT_ENDS = "their determinants have one sign on the whole boundary of the cone"


def scd_regularity(analysis: Analysis) -> Verdict:
    require_face_reduction(analysis)
    if not (argument := analysis.stable_by_shortcut):
        if verdict := singular_largest_face(analysis):
            return verdict
        if analysis.vertices:
            if element := analysis.vertex.singular():
                kinks.require_free_at_vertex(analysis)
                return singular_element(analysis, element)
            return Verdict(True, f"No Newton matrix of the continuum is singular: {AT_ENDS}.")
        outcome = kinks.singular(analysis)
        if outcome.face:
            return singular(analysis, outcome.face)
        argument = outcome.argument
    return Verdict(True, f"ZᵀAZ is nonsingular on every face: {argument}.", on_subpatterns=True)


def singular_largest_face(analysis: Analysis) -> Verdict | None:
    if not (analysis.null_on_span and (analysis.active.entangled or kinks.is_met(analysis, []))):
        return None
    face = {"tight": [], "released": [*dict.fromkeys(analysis.linear.weak_names)]}
    line = dependent_cones.line_of_solutions(analysis) if analysis.active.entangled else None
    return _report(analysis, face, line or shortest(analysis.null_on_span))


def singular(analysis: Analysis, face: Face) -> Verdict:
    direction = analysis.determinants.null_direction(face)
    return _report(analysis, face_witness(analysis, face), direction)


def singular_element(analysis: Analysis, element: Element) -> Verdict:
    assert element.null
    return _report(analysis, element_witness(analysis, element), element.null)


def _report(analysis: Analysis, face: Witness, direction: Vector) -> Verdict:
    names = analysis.system.names
    u = normalised(direction, len(names))
    return Verdict(
        False,
        f"ZᵀAZ is singular on {face_phrase(face)}, with the null direction {along(u, names)}.",
        {"kind": "singular_face", "face": face, "direction": named(u, names)},
    )
