"""Guess the exact number behind an approximation. Every guess is confirmed elsewhere."""

import math

from flint import arb, fmpq, fmpq_poly, fmpz_mat

from verify.scalars.algebraic import real_roots, root_of
from verify.scalars.number import Scalar, midpoint

MAX_DEGREE = 8


def simplest(value: Scalar, error: float) -> fmpq:
    """The first continued-fraction convergent within `error` of the value."""
    found = _convergent(value, error, math.inf)
    assert found is not None
    return found


def as_rational(value: Scalar, error: float) -> fmpq | None:
    """A fraction too simple to be this close by chance."""
    if not error < 1:
        return None
    return _convergent(value, error, (1e-3 / error) ** 0.5 if error else math.inf)


def _convergent(value: Scalar, error: float, limit: float) -> fmpq | None:
    """None if the denominators reach the limit first. In Euclid's algorithm on top/bottom, the
    remainder that comes with p/q is |q·top − p·bottom|."""
    target, (above, below) = midpoint(value), float(error).as_integer_ratio()
    top, bottom = int(target.p), int(target.q)
    tolerance = above * bottom
    if abs(top) * below <= tolerance:
        return fmpq(0) if limit > 1 else None
    p, q, p_before, q_before = 1, 0, 0, 1
    while True:
        whole, remainder = divmod(top, bottom)
        p, q, p_before, q_before = whole * p + p_before, whole * q + q_before, p, q
        if q >= limit:
            return None
        if remainder * below <= tolerance * q:
            return fmpq(p, q)
        top, bottom = bottom, remainder


def tidy(value: float, error: float) -> fmpq:
    """The value of an unknown that the equations leave free: a plain fraction, or else a decimal,
    since many unrelated denominators would multiply."""
    rest, q, q_before = value, 1, 0
    while q <= 64 and (q == 1 or q * q * error < 3e-5):
        if abs(value - round(value * q) / q) <= min(error * (1 if q == 1 else 30), 0.25):
            return fmpq(round(value * q), q)
        rest = 1 / max(rest % 1, 1e-3)
        q, q_before = int(rest) * q + q_before, q
    unit = fmpq(10) ** math.floor(math.log10(error))
    return round(value / float(unit)) * unit


def as_algebraic(value: arb, error: float) -> Scalar | None:
    """A rational, or a root of a small integer polynomial found by lattice reduction."""
    if (guess := as_rational(value, error)) is not None or not error < 1:
        return guess
    bits = int(-math.log2(error))
    for degree in range(2, MAX_DEGREE + 1):
        lattice = [
            [*(int(j == k) for j in range(degree + 1)), midpoint(value**k * 2**bits).floor()]
            for k in range(degree + 1)
        ]
        coefficients = fmpz_mat(lattice).lll().tolist()[0][:-1]
        if (degree + 1) * max(c.bit_length() for c in coefficients) > 0.8 * bits - 8:
            continue
        polynomial = fmpq_poly(coefficients)
        for index, root in enumerate(real_roots(polynomial) if polynomial.degree() > 0 else []):
            if abs(root - value) < 1000 * error:
                return root_of(polynomial, lambda p=polynomial, k=index: real_roots(p)[k])
    return None
