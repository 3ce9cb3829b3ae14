"""The real roots of quadratic, biquadratic and binomial polynomials, in radicals."""

from collections.abc import Callable
from typing import Any

from flint import fmpq, fmpq_poly, fmpz

from verify.scalars.number import ONE

# A sum of terms (c, r, n), each c times the positive nth root of r, which is an integer or a sum.
Radicals = list[tuple[fmpq, Any, int]]


def factors(n: fmpz) -> list[tuple[fmpz, int]]:
    """Powers whose product is the positive integer n. A base that is long may be composite."""
    return list(n.factor_smooth(32 if n.bit_length() <= 128 else 12, 0))


def in_radicals(polynomial: fmpq_poly, index: int) -> Radicals | None:
    """Real root number `index`, from the left, of a monic irreducible polynomial."""
    c, degree = polynomial.coeffs(), polynomial.degree()
    if degree == 2:
        return _quadratic(-c[1] / 2, c[1] ** 2 / 4 - c[0], 1 if index else -1)
    if not any(c[1:-1]):
        is_positive = c[0] < 0 if degree % 2 else index == 1
        return [_root(1 if is_positive else -1, abs(c[0]), degree)]
    if degree != 4 or c[1] or c[3]:
        return None
    # The roots are ±sqrt(a ± sqrt(d)), and the inner minus gives real ones only if a² > d.
    a, d = -c[2] / 2, c[2] ** 2 / 4 - c[0]
    outer, inner = ([(-1, 1), (-1, -1), (1, -1), (1, 1)] if c[0] > 0 else [(-1, 1), (1, 1)])[index]
    if c[0] > 0 and c[0].numerator.is_square() and c[0].denominator.is_square():
        s = fmpq(c[0].numerator.isqrt(), c[0].denominator.isqrt())
        return [_root(outer * inner, (a - s) / 2, 2), _root(outer, (a + s) / 2, 2)]
    return [(fmpq(outer), _quadratic(a, d, inner), 2)]


def _quadratic(centre: fmpq, square: fmpq, side: int) -> Radicals:
    return [(centre, fmpz(1), 1), _root(side, square, 2)]


def _root(side: int, radicand: fmpq, degree: int) -> tuple[fmpq, fmpz, int]:
    """With a whole radicand, from which the powers that are easy to find are taken out."""
    outside, inside = side * ONE, fmpz(1)
    for integer, direction in ((radicand.numerator, 1), (radicand.denominator, -1)):
        for base, exponent in factors(integer):
            whole, left = divmod(direction * exponent, degree)
            outside, inside = outside * fmpq(base) ** whole, inside * base**left
    return outside, inside, degree


def evaluated(terms: Radicals, number: Callable[[fmpq], Any], apply: Callable[..., Any]) -> Any:
    total = number(fmpq(0))
    for c, r, n in terms:
        radicand = evaluated(r, number, apply) if isinstance(r, list) else number(fmpq(r))
        total += number(c) if r == 1 else number(c) * apply("pow", radicand, number(ONE / n))
    return total
