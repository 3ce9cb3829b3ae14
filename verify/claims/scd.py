"""Lemmas 5.3 and 5.4 and Corollary 5.2: SCD regularity and T_uγ."""

from collections.abc import Callable
from typing import Any

from flint import fmpq, fmpq_poly

from verify.claims import audits, subject
from verify.claims.cases import Case, CompositeCase, composite_cases, general_cases
from verify.claims.claim import EXACT, Claim, Observation, require, require_same
from verify.claims.oracles import subspaces
from verify.claims.oracles.continuum import is_in_continuum, prox_jacobian
from verify.claims.oracles.quadratic_program import reduced_determinant
from verify.claims.oracles.verdicts import Truth
from verify.claims.subject import Quotient
from verify.testing import linear
from verify.testing.linear import Matrix, above, beside
from verify.testing.local import Piece
from verify.testing.planted import PlantedComposite


def check_coefficients(case: CompositeCase) -> Observation:
    p, gamma, dice = case.planted, case.gamma, case.dice()
    n, prox = p.x.nrows(), subject.Prox(p, gamma)
    u = prox(p.x - p.F(p.x) / gamma) - p.x
    require(u == case.u, "u_γ(x) is not the planted value", u=u, γ=gamma)
    coefficients = []
    for L in subspaces.of_subdifferential(p.q.pieces(p.x + u, -u * gamma - p.F(p.x))):
        Y, X = subspaces.halves(L * dice.invertible(n))
        coefficients.append((Y.transpose() * p.F.jacobian(p.x) + X.transpose()).rank())
    ranks = [V.rank() for V in subject.elements(p, p.x, gamma)]
    witnesses = {"ranks of Y*ᵀF′ + X*ᵀ": coefficients, "ranks in T_uγ": ranks, "γ": gamma}
    require(sorted(coefficients) == sorted(ranks), "the ranks differ", **witnesses)
    return Observation("regular" if min(ranks) == n else "singular")


def check_equivalence(case: Case[Any]) -> Observation:
    truth = Truth(case.planted)
    regular = truth.is_scd_regular()
    # Along curves, x can reach sides of dependent kinks that the oracle's pieces do not show.
    if not (truth.has_dependent_kinks and truth.is_curved):
        _compare_matrices(truth, case.gamma, regular)
    if isinstance(case.planted, PlantedComposite):
        _compare_for_every_gamma(case, regular)
    audits.check(case)
    return Observation("regular" if regular else "singular")


def _compare_matrices(truth: Truth, gamma: Any, regular: bool) -> None:
    p, summands, I = truth.planted, truth.summands, linear.identity(truth.A.nrows())
    H = truth.A - p.F.slope
    # γ outweighs the curvature of constraints that are not convex. At a vertex, where B is read
    # back from V, it also keeps I − F′/γ regular.
    outweighed = H.entries() + (p.F.slope.entries() if summands.vertex else [])
    gamma += sum(map(abs, outweighed), fmpq(0))
    forward = I - p.F.slope / gamma
    name, single, families = subject.at_solution(p, gamma)
    if not families:
        nonsingular = all(V.det() for V in single)
        require(nonsingular == regular, "only one side is regular", regular=regular, T=single)
    if name == "T_S":
        A, sign = truth.A + truth.K.H, (-1) ** I.nrows()
        true = sorted(sign * reduced_determinant(A, Z) for Z, _ in truth.K.smooth_pieces)
        found = sorted(V.det() for V in single)
        require(found == true, "the determinant identity fails", T_S=found, true=true)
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


def _compare_for_every_gamma(case: CompositeCase, regular: bool) -> None:
    p, gamma = case.planted, case.gamma + 1
    determinants, listed = subject.in_gamma(p, gamma)
    found = _lowest_terms(determinants)
    witnesses = {"SCD regular": regular, "det T_uγ, with x for γ": found}
    nonsingular = not any(_has_positive_root(numerator) for numerator, _ in determinants)
    require(nonsingular == regular, "only one side is regular", **witnesses)
    predicted = [_predicted_determinant(p.F.slope, piece) for piece in p.q.pieces()]
    require(_lowest_terms(predicted) == found, "the determinant identity fails", **witnesses)
    from_prox = subject.Prox(p, gamma).T_u(p.x)
    require_same({"T_uγ from ∂_B prox": from_prox, "T_uγ": listed}, γ=gamma)


