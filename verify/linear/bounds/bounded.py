"""Sparse matrices of any scalars, held as floats with a bound on each entry's error."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from flint import arb, fmpq
from scipy import sparse as sp

from verify.linear.bounds.inertia import UNDERFLOW, Floats, U, by_row, count_positive
from verify.linear.sparse import Vector, all_rational
from verify.scalars.number import Scalar, ball, to_float

# More than a conversion or a scaling can lose to underflow.
_TINY = 2.0**-1000
_MAX_EXPONENT = 300
_SWEEPS = 8
_PLAIN = frozenset({arb, fmpq, int})


@dataclass(frozen=True)
class Bounded:
    """Every matrix within `radius` of `middle`, entry by entry. An entry that does not fit a float
    has an infinite or undefined radius, with which no proof succeeds."""

    middle: Any
    radius: Any

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, rows: Sequence[Vector], width: int) -> "Bounded":
        """FLINT's conversions are within an ulp, 2u, and twice that covers the sum's rounding."""
        values, own = [*chain.from_iterable(map(dict.values, rows))], np.zeros(1)
        if not all_rational(rows):
            values = [a if type(a) in _PLAIN else ball(a) for a in values]
            own = to_floats([a.rad() if isinstance(a, arb) else 0.0 for a in values])
        middle = to_floats(values)
        radius = own * (1 + 8 * U) + 4 * U * np.abs(middle) + _TINY
        columns = np.fromiter(chain.from_iterable(rows), np.int64, len(values))
        starts = np.cumsum([0, *map(len, rows)])
        shape = len(rows), width
        return cls(
            *(sp.csr_array((a, columns, starts), shape, copy=True) for a in (middle, radius))
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.middle.shape

    @property
    def T(self) -> "Bounded":
        return Bounded(sp.csr_array(self.middle.T), sp.csr_array(self.radius.T))

    @property
    def sizes(self) -> Any:
        return abs(self.middle) + self.radius

    def part(self, rows: Any, columns: Any) -> "Bounded":
        return Bounded(self.middle[rows][:, columns], self.radius[rows][:, columns])

    def without_bounds(self) -> tuple["Bounded", Any]:
        """Remove rows with one entry, clearly not zero, each with its column; then again in what is
        left. That changes neither the relations among the other rows nor the kernel in the other
        columns, which are returned as a mask. A second row on one column stays, without entries.
        """
        J, is_free = self, np.ones(self.shape[1], bool)
        for _ in range(3):
            radius = J.radius
            rows = np.flatnonzero(np.diff(radius.indptr) == 1)
            columns = radius.indices[radius.indptr[rows]]
            is_nonzero = abs(J.middle)[rows].sum(axis=1) > 10 * radius[rows].sum(axis=1)
            columns, first = np.unique(columns[is_nonzero], return_index=True)
            if not len(columns):
                break
            keeps_row, keeps_column = np.ones(J.shape[0], bool), np.ones(J.shape[1], bool)
            keeps_row[rows[is_nonzero][first]] = keeps_column[columns] = False
            J = J.part(keeps_row, keeps_column)
            is_free[is_free] = keeps_column
        return J, is_free

    def scaled(self, rows: Floats, columns: Floats) -> "Bounded":
        """By the powers of two that `equilibrate` gives. That is exact but for underflow."""
        middle, radius = (rescaled(rows, a, columns) for a in (self.middle, self.radius))
        radius.data += _TINY
        return Bounded(middle, radius)

    def symmetric_part(self) -> "Bounded":
        """A sum is off by u times its size, and halving it can only underflow."""
        middle = (self.middle + self.middle.T) / 2
        radius = sp.csr_array((self.radius + self.radius.T) * (0.5 + 4 * U) + 2 * U * abs(middle))
        radius.data += _TINY
        return Bounded(sp.csr_array(middle), radius)

    def bordered(self, rows: "Bounded") -> "Bounded":
        """[this rowsᵀ; rows 0]"""
        parts = (self.middle, rows.middle), (self.radius, rows.radius)
        return Bounded(*(sp.block_array([[a, b.T], [b, None]], format="csr") for a, b in parts))

    def augmented(self) -> "Bounded":
        """[0 thisᵀ; this 0], whose positive eigenvalues are the nonzero singular values."""
        zero = sp.csr_array((self.shape[1], self.shape[1]))
        return Bounded(zero, zero).bordered(self)

    def count_above(self, least: float | Floats = 0.0, side: int = 1) -> int:
        """A lower bound on the number of positive eigenvalues of side·S − diag(least), for every
        symmetric S here. It is at least the middle less the diagonal of the radius's row sums."""
        lowering = 2 * self.radius.sum(axis=1) + least * (1 + 4 * U) + UNDERFLOW
        return count_positive(side * self.middle, lowering)


def to_floats(values: Sequence[Scalar]) -> Floats:
    try:
        return np.fromiter(map(float, values), float, len(values))
    except OverflowError:
        return np.fromiter(map(to_float, values), float, len(values))


def norm_bound(sizes: Any) -> float:
    """At least the 2-norm of any matrix with entries of these sizes. Doubling covers rounding."""
    sums = np.append(sizes.sum(axis=0), sizes.sum(axis=1))
    return 2 * float(sums.max(initial=0))


@np.errstate(all="ignore")
def rescaled(left: Floats, matrix: Any, right: Floats | None = None) -> Any:
    """diag(left)·matrix·diag(right). The two factors are multiplied first, and zeros stay."""
    result = sp.csr_array(matrix, dtype=float, copy=True)
    factors = np.repeat(left, np.diff(result.indptr))
    result.data *= factors if right is None else factors * right[result.indices]
    return result


@np.errstate(all="ignore")
def equilibrate(matrix: Any) -> tuple[Floats, Floats]:
    """Powers of two for the rows and the columns that bring the largest entry of each near 1, by
    Ruiz's iteration. They are equal for a symmetric matrix."""
    entries = sp.csr_array(matrix)
    sizes, j, lengths = np.abs(entries.data), entries.indices.astype(int), np.diff(entries.indptr)
    logs = np.where(np.isfinite(sizes) & (sizes > _TINY * 2**10), np.log2(sizes), -np.inf)
    rows, columns = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[1])
    for _ in range(_SWEEPS):
        now, of_columns = logs + (np.repeat(rows, lengths) + columns[j]), columns - np.inf
        np.maximum.at(of_columns, j, now)
        of_rows = by_row(np.maximum, entries, now, -np.inf)
        for exponents, largest in ((rows, of_rows), (columns, of_columns)):
            exponents -= np.where(np.isfinite(largest), largest / 2, 0)
    rows, columns = (np.clip(np.round(a), -_MAX_EXPONENT, _MAX_EXPONENT) for a in (rows, columns))
    return np.ldexp(1.0, rows.astype(int)), np.ldexp(1.0, columns.astype(int))


def equilibrated(matrix: Any) -> Any:
    rows, columns = equilibrate(matrix)
    return rescaled(rows, matrix, columns)
