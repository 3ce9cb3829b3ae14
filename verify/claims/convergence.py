"""The results on Newton's method: which algorithms agree, and how fast they converge."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from flint import fmpq

from verify.claims import algorithms, subject
from verify.claims.algorithms import STEPS, RandomChoice, SingleSteps, digits_for, iterates
from verify.claims.cases import (
    GAMMAS,
    Case,
    CompositeCase,
    GeneralCase,
    PolyhedralCase,
    composite_cases,
    family,
    general_cases,
    polyhedral_cases,
)
from verify.claims.claim import EXACT, LIMIT, Claim, Observation, as_distance_shrinks, require
from verify.claims.equations import EQUATIONS, as_complementarity
from verify.claims.oracles import subspaces
from verify.claims.oracles.differences import squared_distance
from verify.claims.oracles.quadratic_program import Program
from verify.testing import linear
from verify.testing.drawing import Dice
from verify.testing.linear import Matrix, above, square
from verify.testing.planted import PlantedGeneral


def _squared_floor(t: Any) -> Any:
    """Below the square root of this, an error is rounding and no longer the algorithm's."""
    return t ** (2 * (2**STEPS - 2))


def _gammas(dice: Dice) -> list[Any]:
    return [dice.choice(GAMMAS) for _ in range(STEPS + 1)]


def _bent(case: Case[Any]) -> Case[Any]:
    """Add 3hᵢ² to each Fᵢ: on affine data Newton's method ends at once, and shows no rate."""
    F = case.planted.F
    squares = tuple((i, i, i, 3) for i in range(F.centre.nrows()))
    return replace(case, planted=replace(case.planted, F=replace(F, products=F.products + squares)))


def superlinear(
    case: Case[Any], run: Callable[[Matrix, Any], list[Matrix]], solution: Matrix | None = None
) -> Observation:
    """That each error of `run(start, t)` is at most the last to the power 3/2."""
    solution, runs = case.planted.x if solution is None else solution, []
    direction = case.dice().direction(solution.nrows())

    def check(t: Any) -> None:
        start, floor = solution + direction * t, _squared_floor(t)
        squares = [square(x - solution) for x in run(start, t)]
        finished = len(squares) > STEPS or (squares and squares[-1] <= floor)
        require(finished, "the algorithm breaks down", start=start)
        logs = [(math.log10(int(s.p)) - math.log10(int(s.q))) / 2 for s in squares if s > floor]
        logs = [round(value, 2) for value in logs]
        fast = all(b <= floor or b**2 <= a**3 for a, b in pairwise(squares))
        require(fast, "the rate is not superlinear", start=start, log10_errors=logs)
        runs.append(Observation("terminates" if len(logs) < 3 else "superlinear", tuple(logs)))

    as_distance_shrinks(check, passes=1)  # one run is already a shrinking sequence
    return runs[0]


def check_inexact_newton(
    case: Case[Any], allowance: Callable[[int, Any], Any] = lambda rho, size: rho * size
) -> Observation:
    dice, n = case.dice(), case.u.nrows()
    rho = dice.choice([0, 1, 10])

    def run(start: Matrix, t: Any) -> list[Matrix]:
        equation = EQUATIONS[case.family](case, dice, 4 * digits_for(t))

        def inexact(x: Matrix) -> tuple[Matrix, Matrix]:
            H, V = equation(x)
            noise = dice.generic(n, n) / n
            return H, V + noise * allowance(rho, max(map(abs, H.entries())))

        return algorithms.generic_iterates(inexact, start, digits_for(t))

    return superlinear(case, run)