def _has_positive_root(polynomial: Any) -> bool:
    # FLINT isolates each root, and gives a real one an imaginary part of exactly zero.
    return polynomial == 0 or any(
        root.imag == 0 and not root.real <= 0 for root, _ in polynomial.complex_roots()
    )


def _predicted_determinant(A: Matrix, piece: Piece) -> Quotient:
    """(−1)ⁿ det Zᵀ(A + H)Z over det Zᵀ(γI + H)Z, as polynomials in γ."""
    Z, HZ = piece.Z, piece.HZ
    left_inverse = linear.dual_basis(Z).transpose()
    numerator = (left_inverse * (A * Z + HZ)).det() * (-1) ** A.nrows()
    return fmpq_poly([numerator]), (-left_inverse * HZ).charpoly()


def _lowest_terms(fractions: list[Quotient]) -> list[str]:
    common = [top.gcd(bottom) * bottom.leading_coefficient() for top, bottom in fractions]
    return sorted(f"({top // c})/({bottom // c})" for (top, bottom), c in zip(fractions, common))


def check_split_subspaces(
    case: CompositeCase, adjoint: Callable[[Matrix], Any] = lambda slope: slope.transpose()
) -> Observation:
    p, gamma = case.planted, case.gamma
    slope, I = p.F.jacobian(p.x), linear.identity(p.x.nrows())
    ranges = []
    for B in subject.Prox(p, gamma).jacobians(p.x - p.F(p.x) / gamma):
        M = adjoint(slope) * B + (I - B) * gamma
        require(M.det(), "M̃ is singular", B=B, γ=gamma)
        top, bottom = B * M.inv(), (I - B) * M.inv() * gamma
        C = above(beside(top, top), beside(bottom, bottom - I))
        ranges.append(linear.basis(above(C, linear.identity(C.nrows()))))
    defined = subspaces.of_split_sum(p.q.pieces(), slope)
    require_same({"rge(C_B; I)": ranges, "S*(J)": defined}, γ=gamma)
    return Observation("one subspace" if len(defined) == 1 else "several subspaces")


CLAIMS = [
    Claim(
        "lemma-5.3",
        "At any x, every element of T_uγ(x) is nonsingular if and only if Y*ᵀF′(x) + X*ᵀ is, for "
        "all rge(Y*; X*) ∈ S*(∂q)(x + u_γ(x), −γu_γ(x) − F(x)).",
        (
            "The ranks of T_uγ(x), from the paper's formula in SymPy.",
            "The ranks of Y*ᵀF′ + X*ᵀ, with a random basis of each adjoint of a tangent space to "
            "gph ∂q. The two lists must agree.",
        ),
        EXACT,
        [composite_cases(moved=True, singular=singular) for singular in (False, True)],
        check_coefficients,
    ),
    Claim(
        "corollary-5.2",
        "F + ∂q is SCD regular around (x̄, 0) if and only if every element of T_uγ(x̄) is "
        "nonsingular for every γ > 0.",
        (
            "The definition, (y*; 0) ∈ L ⇒ y* = 0, on the adjoints L of the tangent spaces to "
            "gph(F + ∂q). No prox is used, and determinants only across a cone's continuum.",
            "The positive roots of the determinants of T_uγ(x̄), in SymPy with γ a symbol. These "
            "must also equal (−1)ⁿ det Zᵀ(F′ + H)Z / det Zᵀ(γI + H)Z, with H the curvature of q, "
            "and at one γ the matrices must equal the pieces' derivatives, entry by entry. "
            "A general problem has only that γ, and a sample of each family at a cone's vertex. "
            + audits.THIRD_SIDE,
        ),
        EXACT,
        [
            *(composite_cases(5, singular=singular) for singular in (False, True)),
            *(general_cases(conic=c, singular=s) for c in (False, True) for s in (False, True)),
        ],
        check_equivalence,
    ),
    Claim(
        "lemma-5.4",
        "Where all of T_uγ(x) is nonsingular, S*(J) at ((x, x + u), (F(x) + d*, −u)) is "
        "{rge(C_B; I) : B ∈ ∂_B prox}, with u = u_γ(x) and d* = −γu − F(x).",
        (
            "The paper's C_B for each B in ∂_B prox.",
            "Adjoints of the tangent spaces to gph J, from a parametrisation of its pieces.",
        ),
        EXACT,
        [composite_cases(moved=True, singular=False)],
        check_split_subspaces,
    ),
]
