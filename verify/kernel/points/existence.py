"""Proofs that the square equations H(z) = 0 have a solution in a box round their centre c.

On the box, H(z) − H(c) = M(z − c) for some M in the interval Jacobian. If no such M is singular, H
is injective. If also no M⁻¹H(c) reaches the box's boundary, H has degree ±1 there, hence a zero.

For an unclear row the unknown is y, with ν = max(y, 0) and slack = max(−y, 0). In M, the column of
y is then θ times that of ν, less 1 − θ in the row's own equation, for some θ in [0, 1].
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product

import numpy as np
from flint import arb_mat

from verify.errors import Undecided
from verify.kernel.points.box import WELL_CONDITIONED, BoxEquations, balanced, in_balls
from verify.linear.bounds.bounded import Bounded, equilibrate, norm_bound
from verify.linear.bounds.verified import norm_above, singular_values_exceed
from verify.linear.sparse import Matrix
from verify.scalars.number import ball, sign, to_float

# The radius of each unknown, and the test of the Jacobian over that box.
Proof = tuple[list[float], Callable[[Matrix], bool]]
_CRUDE_INVERSE = 1e50
_DENSE_RADIUS = 1e-70
# In multiplications of balls.
_MAX_DENSE_WORK = 3e7


class MayNotExist(Undecided):
    """The least change of the data in one direction would leave no solution here."""


def ways_to_prove(equations: BoxEquations) -> Iterator[Proof]:
    """The cheapest first."""
    box = equations.box
    unclear = [equations.system.size + i for i in box.unclear]
    if not unclear and WELL_CONDITIONED / 100 < box.least < np.inf:
        yield _by_singular_value(equations)
    if 2 ** len(unclear) * len(box.unknowns) ** 3 <= _MAX_DENSE_WORK:
        yield _by_dense_solves(equations, unclear)
    if [*box.equations] == [*box.unknowns] and not box.ties and box.error < _DENSE_RADIUS:
        yield _by_curvature(equations, unclear)


def _by_singular_value(equations: BoxEquations) -> Proof:
    """If σ is below every singular value, then ‖M⁻¹H(c)‖ <= ‖H(c)‖/σ, all after scaling."""
    box, σ = equations.box, min(equations.box.least, 1) / 8
    rows, columns = (
        np.ldexp(1.0, np.array(each, int)) for each in (box.row_exponents, box.column_exponents)
    )

    def test(M: Matrix) -> bool:
        return singular_values_exceed(Bounded.of(M, len(M)).scaled(rows, columns), σ)

    return (2 * norm_above(equations.residual, rows) / σ * columns).tolist(), test


def _by_curvature(equations: BoxEquations, unclear: Sequence[int]) -> Proof:
    """For any number of unclear rows, if the gradients G are independent and A is definite on the
    kernel of E, the rows that are not unclear.

    After scaling, let 1 <= a bound ‖A‖ and ‖G‖, let s <= 1 be below G's singular values, and let
    uᵀAu + ‖Eu‖²/s >= s‖u‖². Let M(u, y) = (p, q) have the norm r, and put v = θy. The mean value of
    G is the same in both places, so Au + Gᵀv = p and Gu − (1 − θ)y = q. Hence ‖v‖ <= (r + a‖u‖)/s,
    ‖Eu‖ <= r and uᵀAu <= r‖u‖ + r‖v‖. These give ‖u‖ <= 4ar/s², and then ‖(u, y)‖ <= 14a²r/s³.
    """
    box, centre = equations.box, equations.centre
    unknowns, at = np.array(box.unknowns, int), in_balls(equations.system, centre, order=2)
    is_x, is_unclear = unknowns < equations.system.size, np.isin(unknowns, unclear)
    at_centre = equations.jacobian(at, balanced(at, centre, box.bounds)[1])
    sizes = abs(Bounded.of(at_centre, len(unknowns)).middle)
    scales, _ = equilibrate(sizes + sizes.T)

    def test(M: Matrix) -> bool:
        K = Bounded.of(M, len(M)).scaled(scales, scales)
        s = (15 * max(1, norm_bound(K.sizes)) ** 2 / _CRUDE_INVERSE) ** (1 / 3)
        held = K.part(is_x, is_x).symmetric_part().bordered(K.part(~is_x & ~is_unclear, is_x))
        G = K.part(~is_x, is_x)
        return (
            s <= 1
            and G.shape[0] <= G.shape[1] <= held.count_above(s)
            and singular_values_exceed(G, s)
        )

    return (_CRUDE_INVERSE * norm_above(equations.residual, scales) * scales).tolist(), test


def _by_dense_solves(equations: BoxEquations, unclear: Sequence[int]) -> Proof:
    """At any condition number. The determinant is affine in each θ, so one sign for all θ in {0, 1}
    makes every M nonsingular, and by Cramer's rule M⁻¹H(c) is extreme at such a corner."""
    box, z, size = equations.box, equations.centre, len(equations.box.unknowns)
    radii = [_DENSE_RADIUS * (1 + abs(to_float(z[k]))) for k in box.unknowns]
    residual = arb_mat(size, 1, [*map(ball, equations.residual)])

    def test(rows: Matrix) -> bool:
        signs = set()
        for pattern in product((False, True), repeat=len(unclear)):
            M = arb_mat(size, size, [ball(row.get(p, 0)) for row in rows for p in range(size)])
            for k in (k for k, is_released in zip(unclear, pattern) if is_released):
                column = box.unknowns.index(k)
                for p, equation in enumerate(box.equations):
                    M[p, column] = -int(equation == k)
            step = M.solve(residual, nonstop=True).entries()
            if not all(abs(change) < radius for change, radius in zip(step, radii)):
                return False
            signs.add(sign(M.det()) if unclear else 1)
        if len(signs) > 1:
            raise MayNotExist(
                "a constraint may or may not be active, and existence depends on which"
            )
        return True

    return radii, test
