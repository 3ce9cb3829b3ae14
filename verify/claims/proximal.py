"""Lemmas 5.1 and 5.2, Proposition 5.1 and Corollary 5.1: the proximal residual u_γ."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flint import arb, ctx, fmpq

from verify.arithmetic.scalars import sign
from verify.claims import conic, subject
from verify.claims.cases import (
    Case,
    CompositeCase,
    composite_cases,
)
from verify.claims.claim import (
    EXACT,
    LIMIT,
    Claim,
    Observation,
    as_distance_shrinks,
    require,
    require_same,
)
from verify.claims.oracles import subspaces
from verify.claims.oracles.differences import NEARBY, jacobians_near, squared_distance
from verify.testing import linear
from verify.testing.linear import Matrix, above, basis, dot, square
from verify.testing.maps import QuadraticMap
from verify.testing.planted import PlantedGeneral
from verify.testing.terms import Norm


def as_proximal_problem(case: CompositeCase) -> CompositeCase:
    """The problem of finding prox(z) at z = x̄ + subgradient/γ."""
    p = case.planted
    F = QuadraticMap(p.x, p.F.value, linear.identity(p.x.nrows()) * case.gamma)
    return replace(case, planted=replace(p, F=F, has_objective=True, determinants=(1,) * p.faces))


def _transformed(e: Matrix, e_star: Matrix, gamma: Any) -> Matrix:
    return above(-(e_star + e * gamma), -e * gamma)


def check_subspaces(
    case: Case[Any], transform: Callable[[Matrix, Matrix, Any], Matrix] = _transformed
) -> Observation:
    if isinstance(case.planted, PlantedGeneral):
        return conic.check_subspaces(case)
    q, gamma = case.planted.q, case.gamma
    prox, z, pieces = subject.Prox(case.planted, gamma), q.x + q.subgradient / gamma, q.pieces()
    require(prox(z) == q.x, "prox(z) is not y", z=z, γ=gamma)
    jacobians, I = prox.jacobians(z), linear.identity(z.nrows())
    graphs = [basis(above(I, B)) for B in jacobians]
    of_q = subspaces.of_subdifferential(pieces)
    require_same({"S*(∂q)": of_q, "the computed S*(∂q)": prox.subspaces(q.x, q.subgradient)})
    moved = [basis(transform(*subspaces.halves(L), gamma)) for L in of_q]
    require_same({"rge(I; B)": graphs, "the image of S*(∂q)": moved}, z=z, γ=gamma)
    hints = [piece.dx + piece.dg / gamma for piece in pieces]
    measured = jacobians_near(prox, z, hints, case.dice())
    if any(isinstance(term, Norm) for term in q.curved):  # its Jacobians only converge
        close = {"measured": (measured, jacobians), "listed": (jacobians, measured)}
        for name, (members, others) in close.items():
            for B in members:
                is_near = squared_distance(B, others) <= NEARBY
                require(is_near, f"a {name} Jacobian has no counterpart", B=B, z=z, γ=gamma)
        return Observation("with a norm: Jacobians as limits")
    of_prox = [subspaces.adjoint(above(I, B)) for B in measured]
    require_same({"rge(I; B)": graphs, "S*(prox)": of_prox}, z=z, γ=gamma)
    return Observation("piecewise affine prox")


def check_inequality(
    case: CompositeCase, factor: Callable[[Any], Any] = lambda gamma: max(1, gamma**2)
) -> Observation:
    p, gamma, dice = case.planted, case.gamma, case.dice()
    prox, is_tight = subject.Prox(p, gamma), False
    for scale in (fmpq(1), fmpq(3), fmpq(1, 2), fmpq(1, 100)):
        x = p.x + dice.matrix(p.x.nrows(), 1, 3) * scale
        z, z_bar = x - p.F(x) / gamma, p.x - p.F(p.x) / gamma
        u = [y - a for y, a in zip(prox.exactly(z), x.entries())]
        first = [a + b for a, b in zip(u, (x - p.x).entries())]
        second = [b - a * gamma for a, b in zip(u, (p.F(p.x) - p.F(x)).entries())]
        left, right = sum(a * a for a in first + second), square(z - z_bar) * factor(gamma)
        excess = sign(left - right)
        require(excess <= 0, "the inequality fails", x=x, γ=gamma, left=left, right=right)
        is_tight |= excess == 0 and right > 0
    return Observation("equality attained" if is_tight else "strict")


def _norm(matrix: Matrix) -> Any:
    return arb(square(matrix)).sqrt()


def check_estimates(case: CompositeCase, taylor_weight: int = 1) -> Observation:
    """Use the least ℓ and η = ε/(2√2(ℓ + 1)) that the hypotheses allow at the one point x̂.

    The bounds grow with both, so this covers every admissible ε, δ, δ_q, r and ℓ at once.
    """
    p, gamma, dice = case.planted, case.gamma, case.dice()
    prox, n, I = subject.Prox(p, gamma), p.x.nrows(), linear.identity(p.x.nrows())
    direction, outcome = dice.direction(n), "(a) and (b)"
    for h in (direction, direction / 8, direction / 2**20):
        x = p.x + h
        z, slope, change = x - p.F(x) / gamma, p.F.jacobian(x), p.F(x) - p.F(p.x)
        d = prox(z)
        d_star, u = (z - d) * gamma, d - x
        pair = above(-(d_star + p.F(p.x)), d - p.x)
        with ctx.workprec(256):
            size, rounding = _norm(h), arb(2) ** -200
            growth = (1 + _norm(change) / size / gamma) * max(1, gamma)
            inside = not _norm(pair) > growth * size + rounding
            require(inside, "(d, d*) leaves the ball of radius δ_q", x=x, γ=gamma)
            eta = _norm(change - slope * h) / size * taylor_weight
            for L in subspaces.of_subdifferential(p.q.pieces(d, d_star)) if square(pair) else []:
                eta = eta.max(_norm(linear.projector(L) * pair) / _norm(pair))

            for B in prox.jacobians(z):
                C, graph = B * (I - slope / gamma) - I, above(B, (I - B) * gamma)
                remainder = (u - C * h) * gamma
                worst = (graph.transpose() * graph).solve(remainder)
                vectors = [remainder, worst, dice.generic(n), *linear.columns(I)]
                sides = [("(a)", abs(arb(dot(v, remainder))), v) for v in vectors]
                if C.det() ** 2 > NEARBY:  # a rounded B must not hide a singular C
                    sides.append(("(b)", _norm(C.solve(u) - h), (C.transpose() * gamma).inv()))
                else:
                    outcome = "(a), with a singular C"
                for part, left, v in sides:
                    right = eta * (growth * _norm(graph * v) + _norm(B * v)) * size
                    require(not left > right + rounding, f"{part} fails", x=x, γ=gamma, B=B)
    return Observation(outcome)


def check_semismoothness(case: CompositeCase) -> Observation:
    p, gamma = case.planted, case.gamma
    prox, direction = subject.Prox(p, gamma), case.dice().direction(p.x.nrows())

    def check(t: Any) -> None:
        h = direction * t
        x = p.x + h
        u = prox(x - p.F(x) / gamma) - x
        for V in prox.T_u(x):
            small = square(u - V * h) <= t * square(h)
            require(small, "the remainder is not o(‖h‖)", h=h, γ=gamma)

    as_distance_shrinks(check)
    return Observation("smooth" if p.faces == 1 else "several pieces")


CLAIMS = [
    Claim(
        "lemma-5.1",
        "{rge(I; B) : B ∈ ∂_B prox(z)} = S*(prox)(z, y), and this is the image of "
        "S*(∂q)(y, γ(z − y)) under (e; e*) ↦ (−(e* + γe); −γe).",
        (
            "∂_B prox from its formulas, and again from difference quotients of the prox in each "
            "piece around z and in random directions.",
            "Adjoints of the tangent spaces to gph ∂q, from a parametrisation of its pieces.",
        ),
        f"{EXACT}; the difference quotients of a norm or a cone agree to 2⁻⁵⁴",
        [
            *(composite_cases(curved=c).map(as_proximal_problem) for c in (False, True)),
            conic.projections(),
        ],
        check_subspaces,
    ),
    Claim(
        "lemma-5.2",
        "‖u + x − x̄‖² + ‖F(x̄) − F(x) − γu‖² ≤ max{1, γ²} ‖z − z̄‖² for every x, with u = u_γ(x).",
        (
            "The left side from the exact prox, in algebraic numbers where a norm needs them.",
            "The right side from F alone, at four points from near to far.",
        ),
        EXACT,
        [composite_cases()],
        check_inequality,
    ),
    Claim(
        "proposition-5.1",
        "Where ∂q and F satisfy the ε-estimates, (a) u_γ(x̂) − C(x̂ − x̄) and (b) "
        "C⁻¹u_γ(x̂) − (x̂ − x̄) obey the stated bounds for each C ∈ T_uγ(x̂).",
        (
            "The remainders, from the prox and ∂_B prox.",
            "The bounds, with the least ε and ℓ that the hypotheses allow at x̂, from the tangent "
            "spaces to gph ∂q and from F.",
        ),
        "256-bit arithmetic at three distances: evidence, not proof",
        [composite_cases()],
        check_estimates,
    ),
    Claim(
        "corollary-5.1",
        "If ∂q is SCD semismooth* at (x̄, −F(x̄)), then u_γ is G-semismooth at x̄ with respect to "
        "T_uγ, for every γ > 0.",
        (
            "u_γ(x̄ + h) from the prox.",
            "Vh for each V ∈ T_uγ(x̄ + h), from ∂_B prox, which must be within ‖h‖^(3/2) of it.",
        ),
        LIMIT,
        [composite_cases()],
        check_semismoothness,
    ),
]
