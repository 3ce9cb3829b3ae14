"""Corollary 5.2 for the general problem, where q takes in the maps Gᵢ and the cones."""

from flint import fmpq

from verify.claims import audits, subject
from verify.claims.cases import GeneralCase
from verify.claims.claim import Observation, require, require_same
from verify.claims.oracles import subspaces
from verify.claims.oracles.continuum import is_in_continuum, prox_jacobian
from verify.claims.oracles.quadratic_program import reduced_determinant
from verify.claims.oracles.verdicts import Truth
from verify.testing import linear
from verify.testing.local import Piece

# SymPy takes seconds over the family at a vertex in four dimensions.
_COSTLY_EVERY = 5


def is_scd_regular(truth: Truth) -> bool:
    """By the definition on each piece, and across a continuum by its determinants' real roots."""
    zero = truth.planted.x * 0
    pieces = [Piece(Z, HZ, linear.complement(Z), zero, zero) for Z, HZ in truth.summands.faces()]
    if not all(map(subspaces.is_regular, subspaces.of_sum(pieces, truth.A))):
        return False
    return not truth.summands.vertex or 0 not in (truth.summands.signs(truth.A) or {0})


def check_equivalence(case: GeneralCase) -> Observation:
    truth = Truth(case.planted)
    regular = is_scd_regular(truth)
    # Along curves, x can reach sides of dependent kinks that the oracle's pieces do not show.
    is_known = not (truth.has_dependent_kinks and truth.is_curved)
    is_costly = truth.summands.vertex and not truth.summands.cone.has_circle
    if is_known and not (is_costly and not case.dice().one_in(_COSTLY_EVERY)):
        _compare_matrices(case, truth, regular)
    audits.check(case)
    return Observation("regular" if regular else "singular")


def _compare_matrices(case: GeneralCase, truth: Truth, regular: bool) -> None:
    p, summands, I = case.planted, truth.summands, linear.identity(truth.A.nrows())
    H = truth.A - p.F.slope
    # γ outweighs the curvature of constraints that are not convex, and keeps I − F′/γ regular.
    gamma = case.gamma + sum(map(abs, (*H.entries(), *p.F.slope.entries())), fmpq(0))
    forward = I - p.F.slope / gamma
    name, single, families = subject.elements(p, gamma)
    if not families:
        nonsingular = all(V.det() for V in single)
        require(nonsingular == regular, "only one side is regular", regular=regular, T=single)
    if name == "T_S":
        K = summands.K
        derived = [
            reduced_determinant(truth.A + K.H, Z) * (-1) ** I.nrows() for Z, _ in K.smooth_pieces
        ]
        found = sorted(V.det() for V in single)
        require(found == sorted(derived), "the determinant identity fails", T_S=found, true=derived)
        return
    faces = summands.faces(isolated=True)
    derived = [prox_jacobian(Z, HZ + H * Z, gamma) * forward - I for Z, HZ in faces]
    require_same({"T_uγ": single, "the pieces' derivatives": derived}, γ=gamma)
    expected = len(summands.rest.smooth_pieces) if summands.vertex else 0
    require(len(families) == expected, "the families are miscounted", true=expected)
    for members in families:
        require(linear.distinct(members) == members, "a family repeats itself", γ=gamma)
        for V in members:
            is_true = is_in_continuum((V + I) * forward.inv(), summands, H, gamma)
            require(is_true, "a member of a family belongs to no piece", V=V, γ=gamma)
            require(V.det() or not regular, "only one side is regular", V=V, γ=gamma)
