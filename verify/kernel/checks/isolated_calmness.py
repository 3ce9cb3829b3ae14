"""Isolated calmness: 0 ∈ Au + N_K(u) has only the solution u = 0."""

from contextlib import suppress

from verify.errors import Undecided
from verify.kernel.regularity import dependent_cones
from verify.kernel.regularity.active import is_flat
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.copositivity import worst_direction
from verify.kernel.regularity.verdict import Verdict, along, named, normalised
from verify.linear.sparse import Vector, combination


def isolated_calmness(analysis: Analysis) -> Verdict:
    u, verdict = nonzero_solution(analysis)
    try:
        analysis.require_one_A(u)
    except Undecided:
        # Under Robinson's CQ, A along u has the multiplier that makes uᵀAu largest. So if one
        # multiplier makes it positive on K, there is no nonzero solution.
        if u or analysis.active.abnormal() or analysis.lowest_in_cone[0]:
            raise
        return _none("uᵀAu > 0 on K for one multiplier, so nothing but zero")
    if u is None:
        return verdict
    names = analysis.system.names
    u = normalised(u, len(names))
    return Verdict(
        False,
        f"The linearised equation has the nonzero solution {along(u, names)}.",
        {"kind": "linearised_solution", "direction": named(u, names)},
    )


def nonzero_solution(analysis: Analysis) -> tuple[Vector | None, Verdict]:
    """A nonzero solution, and the verdict that stands if there is none."""
    if not all(is_flat(position, analysis.active) for position in analysis.active.entangled):
        line = dependent_cones.line_of_solutions(analysis)
        if not line and analysis.lowest_in_cone[0]:
            raise analysis.entanglement()
        return line, _none("uᵀAu > 0 on K, so nothing but zero")
    if analysis.stable_by_shortcut:
        return None, _regular(analysis.stable_by_shortcut)
    # A solution has uᵀAu = 0, and it is a null direction of the face that it is inside.
    verdict = _none("A is semidefinite on the span of K, and no flat direction")
    if analysis.null_in_cone or (analysis.semidefinite_flat and analysis.is_symmetric):
        return analysis.null_in_cone, verdict
    if analysis.vertices:
        with suppress(Undecided):
            if analysis.lowest_in_cone[0] is None:
                return None, _none("uᵀAu > 0 on K, so nothing but zero")
        with suppress(Undecided):
            if analysis.vertex.unstable() is None:
                return None, _none("The solution is stable, so nothing but zero")
        return analysis.vertex.solution(), _none("No ray of the cone")
    if flat := analysis.semidefinite_flat:
        return analysis.direction_in_cone(flat, range(len(analysis.linear.weak))), verdict
    determinants = analysis.determinants
    if determinants.singular.face is None:
        return None, _regular(determinants.singular.argument)
    with suppress(Undecided):
        if worst_direction(analysis.linear.A, analysis.cone, may_enumerate=False)[0] is None:
            return None, _none("uᵀAu > 0 on K, so nothing but zero")
    verdict = _none("Some faces are singular, but no null direction")
    for face in determinants.singular_faces():
        basis = [combination(z, determinants.basis) for z in determinants.coordinates(face)]
        if u := analysis.direction_in_cone(basis, face.tight):
            return u, verdict
    return None, verdict


def _regular(argument: str) -> Verdict:
    reason = f"Only zero solves the linearised equation, since no face is singular: {argument}."
    return Verdict(True, reason, on_subpatterns=True)


def _none(candidates: str) -> Verdict:
    return Verdict(True, f"{candidates} solves the linearised equation.")