def check_algorithm_3(case: PolyhedralCase) -> Observation:
    p, program, I = case.planted, Program(case.planted), linear.identity(case.u.nrows())
    second_derivative = sum(square(p.G.second_derivative(e)) for e in linear.columns(I))

    def run(start: Matrix, t: Any) -> list[Matrix]:
        options = {"exact": True, "max_iterations": 2, "tolerance": 0}
        points = iterates(p, 3, start, **options)
        same = points == iterates(p, 5, start, V="theorem-4.1", **options)
        require(same, "Algorithms 3 and 5 give different iterates", start=start)
        at = program.solve(start)
        W = program.D.normal_space(at.d)
        normals = p.G.jacobian(start).transpose() * W
        P = linear.projector(normals)
        V = -(I - P) * program.lagrangian_slope(at) - P
        step = points[1] - start if len(points) > 1 else start * 0
        require(V * step == -at.u, "the step does not solve VΔx = −û", start=start)
        lift = linear.dual_basis(normals) * W.transpose()
        distance = squared_distance(V, [T for T, _ in program.face_derivatives(at)])
        within = distance <= square(lift) * second_derivative * square(at.u)
        require(within, "dist(V, T_S) exceeds ϱ‖û‖", start=start)
        return iterates(p, 3, start, digits=digits_for(t))

    return superlinear(case, run)


def check_proximal_newton(case: CompositeCase, method: int) -> Observation:
    dice = case.dice()

    def run(start: Matrix, t: Any) -> list[Matrix]:
        options = {"gamma": _gammas(dice), "choose": RandomChoice(dice)}
        return iterates(case.planted, method, start, digits=digits_for(t), **options)

    return superlinear(case, run)


def check_shared_step(case: CompositeCase, shift: int = 0) -> Observation:
    p, gamma, dice = case.planted, case.gamma, case.dice()
    I, steps = linear.identity(p.x.nrows()), SingleSteps(p)
    jacobians = subject.Prox(p, gamma).jacobians(p.x - p.F(p.x) / gamma)
    defined, outcome = subspaces.of_subdifferential(p.q.pieces()), "same steps"
    for k, B in enumerate(jacobians):
        L = linear.basis(above(B, (I - B) * gamma))
        require(L in defined, "rge(B; γ(I − B)) is not in S*(∂q)", B=B, γ=gamma)
        Y, X = subspaces.halves(L * dice.invertible(I.nrows()))
        fourth = steps.with_subspace(p.x, gamma, Y, X)
        sixth = steps.with_jacobian(p.x, gamma, jacobians[k - shift])
        witnesses = {"B": B, "γ": gamma, "Algorithm 4": fourth, "Algorithm 6": sixth}
        require(fourth == sixth, "the steps differ", **witnesses)
        V = B * (I - p.F.jacobian(p.x) / gamma) - I
        solves = not V.det() if sixth is None else V * sixth == -case.u
        require(solves, "the step is not that of V", **witnesses)
        if sixth is None:
            outcome = "same steps, and both singular for some B"
    return Observation(outcome)


def check_instance(case: Case[Any]) -> Observation:
    p, dice, solution = case.planted, case.dice(), None
    if isinstance(p, PlantedGeneral):
        solution = algorithms.primal_dual_solution(p)
        reached = linear.take(solution, range(p.x.nrows()))
        require(reached == p.x, "Algorithm 4 leaves the solution", reached=reached)

    def run(start: Matrix, t: Any) -> list[Matrix]:
        # The library's samples of a continuum's subspaces and Jacobians correspond only at γ = 1.
        gammas = _gammas(dice) if case.faces else [fmpq(1)] * (STEPS + 1)
        # Beside a shared zero eigenvalue, a subspace loses as many digits as the error has zeros.
        digits = digits_for(t) * (1 if solution is None else 2)
        steps, choose = SingleSteps(p, digits), RandomChoice(dice)
        points = steps.of_algorithm_4(start, gammas, choose)
        for x, following, gamma, L in zip(points, points[1:], gammas, choose.chosen):
            step = steps.with_jacobian(x, gamma, algorithms.jacobian_of(L, gamma))
            same = step is not None and square(x + step - following) <= _squared_floor(t)
            require(same, "Algorithm 6 does not take Algorithm 4's step", start=start, γ=gammas)
        return points

    return superlinear(case, run, solution)


def _has_smooth_lifting(case: GeneralCase) -> bool:
    """A power of 2.5 gives only the order 3/2. A convex constraint with a zero multiplier does
    not determine the unknowns of its terms."""
    p = case.planted
    return not p.powers and not any("weakly active convex constraint" in t.q.names for t in p.parts)


