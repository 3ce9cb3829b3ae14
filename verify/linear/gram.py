"""Exact Gram matrices XᵀX, of sparse rational rows or of an array of floats."""

import math
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from verify.linear.sparse import Matrix, combination, transpose
from verify.scalars.number import ZERO

_LIMB_DIGITS, _MAX_LIMBS = 6, 10
_BASE = 10**_LIMB_DIGITS
# A sum of this many products of limbs is below 2⁵³, so it is exact in floats in any order.
_ROWS_AT_ONCE = 9000
_POWERS_OF_TEN = np.array([float(10**k) for k in range(23)])


def gram(rows: Matrix, width: int, factor: fmpq) -> Matrix:
    """factor·XᵀX, for a factor that is not zero."""
    m, columns = len(rows), transpose(rows, width)
    # FLINT multiplies a pair of entries about a hundred times faster than a Python loop does.
    if 100 * sum(len(row) ** 2 for row in rows) < (m + 100) * width**2:
        return [combination({k: a * factor for k, a in column.items()}, rows) for column in columns]
    scales = [math.lcm(*{int(fmpq(a).denominator) for a in column.values()}) for column in columns]
    integers = fmpz_mat(width, m)
    for j, (column, scale) in enumerate(zip(columns, scales)):
        for k, a in column.items():
            integers[j, k] = fmpq(a * scale).numerator
    product: Matrix = [{} for _ in range(width)]
    for i, entries in enumerate((integers * integers.transpose() * factor.numerator).tolist()):
        row, scale_i = product[i], factor.denominator * scales[i]
        for j in range(i, width):
            if entries[j]:
                row[j] = product[j][i] = fmpq(entries[j], scale_i * scales[j])
    return product


def gram_of_floats(X: Any, factor: fmpq) -> list[list[fmpq]] | None:
    """factor·XᵀX, with each finite float as its shortest decimal. None if their sizes vary widely.

    The entries become integers at one scale. Their limbs are so short that BLAS multiplies them
    without rounding.
    """
    n, upper, total = X.shape[1], np.triu_indices(X.shape[1]), None
    for start in range(0, len(X), _ROWS_AT_ONCE):
        limbs, scale = _limbs(X[start : start + _ROWS_AT_ONCE])
        if limbs is None:
            return None
        sums = np.zeros((2 * len(limbs) - 1, len(upper[0])), np.int64)
        for a, b in combinations_with_replacement(range(len(limbs)), 2):
            block = (limbs[a].T @ limbs[b]).astype(np.int64)
            sums[a + b] += (block if a == b else block + block.T)[upper]
        part = fmpq_mat(_joined(sums)) * (factor / fmpz(100) ** scale)
        total = part if total is None else total + part
    product = np.full((n, n), ZERO, object)
    if total is not None:
        product[upper] = product.T[upper] = np.fromiter(total.entries(), object)
    rows: list[list[fmpq]] = product.tolist()
    return rows


def _joined(sums: Any) -> fmpz_mat:
    """Σ sums[k]·baseᵏ. After carrying, three limbs fit one word, and FLINT joins the words."""
    count = (len(sums) + 4) // 3
    words, carry = np.zeros((count, sums.shape[1]), np.int64), 0
    for k in range(3 * count):
        limb = carry + (sums[k] if k < len(sums) else 0)
        # The last limb keeps the sign.
        carry = limb // _BASE if k < 3 * count - 1 else 0
        words[k // 3] += (limb - carry * _BASE) * _BASE ** (k % 3)
    return fmpz_mat([[_BASE ** (3 * k) for k in range(count)]]) * fmpz_mat(words.tolist())


def _limbs(X: Any) -> tuple[Any, int]:
    """Arrays of whole numbers below the base, and an s, with X·10ˢ = Σ limbs[k]·baseᵏ."""
    # Pieces that fit the processor's cache are twice as quick.
    pieces = [*map(shortest_decimals, np.array_split(X.ravel(), 1 + X.size // 8000))]
    scale = max(int(places.max(initial=0, where=digits != 0)) for digits, places in pieces)
    limbs, start, count = np.zeros(_MAX_LIMBS * X.size), 0, 1
    for digits, places in pieces:
        zeros = np.where(digits, scale - places, 0)
        offsets = zeros // _LIMB_DIGITS
        if offsets.max() + 4 > _MAX_LIMBS:
            return None, 0
        # An entry's first limb ends in the zeros that do not fill a limb of their own.
        padding = _POWERS_OF_TEN[zeros - _LIMB_DIGITS * offsets]
        rest, base, weight = np.abs(digits), (_BASE / padding).astype(np.int64), padding
        cells, signs = offsets * X.size + np.arange(start, start + len(digits)), np.sign(digits)
        for k in range(4):
            higher = rest // base
            limbs[cells + k * X.size] = limb = (rest - higher * base) * signs * weight
            count = max(count, int(offsets.max(initial=-k, where=limb != 0)) + k + 1)
            rest, base, weight = higher, _BASE, 1
        start += len(digits)
    return limbs[: count * X.size].reshape(count, *X.shape), scale


def shortest_decimals(x: Any) -> tuple[Any, Any]:
    """Integers d and p with |d| <= 10¹⁷, such that d/10ᵖ is the decimal that ``repr`` prints.

    With 17 digits, |x|·10ᵖ is found exactly as a sum of two floats. The decimals that read as x
    are within at most 12 units of it, so the shortest is the nearest multiple of 100, 10 or 1.
    """
    size = np.abs(x)
    is_plain = (size >= 1e-6) & (size < 1e15)
    size = np.where(is_plain, size, 1.0)
    places = np.minimum(16 - np.floor(np.log10(size)).astype(np.int64), 22)
    high, low = _exact_product(size, power := _POWERS_OF_TEN[places])
    is_plain &= (high >= 1e16) & (high < 1e17)
    whole, reach = high.astype(np.int64), np.spacing(size) * power / 2
    # The offsets from a multiple of 100 are small, so they are accurate to 1e-13.
    base = whole // 100 * 100
    offset = (whole - base) + low
    chosen = np.zeros(x.shape)
    for unit in (1, 10, 100):
        nearest = np.rint(offset / unit) * unit
        distance = np.abs(nearest - offset)
        is_plain &= (np.abs(distance - reach) > 1e-9) & (np.abs(distance - unit / 2) > 1e-9)
        chosen = np.where(distance < reach, nearest, chosen)
    digits = (base + chosen.astype(np.int64)) * np.sign(x).astype(np.int64)
    for at in zip(*np.nonzero(~is_plain & (x != 0))):
        mantissa, _, exponent = repr(float(x[at])).partition("e")
        before, _, after = mantissa.partition(".")
        digits[at], places[at] = int(before + after), len(after) - int(exponent or 0)
    return digits, places


def _exact_product(a: Any, b: Any) -> tuple[Any, Any]:
    """Dekker's product: the rounded one and its error."""
    product, (a1, a2), (b1, b2) = a * b, _halves(a), _halves(b)
    return product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2


def _halves(a: Any) -> tuple[Any, Any]:
    spread = a * (2.0**27 + 1)
    high = spread - (spread - a)
    return high, a - high
