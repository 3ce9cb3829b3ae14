"""A proof, in floating point, that a sparse symmetric matrix has so many positive eigenvalues.

For S = [D Bᵀ; B C] with D nonsingular, the count is that of D plus that of C − BD⁻¹Bᵀ. Each round
eliminates many pivots of order 1 or 2 that do not touch one another, and lowers the diagonal of the
computed complement by the row sums of a bound on its rounding errors. The exact complement minus
the lowered one is then diagonally dominant, hence semidefinite, so the count can only have fallen.

Below, u = 2⁻⁵³. A sum of k products, in any order and with or without fused operations, is off by
at most 1.01·ku times the sum of their sizes, plus k·2⁻¹⁰⁷⁴ for underflow. Every bound is computed
from nonnegative terms and doubled, which covers its own rounding.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse as sp
from scipy.linalg import eigh

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
U = 2.0**-53
# Entries stay below _HUGE and pivots above 1/_HUGE. So nothing overflows, and a row's underflows,
# even multiplied by two more factors, add up to less than UNDERFLOW.
_HUGE, UNDERFLOW = 1e60, 1e-150
# The largest multiplier that a pivot may cause.
_GROWTH = 20.0
_SMALL, _MAX_DENSE = 150, 6000
# In entries visited, about a minute.
_MAX_WORK = 1e9


@np.errstate(all="ignore")
def count_positive(S: Any, lowering: Floats) -> int:
    """A lower bound on the number of positive eigenvalues of S − diag(lowering)."""
    S = sp.csr_array(S)
    if (S != S.T).nnz:
        return 0
    diagonal, off = _lowered(S.diagonal(), lowering), _off_diagonal(S)
    rng, count, work = np.random.default_rng(0), 0, 0
    while _is_in_range(diagonal) and _is_in_range(off.data) and work < _MAX_WORK:
        size, work = len(diagonal), work + off.nnz
        # A dense finish costs size³. Each further round costs far more for each entry.
        if size <= _SMALL or (size <= _MAX_DENSE and size**3 < 10 * off.nnz**2 / size + 1e7):
            return count + _count_densely(off.toarray() + np.diag(diagonal))
        first, second, coupling = _pivots(diagonal, off, rng)
        if not len(first):
            break
        found, inverse, pivots = _invert(diagonal, first, second, coupling)
        count += found
        diagonal, off = _complement(diagonal, off, pivots, inverse)
    return count


def _is_in_range(values: Floats) -> bool:
    return bool((np.abs(values) < _HUGE).all())


def _lowered(diagonal: Floats, amount: Floats) -> Floats:
    """At most diagonal − amount."""
    return np.where(amount == 0, diagonal, np.nextafter(diagonal - amount, -np.inf))


def _off_diagonal(S: Any) -> Any:
    off = sp.csr_array(S, copy=True)
    off.data[off.indices == _owners(off)] = 0
    off.eliminate_zeros()
    return off


def _owners(matrix: Any) -> Indices:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def by_row(reduce: np.ufunc, matrix: Any, values: Floats, empty: float) -> Floats:
    """The largest or least of each row's values, which are listed like the stored entries."""
    result, is_filled = np.full(matrix.shape[0], empty), np.diff(matrix.indptr) > 0
    result[is_filled] = reduce.reduceat(values, matrix.indptr[:-1][is_filled])
    return result


def _pivots(
    diagonal: Floats, off: Any, rng: np.random.Generator
) -> tuple[Indices, Indices, Floats]:
    """Stable pivots of low degree with no entry between any two: the first and the second index of
    each, which are equal for order 1, and the entry that couples them."""
    degree, sizes, d = np.diff(off.indptr), np.abs(off.data), np.abs(diagonal)
    largest = by_row(np.maximum, off, sizes, 0.0)
    is_single = (_GROWTH * d >= largest) & (d > 1 / _HUGE)
    owners = _owners(off)
    entries = np.flatnonzero(~is_single[owners])
    i, j, b = owners[entries], off.indices[entries], sizes[entries]
    growth = np.maximum(d[j] * largest[i] + b * largest[j], d[i] * largest[j] + b * largest[i])
    is_pair = (2 * d[i] * d[j] <= b * b) & (growth <= _GROWTH * b * b) & (b > 1 / _HUGE)
    singles = np.flatnonzero(is_single)
    first, second = np.append(singles, i[is_pair]), np.append(singles, j[is_pair])
    coupling = np.append(np.zeros(len(singles)), off.data[entries[is_pair]])
    cost = np.append(degree[singles], (degree[i] + degree[j] - 2)[is_pair])
    if not len(cost):
        return first, second, coupling
    cheap = np.flatnonzero(cost <= max(2 * cost.min() + 4, np.quantile(cost, 0.3)))
    order = cheap[np.argsort(cost[cheap] + rng.random(len(cheap)))]
    chosen = order[_apart(off, first[order], second[order])]
    return first[chosen], second[chosen], coupling[chosen]