_ERRORS = "The distances to the planted solution: each must be at most the last to the power 3/2."
_REGULAR_POLYHEDRAL = [polyhedral_cases(singular=False).map(_bent)]
_REGULAR_COMPOSITE = [composite_cases(singular=False).map(_bent)]

CLAIMS = [
    Claim(
        "theorem-2.1",
        "If H is G-semismooth at a zero x̄ with respect to a compact-valued, outer semicontinuous T "
        "and all of T(x̄) is nonsingular, Algorithm 1 terminates or converges superlinearly near x̄.",
        (
            "Algorithm 1 on S, on u_γ and on the Fischer–Burmeister function of a complementarity "
            "problem. Each step takes a random element of T plus a random matrix of norm up to "
            "ϱ‖H‖, for ϱ of 0, 1 or 10.",
            _ERRORS,
        ),
        LIMIT,
        [
            family("H = S", _REGULAR_POLYHEDRAL[0]),
            family("H = u_γ", _REGULAR_COMPOSITE[0]),
            _REGULAR_POLYHEDRAL[0].map(as_complementarity),
        ],
        check_inexact_newton,
    ),
    Claim(
        "theorem-3.1",
        "If ∂q is SCD semismooth* and F + ∂q is SCD regular at x̄, Algorithm 4 converges "
        "superlinearly near x̄ for any γ⁽ᵏ⁾ in a compact positive interval.",
        ("Algorithm 4, with a random γ in [1/10, 10] and a random subspace at each step.", _ERRORS),
        LIMIT,
        _REGULAR_COMPOSITE,
        partial(check_proximal_newton, method=4),
    ),
    Claim(
        "theorem-4.1",
        "Under Assumptions 1 and 2, Algorithm 3 is an instance of Algorithm 5, and so converges "
        "superlinearly near x̄.",
        (
            "The iterates of Algorithm 3, in rationals and then at high precision.",
            "The iterates of Algorithm 5 with V = −Π_Z L′ − Π_W, which must be identical; "
            "dist(V, T_S) ≤ ϱ‖û‖ from a separate projection; and the distances to the solution.",
        ),
        f"the iterates agree exactly; the rate at {LIMIT}",
        _REGULAR_POLYHEDRAL,
        check_algorithm_3,
    ),
    Claim(
        "lemma-5.5",
        "For B ∈ ∂_B prox, rge(B; γ(I − B)) is in S*(∂q), and Algorithm 4 with that subspace takes "
        "the same step as Algorithm 6 with V = B(I − F′/γ) − I.",
        (
            "Algorithm 4's step, for a random basis of the subspace, which must be the adjoint of "
            "a tangent space to gph ∂q.",
            "Algorithm 6's step, for each B at a kink of u_γ that is not a solution.",
        ),
        EXACT,
        [composite_cases(moved=True, singular=singular) for singular in (False, True)],
        check_shared_step,
    ),
    Claim(
        "proposition-5.2",
        "If ∂q is SCD semismooth* and F + ∂q is SCD regular at x̄, Algorithm 6 converges "
        "superlinearly near x̄ for any γ⁽ᵏ⁾ in a compact positive interval.",
        ("Algorithm 6, with a random γ in [1/10, 10] and a random B at each step.", _ERRORS),
        LIMIT,
        _REGULAR_COMPOSITE,
        partial(check_proximal_newton, method=6),
    ),
    Claim(
        "theorem-5.1",
        "Under the assumptions of Theorem 3.1, Algorithm 4 is an instance of Algorithm 6, and so "
        "converges superlinearly near x̄.",
        (
            "The iterates of Algorithm 4, with a random γ and a random subspace at each step. "
            "With a cone they include the multipliers, and at its vertex γ is 1.",
            "Algorithm 6's step from each of them, with the B of that subspace; and the distances "
            "to the solution.",
        ),
        LIMIT,
        [
            *_REGULAR_COMPOSITE,
            general_cases(3, conic=True, singular=False).filter(_has_smooth_lifting).map(_bent),
        ],
        check_instance,
    ),
]
