"""Proposition 3.1, Lemma 4.1 and Proposition 4.1: the QP of the approximation step."""

from collections.abc import Callable
from itertools import count
from typing import Any

from flint import fmpq

from polyhedra import Cone
from verify.claims import subject
from verify.claims.cases import PolyhedralCase, polyhedral_cases
from verify.claims.claim import LIMIT, Claim, Observation, as_distance_shrinks, require
from verify.claims.oracles.differences import measured_jacobian
from verify.claims.oracles.quadratic_program import Program, Rows, Solution
from verify.testing import linear
from verify.testing.linear import Matrix, above, column, square


def _exceeds_modulus(program: Program, at: Solution, squared: Any) -> bool:
    """Whether ‖∇G(x)λ‖² > squared·‖λ‖² on span N_D(d) without 0."""
    W = program.D.normal_space(at.d)
    J = program.G.jacobian(at.x)
    return linear.is_definite(J * J.transpose() - linear.identity(J.nrows()) * squared, W)


def check_estimates(case: PolyhedralCase) -> Observation:
    program, dice = Program(case.planted), case.dice()
    centre, direction = program.centre, dice.direction(case.u.nrows())
    require(not square(centre.u), "S(x̄) is not zero", u=centre.u)
    # At least the square of the best modulus, and less than twice it: so the check is stronger.
    modulus = fmpq(2**20)
    if program.D.normal_space(centre.d).ncols():
        modulus /= 2 ** next(
            k for k in count() if _exceeds_modulus(program, centre, modulus / 2 ** (k + 1))
        )
    bound = program.squared_lipschitz_bound
    beta = 1 + bound + 10 * (1 + bound) * square(program.G.slope)
    active = linear.columns(program.D.active(centre.d).transpose())
    outcomes = []

    def check(t: Any) -> None:
        x = centre.x + direction * t
        at, size = program.solve(x), square(x - centre.x)
        u, multiplier, d = subject.approximation(case.planted, x)
        p = program.F(x) + program.G.jacobian(x).transpose() * multiplier
        agree = (u, multiplier, d) == (at.u, at.multiplier, at.d)
        require(agree, "Algorithm 2 differs from the projection", x=x, u=u, λ=multiplier)
        change = above(u, multiplier - centre.multiplier)
        require(square(change) <= bound * size, "û or λ̂ − λ̄ exceeds its bound", x=x)
        graph_point = above(x - centre.x, d - centre.d, p, program.G(x) - d)
        require(square(graph_point) <= beta * size, "((x̂; d̂); ŷ) exceeds its bound", x=x)
        require(_exceeds_modulus(program, at, modulus / 4), "the modulus is below γ̃/2", x=x)
        rows = linear.columns(program.D.active(d).transpose())
        require(all(row in active for row in rows), "N_D(d̂) is not in N_D(G(x̄))", x=x, d=d)
        outcomes.append("same normal cone" if rows == active else "smaller normal cone")

    as_distance_shrinks(check)
    return Observation(outcomes[-1])


def reduction_at(program: Program, base: Solution) -> Callable[[Matrix], None]:
    """A check that the equation reduced at `base` has the same solution at x as the full one."""
    W, D = program.D.normal_space(base.d), program.D
    m, tangent = W.ncols(), Cone(D.active(base.d).tolist(), D.A_eq.tolist(), ambient=W.nrows())
    rays, lines = (
        (linear.from_rows(generators, W.nrows()) * W).tolist()
        for generators in (tangent.rays, tangent.lineality)
    )
    Q = Cone.from_generators(rays, lines, ambient=m)
    reduced = Rows.of(Q)

    def check(x: Matrix) -> None:
        F, G, J = program.F(x), program.G(x), program.G.jacobian(x)
        full = program.solve(x)
        shifted = (full.d + full.multiplier).entries()
        residual = above(
            full.u + F + J.transpose() * full.multiplier,
            full.d - column(program.set.project(shifted)),
        )
        require(not square(residual), "(S, Λ) does not solve the full equation", x=x)
        u, mu = reduced.nearest(-F, W.transpose() * (G - base.d), W.transpose() * J)
        e = W.transpose() * (G + J * u - base.d)
        residual = above(u + F + J.transpose() * W * mu, e - column(Q.project((e + mu).entries())))
        require(not square(residual), "the reduced QP does not solve the reduced equation", x=x)
        same = u == full.u and W * mu == full.multiplier
        require(same, "the solutions differ", x=x, full=full.u, reduced=u)

    return check


