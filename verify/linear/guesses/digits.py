"""The exact solution of a nonsingular rational system, from one floating-point factorisation.

Each solve gives some thirty more bits of the solution, and leaves a residual that is kept in
integers (Wan's method). With enough bits, a continued fraction shows the common denominator. The
result is a proposal, which the caller substitutes.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from flint import fmpq, fmpz
from scipy import sparse as sp

from verify.errors import Undecided
from verify.linear.budget import Budget
from verify.linear.guesses.lu import sparse_lu
from verify.scalars.number import Scalar

_DIGIT = 36
# This many last bits of an approximation are not trusted.
_DOUBTFUL = 80
# A digit for each unknown, in units of 2**-shift.
Digit = tuple[Any, int]


class Factorised:
    """A square matrix whose columns are numbered from 0."""

    def __init__(self, rows: list[dict[int, fmpq]]) -> None:
        self.size = size = len(rows)
        self._factors = [math.lcm(*(int(a.denominator) for a in row.values())) for row in rows]
        whole = [
            [int((a * factor).numerator) for a in row.values()]
            for row, factor in zip(rows, self._factors)
        ]
        bits = np.array([max(map(abs, row)).bit_length() for row in whole])
        if bits.max() > 900:
            raise Undecided("the coefficients are too long for floating point")
        entries = np.array([*chain.from_iterable(whole)], object)
        lengths = [len(row) for row in rows]
        pattern = [*chain.from_iterable(rows)], np.cumsum([0, *lengths])
        self._scales = np.ldexp(1.0, -bits)
        scaled = entries.astype(float) * np.repeat(self._scales, lengths)
        self._lu = sparse_lu(sp.csr_array((scaled, *pattern), shape=(size, size)))
        if self._lu is None:
            raise Undecided("the matrix is singular to floating point")
        # The matrix is cut into limbs, whose products with a digit fit in 63 bits.
        self._limb = 62 - _DIGIT - max(lengths).bit_length()
        signs, sizes, mask = np.sign(entries), np.abs(entries), (1 << self._limb) - 1
        self._limbs = [
            sp.csr_array(((signs * (sizes >> k & mask)).astype(np.int64), *pattern), (size, size))
            for k in range(0, bits.max(), self._limb)
        ]

    def solve(self, right: list[Scalar], budget: Budget) -> list[fmpq]:
        target = [fmpq(b) * factor for b, factor in zip(right, self._factors)]
        common = fmpz(1)
        for denominator in (b.denominator for b in target):
            common = common.lcm(denominator) if common % denominator else common
        residual = [int(b.numerator * (common // b.denominator)) for b in target]
        # A random combination of the unknowns has nearly all of their common denominator.
        weights = np.random.default_rng(0).integers(1, 64, self.size)
        digits: list[Digit] = []
        probe, precision, checkpoint = 0, 0, 2 * _DOUBTFUL
        for digit, shift in self._digits(np.array(residual, object)):
            budget.spend(self._lu.nnz / 12 + self.size * (6 + 5 * len(self._limbs)) + 3000)
            digits.append((digit, shift))
            rise, precision = max(shift - precision, 0), max(shift, precision)
            probe = (probe << rise) + (int(weights @ digit) << precision - shift)
            if shift >= checkpoint:
                checkpoint = shift * 5 // 4
                if denominator := _denominator(probe, precision, _DOUBTFUL):
                    budget.spend(self.size * (1 + denominator.bit_length() / 24) ** 1.5)
                    if found := _fractions(*_assembled(digits), denominator, common):
                        return found
        raise Undecided("the matrix is too ill-conditioned for floating point")

    def _digits(self, residual: Any) -> Iterator[Digit]:
        """Ends only if they stop improving. The residual is in units of 2**-precision."""
        precision = 0
        shifts: list[int] = []
        while len(shifts) < 8 or shifts[-1] > shifts[-8] + 16:
            try:
                dropped, rounded = 0, residual.astype(float)
            except OverflowError:
                dropped = int(np.abs(residual).max()).bit_length() - 1000
                rounded = (residual >> dropped).astype(float)
            lowered = math.frexp(np.abs(rounded).max())[1]
            step = self._lu.solve(np.ldexp(rounded, -lowered) * self._scales)
            if not math.isfinite(largest := np.abs(step).max()):
                return
            raised = _DIGIT - math.frexp(largest)[1]
            digit = np.rint(np.ldexp(step, raised)).astype(np.int64)
            gain = raised - lowered - dropped
            product = (self._limbs[-1] @ digit).astype(object)
            for limb in self._limbs[-2::-1]:
                product = (product << self._limb) + limb @ digit
            shifts.append(precision + gain)
            if gain >= 0:
                residual, precision = (residual << gain) - product, precision + gain
            else:
                residual = residual - (product << -gain)
            yield digit, shifts[-1]


def _assembled(digits: list[Digit]) -> Digit:
    """Their sum, by halves, since one at a time would take quadratic time."""
    if len(digits) == 1:
        return digits[0][0].astype(object), digits[0][1]
    (a, i), (b, j) = _assembled(digits[: len(digits) // 2]), _assembled(digits[len(digits) // 2 :])
    return ((a << j - i) + b, j) if j >= i else (a + (b << i - j), i)


def _denominator(value: int, precision: int, doubtful: int) -> int | None:
    """That of a fraction which is too simple to match value/2**precision by chance."""
    before, rest = fmpz(1) << precision, fmpz(value % (1 << precision))
    q_before, q = fmpz(0), fmpz(1)
    while 2 * q.bit_length() + doubtful + 24 < precision:
        if rest.bit_length() <= doubtful + q.bit_length():
            return int(q)
        (whole, rest), before = divmod(before, rest), rest
        q_before, q = q, q_before + whole * q
    return None


def _fractions(values: Any, precision: int, denominator: int, common: fmpz) -> list[fmpq] | None:
    fractions, half, q = [], fmpz(1) << precision - 1, fmpz(denominator)
    for value in map(fmpz, values):
        factor = _denominator(int(value * q), precision, _DOUBTFUL + q.bit_length())
        if factor is None:
            return None
        q *= factor
        fractions.append(fmpq((value * q + half) >> precision, q * common))
    return fractions
