"""Deliberately wrong statements. The search must refute each, which shows that it can fail."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq
from hypothesis.strategies import SearchStrategy

from verify.claims import (
    approximation,
    cone_cases,
    conjectures,
    faces,
    projection,
    proximal,
    subject,
)
from verify.claims.algorithms import iterates
from verify.claims.cases import (
    Case,
    CompositeCase,
    GeneralCase,
    PolyhedralCase,
    composite_cases,
    family,
    polyhedral_cases,
)
from verify.claims.claim import EXACT, LIMIT, Claim, Observation, require
from verify.claims.oracles.quadratic_program import Program, reduced_determinant
from verify.claims.oracles.verdicts import Truth
from verify.testing import linear
from verify.testing.drawing import determinants
from verify.testing.linear import Matrix, above
from verify.testing.strategies import PlantedPolyhedral
from verify.testing.summands import Summands, signs_at_end


def _symmetric_part(program: Program) -> list[Any]:
    L = program.lagrangian_slope(program.centre)
    return faces.face_determinants(program, (L + L.transpose()) / 2)


def _extreme_faces(program: Program) -> list[Any]:
    by_dimension = faces.face_determinants(program)
    return [by_dimension[0], by_dimension[-1]]


def _without_second_derivative(p: PlantedPolyhedral, x: Matrix) -> list[Matrix]:
    program = Program(p)
    return [V for V, _ in program.face_derivatives(replace(program.solve(x), u=x * 0))]


def _check_global_reduction(case: PolyhedralCase) -> Observation:
    program = Program(case.planted)
    check = approximation.reduction_at(program, program.centre)
    for direction in linear.columns(linear.identity(case.u.nrows())):
        check(program.x + direction * 4)
    return Observation("equivalent")


def _check_step_in_T_S(case: PolyhedralCase) -> Observation:
    p = case.planted
    start = p.x + linear.column([fmpq(1, 100)] * p.x.nrows())
    points = iterates(p, 3, start, exact=True, max_iterations=1)
    if len(points) < 2:
        return Observation("no step")
    step, u = points[1] - start, Program(p).S(start)
    found = any(V * step == -u for V in subject.elements(p, start))
    require(found, "no V in T_S has VΔx = −û", x=start, Δx=step, û=u)
    return Observation("a step of T_S")


def _judged_by(shortcut: Callable[[Case[Any]], bool]) -> Callable[[Case[Any]], Observation]:
    """Corollary 5.2 with another test for SCD regularity."""

    def check(case: Case[Any]) -> Observation:
        regular = Truth(case.planted).is_scd_regular()
        witnesses = {"SCD regular": regular, "γ": case.gamma}
        require(regular == shortcut(case), "only one side is regular", **witnesses)
        return Observation("regular" if regular else "singular")

    return check


def _with_inverted_gamma(case: CompositeCase) -> bool:
    p, gamma, I = case.planted, case.gamma, linear.identity(case.u.nrows())
    jacobians = subject.Prox(p, gamma).jacobians(p.x - p.F(p.x) / gamma)
    return all((B * (I - p.F.slope * gamma) - I).det() for B in jacobians)


def _without_curvature(case: Case[Any]) -> bool:
    truth = Truth(case.planted)
    return all(reduced_determinant(truth.A, Z) for Z, _ in truth.summands.faces())


def _at_the_ends_only(case: GeneralCase) -> bool:
    summands, A = Summands(case.planted.parts), case.planted.F.slope
    I = linear.identity(A.nrows())
    ends = [signs_at_end(A, (I, I * 0), I, summands.cone, theta) for theta in (0, 1)]
    return {0} not in ends and all(determinants(A, summands.faces(isolated=True)))


def _wrong(
    id: str,
    statement: str,
    original: Claim,
    cases: SearchStrategy[Any],
    check: Callable[[Any], Observation] | None = None,
    evidence: str = EXACT,
    **change: Any,
) -> Claim:
    """A variant of a claim: its own check with one `change`, or another check."""
    sides = f"As for {original.id}.", f"As for {original.id}, with the statement's change."
    return Claim(
        id, statement, sides, evidence, [cases], check or partial(original.check, **change)
    )


def variants(claims: dict[str, Claim]) -> list[Claim]:
    return [
        _wrong(
            "tangent-cone-for-critical-cone",
            "Lemma 2.1 holds with the faces of the tangent cone.",
            claims["lemma-2.1"],
            polyhedral_cases(2).map(projection.as_projection),
            cone=lambda Q, point, _: Q.tangent_cone(point),
        ),
        _wrong(
            "inexactness-not-vanishing",
            "Theorem 2.1 holds when dist(V, T(x)) is merely bounded by a small constant.",
            claims["theorem-2.1"],
            family("H = S", polyhedral_cases(2, singular=False)),
            evidence=LIMIT,
            allowance=lambda rho, residual: fmpq(1, 10**6),
        ),
        _wrong(
            "nondegeneracy-not-assumed",
            "For affine G, Proposition 4.3 holds without Assumption 1, with T_S taken for the "
            "feasible set in x.",
            claims["proposition-4.3"],
            polyhedral_cases(2, singular=True, nonlinear=False, nondegenerate=False),
            in_full=False,
        ),
        _wrong(
            "reduction-holds-globally",
            "For affine G, the reduced equation of Lemma 4.1 is equivalent at every x.",
            claims["lemma-4.1"],
            polyhedral_cases(2, nonlinear=False),
            _check_global_reduction,
        ),
        _wrong(
            "second-derivative-dropped",
            "Proposition 4.2 holds with G′(x) in place of [G(x) + G′(x)u]′ₓ.",
            claims["proposition-4.2"],
            polyhedral_cases(2, moved=True, nonlinear=True),
            T_S=_without_second_derivative,
        ),
        _wrong(
            "curvature-of-G-dropped",
            "Proposition 4.3 holds with F′ in place of L′ in Assumption 2.",
            claims["proposition-4.3"],
            polyhedral_cases(2, singular=True, nonlinear=True),
            assumption=lambda program: faces.face_determinants(program, program.F.slope),
            in_full=False,
        ),
        _wrong(
            "extreme-faces-only",
            "Proposition 4.3 holds with only the smallest and the largest face in Assumption 2.",
            claims["proposition-4.3"],
            polyhedral_cases(2, singular=True),
            assumption=_extreme_faces,
            in_full=False,
        ),
        _wrong(
            "symmetric-part-only",
            "Proposition 4.3 holds with the symmetric part of L′ in Assumption 2.",
            claims["proposition-4.3"],
            polyhedral_cases(2, singular=True, objective=False),
            assumption=_symmetric_part,
            in_full=False,
        ),
        _wrong(
            "algorithm-3-uses-T_S",
            "Algorithm 3 takes the step of an element of T_S itself, so ϱ = 0 in Theorem 4.1.",
            claims["theorem-4.1"],
            polyhedral_cases(2, singular=False, nonlinear=True),
            _check_step_in_T_S,
        ),
        _wrong(
            "sign-in-the-transformation",
            "Lemma 5.1 holds with the map (e; e*) ↦ (e* − γe; −γe).",
            claims["lemma-5.1"],
            composite_cases(2, curved=True).map(proximal.as_proximal_problem),
            transform=lambda e, e_star, gamma: above(e_star - e * gamma, -e * gamma),
        ),
        _wrong(
            "factor-gamma-dropped",
            "Lemma 5.2 holds with 1 in place of max{1, γ²}.",
            claims["lemma-5.2"],
            composite_cases(2, curved=False),
            factor=lambda gamma: 1,
        ),
        _wrong(
            "taylor-estimate-not-assumed",
            "Proposition 5.1 holds without its estimate of F's Taylor remainder.",
            claims["proposition-5.1"],
            composite_cases(2, curved=False),
            evidence="256-bit enclosures",
            taylor_weight=0,
        ),
        _wrong(
            "gamma-for-its-inverse",
            "Corollary 5.2 holds with B(I − γF′) − I as the elements of T_uγ.",
            claims["corollary-5.2"],
            composite_cases(2, singular=True, curved=True),
            _judged_by(_with_inverted_gamma),
        ),
        _wrong(
            "curvature-of-q-dropped",
            "F + ∂q is SCD regular if and only if ZᵀF′Z is nonsingular on every face.",
            claims["corollary-5.2"],
            composite_cases(2, singular=True, curved=True),
            _judged_by(_without_curvature),
        ),
        _wrong(
            "curvature-of-the-cone-dropped",
            "With a cone, SCD regularity holds if and only if ZᵀAZ is nonsingular on every face, "
            "where A leaves out the cone's curvature.",
            claims["corollary-5.2"],
            cone_cases.boundaries(),
            _judged_by(_without_curvature),
        ),
        _wrong(
            "ends-of-the-continuum-only",
            "At a cone's vertex, SCD regularity holds if and only if the Newton matrix is "
            "nonsingular for B = 0, for B = I, and for every B(w, θ) with θ = 0 or θ = 1.",
            claims["corollary-5.2"],
            cone_cases.vertices(),
            _judged_by(_at_the_ends_only),
        ),
        _wrong(
            "missing-transpose",
            "Lemma 5.4 holds with M̃ = F′B + γ(I − B).",
            claims["lemma-5.4"],
            composite_cases(2, singular=False, objective=False),
            adjoint=lambda slope: slope,
        ),
        _wrong(
            "B-not-shared",
            "Algorithms 4 and 6 take the same step even when they select different B.",
            claims["lemma-5.5"],
            composite_cases(2, moved=True, singular=False, curved=False),
            shift=1,
        ),
        *conjectures.CONJECTURES,
    ]
