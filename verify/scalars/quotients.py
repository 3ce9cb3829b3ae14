"""Quotients of polynomials with rational exponents, in generators that obey simple relations.

Every step replaces a value by an equal one, so a quotient whose top is empty is zero. Equal values
need not get equal quotients.
"""

from collections.abc import Hashable
from dataclasses import dataclass

from flint import fmpq

from verify.scalars.number import ONE, ZERO

# Pairs of a generator and its exponent, in the order of the generators.
Monomial = tuple[tuple[int, fmpq], ...]
Polynomial = dict[Monomial, fmpq]
UNIT: Polynomial = {(): ONE}
# Counted in products of short terms, not in seconds, so that every run gives up at the same place.
_MAX_WORK = 40_000


class TooLong(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Quotient:
    """top/bottom. The value of the bottom is not zero."""

    ring: "Ring"
    top: Polynomial
    bottom: Polynomial

    @property
    def key(self) -> Hashable:
        return frozenset(self.top.items()), frozenset(self.bottom.items())

    def __add__(self, other: "Quotient") -> "Quotient":
        if self.bottom == other.bottom:
            return Quotient(self.ring, _plus(self.top, other.top), self.bottom)
        times = self.ring.times
        top = _plus(times(self.top, other.bottom), times(other.top, self.bottom))
        return self.ring.quotient(top, times(self.bottom, other.bottom))

    def __neg__(self) -> "Quotient":
        return self.scaled(-ONE)

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        times = self.ring.times
        return self.ring.quotient(times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: "Quotient") -> "Quotient":
        if not other.top:
            raise ZeroDivisionError
        return self * Quotient(self.ring, other.bottom, other.top)

    def __pow__(self, exponent: int) -> "Quotient":
        result = one = self.ring.rational(ONE)
        for bit in bin(abs(exponent))[2:]:
            result = result * result * self if bit == "1" else result * result
        return result if exponent >= 0 else one / result

    def scaled(self, factor: fmpq) -> "Quotient":
        top = {monomial: c * factor for monomial, c in self.top.items() if factor}
        return Quotient(self.ring, top, self.bottom)


class Ring:
    """`relations[g]` is (n, v) where gⁿ = v. It is applied until g's exponent is in [0, n).

    v holds only earlier generators, except that it holds lower powers of g where n > 1.
    """

    def __init__(self) -> None:
        self.relations: dict[int, tuple[int, Quotient]] = {}
        self._work = 0

    def rational(self, value: fmpq | int) -> Quotient:
        return Quotient(self, {(): fmpq(value)} if value else {}, UNIT)

    def term(self, monomial: Monomial, coefficient: fmpq = ONE) -> Quotient:
        return self.quotient({monomial: coefficient}, UNIT)

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if right == UNIT:
            return left
        product: Polynomial = {}
        for first, a in left.items():
            self._work += len(right) * (1 + a.height_bits() // 1024)
            if self._work > _MAX_WORK:
                raise TooLong
            for second, b in right.items():
                powers = dict(first)
                for g, exponent in second:
                    powers[g] = powers.get(g, ZERO) + exponent
                monomial = tuple(sorted(pair for pair in powers.items() if pair[1]))
                product[monomial] = product.get(monomial, ZERO) + a * b
        return {monomial: c for monomial, c in product.items() if c}

    def quotient(self, top: Polynomial, bottom: Polynomial) -> Quotient:
        while True:
            if not bottom:
                raise ZeroDivisionError
            lead = leading(bottom)
            # A root of a polynomial stays below, since its relation cannot raise an exponent.
            moved = [(g, -e) for g, e in lead if self.relations.get(g, (1,))[0] == 1]
            inverse = {tuple(moved) if len(bottom) == 1 else (): 1 / bottom[lead]}
            top, bottom = self.times(top, inverse), self.times(bottom, inverse)
            if rewritten := self._rewritten(top):
                top, bottom = rewritten[0], self.times(bottom, rewritten[1])
            elif rewritten := self._rewritten(bottom):
                top, bottom = self.times(top, rewritten[1]), rewritten[0]
            else:
                return Quotient(self, top, bottom if top else UNIT)

    def _rewritten(self, polynomial: Polynomial) -> tuple[Polynomial, Polynomial] | None:
        """A top and a bottom after one use of the last relation that applies, if any does."""
        relations = self.relations
        due = [
            (g, e < 0)
            for monomial in polynomial
            for g, e in monomial
            if g in relations and not 0 <= e < relations[g][0]
        ]
        if not due:
            return None
        g, is_negative = max(due)
        n, value = relations[g]
        chosen: Polynomial = {}
        others: Polynomial = {}
        for monomial, c in polynomial.items():
            e = dict(monomial).get(g, ZERO)
            (chosen if (e < 0 if is_negative else e >= n) else others)[monomial] = c
        above, below = (value.bottom, value.top) if is_negative else (value.top, value.bottom)
        shifted = self.times(chosen, {((g, fmpq(n if is_negative else -n)),): ONE})
        return _plus(self.times(shifted, above), self.times(others, below)), below


def leading(polynomial: Polynomial) -> Monomial:
    """The largest monomial, in an order that multiplying them all by one monomial keeps."""
    generators = sorted({g for monomial in polynomial for g, _ in monomial})
    return max(polynomial, key=lambda monomial: [dict(monomial).get(g, 0) for g in generators])


def _plus(left: Polynomial, right: Polynomial) -> Polynomial:
    total = dict(left)
    for monomial, c in right.items():
        total[monomial] = total.get(monomial, ZERO) + c
        if not total[monomial]:
            del total[monomial]
    return total
