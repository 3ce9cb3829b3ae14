"""Positive definiteness at the speed of LAPACK, proved by bounding every rounding error."""

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from verify.linear.sparse import Matrix, Vector, all_rational, sparse
from verify.scalars.number import ball, is_rational, to_float

Floats = NDArray[np.float64]
_EPS = 2.0**-52


def definite_block(S: Matrix) -> tuple[list[int], Vector]:
    """Coordinates on which the symmetric S is proved definite, and a guess at a direction of
    negative curvature. Either may be empty."""
    size = len(S)
    middle, radius = np.zeros((size, size)), np.zeros((size, size))
    for i, row in enumerate(S):
        middle[i, list(row)] = list(map(to_float, row.values()))
        for j, value in () if all_rational([row]) else row.items():
            if not is_rational(value):
                enclosure = ball(value)
                middle[i, j], radius[i, j] = float(enclosure.mid()), 2 * float(enclosure.rad())
    diagonal = np.abs(np.diag(middle))
    diagonal[diagonal == 0] = 1
    # Inside this range, underflow stays far below the bounds that are used below.
    if not (np.abs(middle).max() < 1e60 and radius.max() < 1e60 and diagonal.min() > 1e-60):
        return [], {}
    scale = np.exp2(-np.round(np.log2(diagonal) / 2))
    middle *= np.outer(scale, scale)
    radius = radius * np.outer(scale, scale) + 2 * _EPS * np.abs(middle)
    if _is_definite(middle, radius):
        return list(range(size)), {}

    from scipy.linalg import eigh, lapack

    lowest, vector = eigh(middle, subset_by_index=[0, 0])
    if lowest[0] < -1e-9:
        rounded = np.round(vector[:, 0] * 2**30) * scale
        return [], sparse([fmpq(*entry.as_integer_ratio()) / 2**30 for entry in rounded])
    _, order, rank, _ = lapack.dpstrf(middle, tol=1e-6)
    block = sorted(int(i) - 1 for i in order[:rank])
    cells = np.ix_(block, block)
    return (block if block and _is_definite(middle[cells], radius[cells]) else []), {}


def _is_definite(middle: Floats, radius: Floats) -> bool:
    """Prove every symmetric matrix within `radius` of `middle` definite.

    It equals LLᵀ + cI + E for a computed L, so it is enough that ‖E‖₂ < c. The bound on a matrix
    product's error holds for any order of summation; the factor 2 covers the norms' own rounding.
    """
    size = len(middle)
    product_error = (size + 2) * _EPS
    shift = 8 * (product_error * np.abs(np.diag(middle)).sum() + np.linalg.norm(radius)) + 1e-100
    shifted = middle - shift * np.eye(size)
    try:
        L = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    error = (
        np.linalg.norm(shifted - L @ L.T)
        + product_error * np.sum(L * L)
        + _EPS * np.abs(np.diag(shifted)).max()
        + np.linalg.norm(radius)
    )
    return bool(2 * error + 1e-120 < shift)
