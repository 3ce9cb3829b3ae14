"""Liouville's test for a polynomial in algebraic numbers, which needs no field that holds them all.

The conjugates of a nonzero algebraic integer multiply to a nonzero integer. So if it has at most d
of them, none larger than b >= 1, then its own size is at least 1/b^(d − 1).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from flint import acb, arb, fmpq, fmpz, fmpz_poly

from verify.scalars.precision import working_precision
from verify.scalars.quotients import Polynomial

_MAX_PRECISION = 1 << 17


@dataclass(frozen=True)
class Root:
    """The root of a polynomial that ``enclose()`` encloses. Its exponents are natural numbers."""

    polynomial: fmpz_poly
    enclose: Callable[[], arb]

    def power(self, exponent: fmpq) -> acb:
        return acb(self.enclose()) ** int(exponent.numerator)

    def degree(self, exponents: list[fmpq]) -> int:
        return int(self.polynomial.degree())

    def denominator(self, exponents: list[fmpq]) -> fmpz:
        """An integer whose product with each of these powers is an algebraic integer."""
        return abs(self.polynomial[self.polynomial.degree()]) ** max(exponents).numerator

    def bound(self) -> arb:
        """Fujiwara's bound on every root."""
        lead, *others = reversed(self.polynomial.coeffs())
        return 2 * max(
            arb(abs(fmpq(c, lead))).root(k).upper() for k, c in enumerate(others, 1) if c
        )


@dataclass(frozen=True)
class Radical:
    """A positive integer or −1, which is taken to principal powers between 0 and 1."""

    base: fmpz

    def power(self, exponent: fmpq) -> acb:
        return acb(exponent).exp_pi_i() if self.base < 0 else acb(arb(self.base) ** arb(exponent))

    def degree(self, exponents: list[fmpq]) -> int:
        return math.lcm(*(int(e.denominator) for e in exponents))

    def denominator(self, exponents: list[fmpq]) -> fmpz:
        return fmpz(1)

    def bound(self) -> arb:
        return arb(abs(self.base))


def is_zero_sum(terms: Polynomial, numbers: Mapping[int, Root | Radical]) -> bool:
    """Whether the polynomial is proved zero at these values of its generators."""
    exponents: dict[int, list[fmpq]] = {}
    scale, degree = fmpz(1), 1
    for monomial, c in terms.items():
        scale = scale.lcm(c.denominator)
        for g, exponent in monomial:
            exponents.setdefault(g, []).append(exponent)
    for g, used in exponents.items():
        scale *= numbers[g].denominator(used)
        degree *= numbers[g].degree(used)

    def total(term: Callable[[int, fmpq], acb | arb], number: Callable[[fmpq], arb]) -> arb:
        products = (math.prod((term(*p) for p in m), start=number(c)) for m, c in terms.items())
        return abs(sum(products)) * scale

    with working_precision(64):
        largest = total(lambda g, e: numbers[g].bound() ** arb(e), lambda c: arb(abs(c))) + 1
        bits = int(largest.log_base(2).upper().ceil().unique_fmpz())
    needed = degree * bits + 256
    for precision in (256, needed) if needed <= _MAX_PRECISION else ():
        with working_precision(precision):
            size = total(lambda g, e: numbers[g].power(e), arb)
            if size > 0:
                return False
            if size * arb(2) ** (bits * (degree - 1)) < 1:
                return True
    return False