def _apart(off: Any, first: Indices, second: Indices) -> Indices:
    """The positions of candidates that come before all others which they overlap or touch. A few
    passes add those that only lost to a loser."""

    def least_around(positions: Indices) -> Floats:
        own = np.full(off.shape[0], np.inf)
        for indices in (first, second):
            np.minimum.at(own, indices[positions], positions.astype(float))
        return np.minimum(own, by_row(np.minimum, off, own[off.indices], np.inf))

    left, chosen = np.arange(len(first)), []
    for _ in range(3):
        least = least_around(left)
        chosen.append(left[(least[first[left]] == left) & (least[second[left]] == left)])
        is_clear = np.isinf(least_around(chosen[-1]))
        left = left[is_clear[first[left]] & is_clear[second[left]]]
    return np.concatenate(chosen)


def _invert(
    diagonal: Floats, first: Indices, second: Indices, coupling: Floats
) -> tuple[int, Any, Indices]:
    """The count for D, its inverse to a relative 8u in each entry, and its indices.

    A pivot [a b; b c] has |ac| <= b²/2 up to rounding. Its determinant is therefore negative, which
    gives it one positive eigenvalue, and is computed to a relative 5u.
    """
    is_pair = first != second
    singles, i, j, b = first[~is_pair], first[is_pair], second[is_pair], coupling[is_pair]
    a, c = diagonal[i], diagonal[j]
    determinant = a * c - b * b
    own = np.concatenate([1 / diagonal[singles], c / determinant, a / determinant])
    left = len(singles) + np.arange(len(i))
    across = sp.csr_array((-b / determinant, (left, left + len(i))), shape=(len(own), len(own)))
    count = int((diagonal[singles] > 0).sum()) + len(i)
    return count, sp.diags_array(own) + across + across.T, np.concatenate([singles, i, j])


def _complement(diagonal: Floats, off: Any, pivots: Indices, inverse: Any) -> tuple[Floats, Any]:
    """A symmetric matrix that is at most C − BD⁻¹Bᵀ, as its diagonal and the rest.

    Let T = |B||D⁻¹||B|ᵀ, and let row i of B have k entries. The entries (i, j) and (j, i) of the
    product are off by 8u·T for the inverse, 2u·T for BD⁻¹, and 2ku·T since neither has more than
    2k terms. Their mean adds u·T. The subtraction adds u(|C| + T), and is exact where k = 0.
    """
    is_kept = np.ones(len(diagonal), bool)
    is_kept[pivots] = False
    rows = off[is_kept]
    B, C, diagonal = rows[:, pivots], rows[:, is_kept], diagonal[is_kept]
    product = sp.csr_array((B @ inverse) @ B.T)
    product = (product + product.T) / 2
    terms, sizes = np.diff(B.indptr), abs(B)
    T = sizes @ (abs(inverse) @ sizes.sum(axis=0))
    error = 2 * U * ((2 * terms + 12) * T + abs(C).sum(axis=1) + np.abs(diagonal)) + UNDERFLOW
    diagonal = _lowered(diagonal - product.diagonal(), np.where(terms > 0, error, 0))
    return diagonal, _off_diagonal(C - product)


def _count_densely(S: Floats) -> int:
    """If ‖VᵀSV − I‖∞ < 1, then S is definite on the span of V's columns, and they are independent.

    The two products are off by at most 2.1·nu·|V|ᵀ|S||V| together. Columns whose rows of the bound
    are too large are left out, which only lowers the other rows' sums.
    """
    size = len(S)
    if not size:
        return 0
    values, vectors = eigh(S, driver="evd", check_finite=False)
    is_clear = values > max(size * U * np.abs(values).max(), 1 / _HUGE)
    V = vectors[:, is_clear] / np.sqrt(values[is_clear])
    if not _is_in_range(V):
        return 0
    residual = np.abs(V.T @ (S @ V) - np.eye(V.shape[1])).sum(axis=1)
    sizes = np.abs(V)
    rounding = 2.1 * size * U * (sizes.T @ (np.abs(S) @ sizes.sum(axis=1)))
    return int((2 * (residual + rounding + UNDERFLOW) < 1).sum())
