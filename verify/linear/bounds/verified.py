"""Questions on sparse rows of any scalars, proved at the speed of floating point.

True holds for every matrix that the entries enclose. False proves nothing: the matrix may merely
have a condition number, after scaling, above about 1e13.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from flint import arb

from verify.linear.bounds.bounded import Bounded, equilibrate, norm_bound
from verify.linear.bounds.inertia import Floats, U
from verify.linear.guesses.lu import Factors
from verify.linear.sparse import Matrix, Vector, dot
from verify.scalars.number import Scalar, ball, to_float

_LEAST_NORM = 1e-95


def are_independent(rows: Sequence[Vector]) -> bool:
    width = 1 + max((max(row) for row in rows if row), default=-1)
    J, _ = Bounded.of(rows, width).without_bounds()
    # A row that alone has an entry in some column takes part in no relation.
    J = J.T.without_bounds()[0].T
    count, width = J.shape
    if count > width:
        return False
    # A relation would make the form of [−cI Jᵀ; J 0] at most zero on a space of dimension
    # width + 1. With c = 1 the elimination fills in least, but the condition number is squared.
    K = J.scaled(*equilibrate(J.sizes)).augmented()
    is_unknown = np.arange(width + count) < width
    return any(K.count_above(np.where(is_unknown, c, 0.0)) >= count for c in (1.0, 0.0))


def is_definite_on_kernel(A: Matrix, held: Sequence[Vector]) -> bool:
    """Whether uᵀAu > 0 for all u ≠ 0 with held·u = 0. The rows may be dependent.

    Otherwise the form of [S Eᵀ; E 0] is at most zero on the span of some (u, 0) and all (0, v),
    which leaves room for fewer positive eigenvalues than there are unknowns.
    """
    E, is_free = Bounded.of(held, len(A)).without_bounds()
    K = Bounded.of(A, len(A)).part(is_free, is_free).symmetric_part().bordered(E)
    scales, _ = equilibrate(K.sizes)
    return K.scaled(scales, scales).count_above() >= E.shape[1]


def is_nonsingular_on_kernel(A: Matrix, held: Sequence[Vector]) -> bool:
    """Whether the rows are independent and ZᵀAZ is nonsingular, for a basis Z of their kernel."""
    E, is_free = Bounded.of(held, len(A)).without_bounds()
    K = Bounded.of(A, len(A)).part(is_free, is_free).bordered(E)
    return singular_values_exceed(K.scaled(*equilibrate(K.sizes)), 0.0)


def enclosed_solution(rows: Sequence[Vector], right: Sequence[Scalar]) -> list[arb] | None:
    """Balls that hold the solution of a square system, or None if it is not proved nonsingular.

    After scaling, a guess is off by at most its residual's norm over the least singular value.
    """
    M = Bounded.of(rows, len(rows))
    factors = Factors.of(M.middle)
    σ = factors.least / 8
    if not (σ and singular_values_exceed(M.scaled(factors.rows, factors.columns), σ)):
        return None
    guess, residual = dict.fromkeys(range(len(rows)), arb(0)), [*map(ball, right)]
    for _ in range(2):
        step = factors.solve(np.array([*map(to_float, residual)])).tolist()
        guess = {j: (value + step[j]).mid() for j, value in guess.items()}
        residual = [ball(b - dot(row, guess)) for row, b in zip(rows, right)]
    error = 1.01 * norm_above(residual, factors.rows) / σ
    radii = (error * factors.columns).tolist()
    return [guess[j] + arb(0, r) for j, r in enumerate(radii)] if np.isfinite(error) else None


def norm_above(vector: Iterable[Scalar], scales: Floats) -> float:
    """At least the 2-norm of the vector with its entries scaled, and clear of underflow."""
    entries = (ball(value) * scale for value, scale in zip(vector, scales.tolist()))
    total = sum((entry * entry for entry in entries), arb(0))
    return 1.01 * to_float(total.upper().sqrt()) + _LEAST_NORM


def singular_values_exceed(M: Bounded, least: float) -> bool:
    """Whether all of them do, as many as the shorter side is long. For a square matrix this bounds
    the 2-norm of the inverse by 1/least. The matrix should be equilibrated."""
    height, width = M.shape
    if not min(height, width):
        return True
    if height == width and (skew := norm_bound(abs(M.middle - M.middle.T))) < 1e-13:
        # Two eliminations of half the size cost less. A matrix's singular values differ from its
        # symmetric part's by at most the norm of the rest.
        S, least = M.symmetric_part(), least * (1 + 4 * U) + skew + norm_bound(M.radius)
        positive = S.count_above(least)
        return positive == height or positive + S.count_above(least, -1) >= height
    return M.augmented().count_above(least) >= min(height, width)
