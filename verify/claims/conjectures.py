"""Plausible conjectures that the paper does not make, and that are false."""

from dataclasses import replace

from polyhedra import Cone
from verify.claims import faces, subject
from verify.claims.cases import CompositeCase, PolyhedralCase, composite_cases, polyhedral_cases
from verify.claims.claim import EXACT, Claim, Observation, require, require_same
from verify.claims.oracles.quadratic_program import Program
from verify.claims.oracles.verdicts import Truth
from verify.testing import linear
from verify.testing.linear import above, dot


def _check_strong_regularity(case: PolyhedralCase) -> Observation:
    p = case.planted
    if not all(V.det() for V in subject.elements(p, p.x)):
        return Observation("singular")
    determinants = faces.face_determinants(Program(p))
    one_sign = min(determinants) > 0 or max(determinants) < 0
    require(one_sign, "two faces have opposite orientations", determinants=determinants)
    return Observation("strongly regular")


def _affine(case: PolyhedralCase) -> PolyhedralCase:
    return replace(case, planted=replace(case.planted, F=replace(case.planted.F, products=())))


def _check_bouligand(case: PolyhedralCase) -> Observation:
    """For affine data S(x̄ + h) = Π_K(h − F′h) − h, with K the critical cone in x.

    So ∂_B S has a face's derivative exactly when the h that project onto that face fill a cell.
    """
    p, program = case.planted, Program(case.planted)
    n, J = p.x.nrows(), p.G.slope
    equalities = above(program.D.A_eq, p.multiplier.transpose()) * J
    K = Cone((program.D.active(p.G.value) * J).tolist(), equalities.tolist(), ambient=n)
    forward, attained = linear.identity(n) - p.F.slope, []
    for face in K.faces():
        rays = [*face.rays, *(K.A[i] for i in face.tight)]
        cell = Cone.from_generators(rays, K.lineality + K.A_eq, ambient=n)
        if Cone((linear.from_rows(cell.A, n) * forward).tolist(), ambient=n).dimension == n:
            span = linear.from_rows(face.span, n).transpose()
            attained.append(linear.projector(span) * forward - linear.identity(n))
    require_same({"T_S": subject.elements(p, p.x), "∂_B S": attained})
    return Observation("equal")


def _check_minimum(case: CompositeCase) -> Observation:
    p = case.planted
    if not Truth(p).is_scd_regular():
        return Observation("singular")
    for piece in p.q.pieces():
        curvature = dot(piece.dx, p.F.slope * piece.dx)
        complaint = "the objective has slope zero and negative curvature in a feasible direction"
        require(curvature >= 0, complaint, direction=piece.dx, curvature=curvature)
    return Observation("no descent found")


CONJECTURES = [
    Claim(
        "assumption-2-implies-strong-regularity",
        "Assumptions 1 and 2 imply Robinson's strong regularity.",
        (
            "The determinants of T_S(x̄).",
            "Robinson's criterion that det ZᵀL′Z has one sign over all faces.",
        ),
        EXACT,
        [polyhedral_cases(2, singular=False)],
        _check_strong_regularity,
    ),
    Claim(
        "T_S-is-the-B-subdifferential",
        "T_S(x̄) = ∂_B S(x̄).",
        (
            "T_S from the paper's formula in SymPy.",
            "For affine data, the derivatives of S on its cells of full dimension.",
        ),
        EXACT,
        [polyhedral_cases(2, nonlinear=False, objective=False).map(_affine)],
        _check_bouligand,
    ),
    Claim(
        "regular-implies-minimum",
        "An SCD regular stationary point of f + q is a local minimiser.",
        (
            "SCD regularity from its definition.",
            "The curvature of f along critical directions of a polyhedral q.",
        ),
        EXACT,
        [composite_cases(2, singular=False, objective=True, curved=False)],
        _check_minimum,
    ),
]
