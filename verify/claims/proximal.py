"""Lemmas 5.1 and 5.2, Proposition 5.1 and Corollary 5.1: the proximal residual u_γ."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flint import arb, fmpq

from verify.claims import cone_cases, subject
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
from verify.claims.oracles.continuum import is_in_continuum
from verify.claims.oracles.differences import NEARBY, jacobians_near, squared_distance
from verify.scalars.number import sign
from verify.scalars.precision import working_precision
from verify.testing import linear
from verify.testing.block import Block
from verify.testing.cone_blocks import Cone
from verify.testing.drawing import Dice
from verify.testing.linear import Matrix, above, basis, dot, square
from verify.testing.maps import QuadraticMap
from verify.testing.summands import Summands

_PROBED_RAYS = 2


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
    [part], gamma = case.planted.parts, case.gamma
    q, prox = part.q, subject.Prox(case.planted, gamma)
    E, dual = q.embedding, linear.dual_basis(q.embedding)
    y, g, I = E * q.x, dual * q.subgradient, linear.identity(E.nrows())
    z = y + g / gamma
    require(prox(z) == y, "prox(z) is not y", z=z, γ=gamma)

    def in_own_coordinates(L: Matrix) -> Matrix:
        dy, dg = subspaces.halves(L)
        return basis(above(dual.transpose() * dy, E.transpose() * dg))

    back = transform(*subspaces.halves(linear.identity(2 * E.nrows())), gamma).inv()
    sides = {
        "the preimage of rge(I; B)": [back * above(I, B) for B in prox.jacobians(z)],
        "the computed S*(∂q)": prox.subspaces(y, g),
    }
    isolated = subspaces.of_subdifferential(q.isolated_pieces())
    for name, found in sides.items():
        listed = [*map(in_own_coordinates, found)]
        sampled = [L for L in listed if q.is_vertex and L not in isolated]
        require_same({name: [L for L in listed if L not in sampled], "S*(∂q)": isolated}, γ=gamma)
        require(bool(sampled) == q.is_vertex, f"{name} lacks the continuum")
        for dy, dg in map(subspaces.halves, sampled):
            B = dy * (dy + dg).inv()
            is_true = is_in_continuum(B, Summands([part]), B * 0, 1)
            require(is_true, f"an element of {name} is not in S*(∂q)", B=B, γ=gamma)
    _compare_with_differences(q, prox, z, case.dice())
    if q.is_vertex:
        return Observation("a continuum")
    return Observation(
        "finitely many Jacobians, as limits" if q.is_round else "piecewise affine prox"
    )


def _compare_with_differences(q: Block, prox: subject.Prox, z: Matrix, dice: Dice) -> None:
    """S*(prox) holds rge(I; Bᵀ) for each limit B of measured Jacobians."""
    E, dual, pieces = q.embedding, linear.dual_basis(q.embedding) / prox.gamma, q.isolated_pieces()
    for _ in range(_PROBED_RAYS if q.is_vertex else 0):
        assert isinstance(q, Cone)
        piece = q.over(dice.choice(q.rays()), theta := fmpq(dice.integer(1, 9), 10))
        pieces.append(replace(piece, dx=piece.dx * theta, dg=piece.dg * (1 - theta)))
    derived = [
        E * Y * (E.transpose() * (E * Y + dual * X)).inv() * E.transpose()
        for Y, X in map(subspaces.halves, subspaces.of_subdifferential(pieces))
    ]
    hints = [E * piece.dx + dual * piece.dg for piece in pieces]
    # A random direction from a vertex leads to a piece that was not sampled.
    near = jacobians_near(prox, z, hints, dice, probes=0 if q.is_vertex else 3)
    measured, room = [B.transpose() for B in near], NEARBY * 2**20 if q.is_round else 0
    for name, members, others in (("measured", measured, derived), ("piece's", derived, measured)):
        for B in members:
            is_near = squared_distance(B, others) <= room
            require(is_near, f"a {name} Jacobian has no counterpart", B=B, z=z, γ=prox.gamma)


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
        with working_precision(256):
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
            cone_cases.projections(),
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
