"""Isolated calmness: 0 ∈ Au + N_K(u) has only the solution u = 0."""

from contextlib import suppress

from verify.arithmetic.sparse import Vector, combination
from verify.errors import Undecided
from verify.regularity import conic
from verify.regularity.analysis import Analysis
from verify.regularity.copositivity import worst_direction
from verify.regularity.definition import Advice, Definition, Findings
from verify.regularity.verdict import Verdict, Witness, along, listing, named, normalised

UNDETERMINED = "Undetermined variables"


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
    if not all(conic.is_flat(position, analysis.active) for position in analysis.active.entangled):
        line = conic.line_of_solutions(analysis)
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


def advice(witness: Witness, found: Findings) -> Advice:
    """It also serves the other checks that fail on a flat direction."""
    moved, size = listing(witness["direction"]), len(witness["direction"])
    cure = "a small quadratic cost on them" if found.has_objective else "a small multiple of x to F"
    remedy = f"fix one variable of each such move, or add {cure}."
    if found.unique:
        return Advice(
            "Singular solution",
            f"The solution is isolated, but only terms of higher order hold {moved} in place.",
            f"Expect slow convergence, and few correct digits there. To avoid that, add {cure}.",
            size,
        )
    if found.unique is None:
        fault = f"To first order, nothing holds {moved} in place."
        remedy = f"Solve from another start, and compare these variables. If they differ, {remedy}"
        return Advice("Flat direction", fault, remedy, size)
    return Advice(
        UNDETERMINED, f"Other solutions differ in {moved}.", f"To have one, {remedy}", size
    )


def is_flat(found: Findings) -> bool:
    return found.checks["isolated_calmness"].status == "fails" or found.unique is False


CHECK = Definition(key="isolated_calmness", decide=isolated_calmness, advice=advice, cost=5)
