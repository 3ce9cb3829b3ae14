"""Classes of matrices whose minors need no enumeration. Floats propose; each claim is then proved.

Scaling a row or column scales every minor that has it. Positive factors keep all signs, and
negative ones keep all zeros, so for `find_zero` a negative diagonal entry is no obstacle.
"""

import operator
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from math import floor

import numpy as np
from flint import arb, arb_mat, fmpq

from verify.errors import Undecided
from verify.linear.definite import Curvature, curvature
from verify.minors.enclosures import Array, split
from verify.minors.question import Finding, Matrix, submatrix
from verify.scalars.number import ball, is_zero, midpoint, sign

_SCALED = ", with its rows scaled,"


def shortcut(M: Matrix, subject: str) -> Finding | None:
    """Try to prove that M is a P-matrix once its rows' signs make the diagonal positive."""
    try:
        signs = [sign(M[i][i]) for i in range(len(M))]
    except Undecided:
        return None
    balls = [[ball(x) for x in row] for row in M]
    (mid, _), powers = split(balls)
    if not mid.diagonal().all():
        return None
    with np.errstate(all="ignore"):
        # The matrix with its rows divided by the diagonal, as signs and logarithms: no overflow.
        logs = np.log2(np.abs(mid)) + powers
        diagonal = logs.diagonal().copy()
        logs -= diagonal[:, np.newaxis]
        pattern = np.sign(mid) * np.array(signs)[:, np.newaxis]

        for t, rescaled in _similarities(logs, diagonal):
            N = pattern * np.exp2(np.minimum(logs + t[:, np.newaxis] - t, 300))
            if _is_dominant(balls, N, t):
                kind = "positive" if min(signs) > 0 else "nonzero"
                return Finding(None, 1, f"{subject} is an H-matrix with {kind} diagonal")
            right = [_power_of_two(-e) for e in t]
            left = [_power_of_two(e) for e in t - diagonal] if rescaled else right
            if _is_definite(M, N, [s * l for s, l in zip(signs, left)], right):
                scaled = _SCALED if rescaled or len(set(signs)) > 1 else ""
                return Finding(None, 1, f"{subject}{scaled} has a definite symmetric part")
    return None


def decide_by_curvature(M: Matrix, signed: bool, subject: str) -> Finding | None:
    """What definiteness decides when floats cannot see it. This may need an exact elimination."""
    k = len(M)

    def leading(size: int) -> Curvature:
        return curvature(submatrix(M, range(size), range(size)))

    with suppress(Undecided):
        flipped = [
            row if signed or sign(row[i]) > 0 else [-x for x in row] for i, row in enumerate(M)
        ]
        if curvature(flipped).definite:
            scaled = "" if all(map(operator.is_, flipped, M)) else _SCALED
            return Finding(None, 1, f"{subject}{scaled} has a definite symmetric part")
        if signed and all(is_zero(M[i][j] - M[j][i]) for i in range(k) for j in range(i)):
            size = bisect_left(range(k), True, 1, key=lambda size: not leading(size).definite)
            # The block before is definite, so by interlacing just one eigenvalue is not positive.
            value = 0 if leading(size).semidefinite else -1
            return Finding(tuple(range(size)), value, f"{subject} is symmetric and not definite")
    return None


def _similarities(logs: Array, diagonal: Array) -> Iterator[tuple[Array, bool]]:
    """Exponents t for a similarity by diag(2ᵗ), and whether it amounts to scaling M's rows."""
    yield diagonal / 2, False
    # Bring entries (i, j) and (j, i) to one size, by least squares; large pairs count most.
    paired = np.isfinite(logs + logs.T)
    weights = np.where(paired, np.exp2(np.clip(logs + logs.T, -20, 0)), 0)
    gaps = np.where(paired, (logs.T - logs) / 2, 0)
    laplacian = np.diag(weights.sum(axis=1)) - weights
    yield np.linalg.lstsq(laplacian, (weights * gaps).sum(axis=1))[0], True


def _is_dominant(balls: list[list[arb]], N: Array, t: Array) -> bool:
    """Whether some positive scaling of the columns makes the diagonal dominate each row."""
    try:
        v = np.linalg.solve(2 * np.eye(len(N)) - np.abs(N), np.ones(len(N)))
    except np.linalg.LinAlgError:
        return False
    if not (np.isfinite(v) & (v > 0)).all():
        return False
    comparison = [
        [abs(x) if i == j else -abs(x) for j, x in enumerate(row)] for i, row in enumerate(balls)
    ]
    scaling = [[_power_of_two(e)] for e in np.log2(v) - t]
    return all(margin > 0 for margin in (arb_mat(comparison) * arb_mat(scaling)).entries())


def _is_definite(M: Matrix, N: Array, left: list[fmpq], right: list[fmpq]) -> bool:
    """Whether diag(left)·M·diag(right), which is close to N, is clearly positive definite."""
    if np.linalg.eigvalsh(N + N.T)[0] < 1e-9:
        return False
    scaled = [[l * x * r for x, r in zip(row, right)] for l, row in zip(left, M)]
    try:
        return curvature(scaled).definite
    except Undecided:
        return False


def _power_of_two(exponent: float) -> fmpq:
    """A positive rational near 2^exponent."""
    whole = floor(exponent)
    return midpoint(float(2 ** (exponent - whole))) * fmpq(2) ** whole