def check_reduction(case: PolyhedralCase) -> Observation:
    """Each equation is the optimality system of a strictly convex QP, so has one solution."""
    program, dice, n = Program(case.planted), case.dice(), case.u.nrows()
    offset = dice.direction(n) * dice.integer(0, 1)
    direction = dice.direction(n)
    at_centre = None if square(offset) else reduction_at(program, program.centre)

    def check(t: Any) -> None:
        base = program.solve(program.x + offset * t)
        require(program.is_nondegenerate(base), "nondegeneracy fails", x=base.x)
        # How close is close enough depends on x̃: its inactive rows must stay inactive.
        room = min([1, *filter(None, (program.D.b - program.D.A * base.d).entries())])
        (at_centre or reduction_at(program, base))(base.x + direction * t * room)

    as_distance_shrinks(check)
    return Observation("reduced at x̄" if at_centre else "reduced beside x̄")


def check_lipschitz(case: PolyhedralCase) -> Observation:
    program, dice, n = Program(case.planted), case.dice(), case.u.nrows()
    first, second = dice.direction(n), dice.generic(n)

    def check(t: Any) -> None:
        one, other = (program.solve(program.x + direction * t) for direction in (first, second))
        change = above(one.u - other.u, one.multiplier - other.multiplier)
        bound = program.squared_lipschitz_bound * square(one.x - other.x)
        require(square(change) <= bound, "(S, Λ) exceeds its Lipschitz bound", x=one.x, y=other.x)
        h, V = second * t, measured_jacobian(program.S, other.x, t**6)
        remainder = other.u - program.centre.u - V * h
        require(square(remainder) <= t * square(h), "the remainder is not o(‖h‖)", h=h)

    as_distance_shrinks(check)
    return Observation("smooth" if case.planted.faces == 1 else "several pieces")


CLAIMS = [
    Claim(
        "proposition-3.1",
        "Under Assumption 1, near x̄ the QP has a unique solution; û, λ̂ − λ̄ and the step's graph "
        "point are O(‖x − x̄‖); (x̂, d̂) is nondegenerate with half the modulus; and "
        "N_D(d̂) ⊆ N_D(G(x̄)).",
        (
            "The exact output of Algorithm 2, which must equal a separate exact projection.",
            "Explicit constants from the optimality conditions of each face at x̄, and the modulus "
            "by Sylvester's criterion.",
        ),
        LIMIT,
        [polyhedral_cases()],
        check_estimates,
    ),
    Claim(
        "lemma-4.1",
        "Under Assumption 1, nondegeneracy holds at each x̃ near x̄, and near x̃ the QP's equation "
        "on D is equivalent to the reduced one on the cone Q = W̃ᵀT_D(d̃).",
        (
            "The exact solution of the full equation, confirmed by projecting onto D.",
            "The exact solution of the reduced equation, with Q built from generators, confirmed "
            "by projecting onto Q.",
        ),
        LIMIT,
        [polyhedral_cases()],
        check_reduction,
    ),
    Claim(
        "proposition-4.1",
        "Under Assumption 1, S and Λ are Lipschitz continuous near x̄, and S is G-semismooth there.",
        (
            "S and Λ by exact projection at pairs of points, and S′ by difference quotients; "
            "half of the cases are centred on a kink of S that is not a solution.",
            "A Lipschitz bound from the optimality conditions of each face, and the bound "
            "‖h‖^(3/2) on the remainder.",
        ),
        LIMIT,
        [polyhedral_cases(), polyhedral_cases(moved=True)],
        check_lipschitz,
    ),
]
