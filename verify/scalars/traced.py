"""Balls that remember a formula for their value, so that a cancellation is an exact zero.

The formula is a rational combination of monomials in atoms. An atom is an unknown, a function of
formulas, or a sum that is divided by or too long to multiply out. Equal atoms are made only once.
"""

import operator
from collections import defaultdict
from collections.abc import Hashable
from random import Random

from flint import arb, fmpq

from verify.scalars.number import (
    ONE,
    ZERO,
    Number,
    Operation,
    Rounded,
    Scalar,
    ball,
    is_abridged,
    is_rational,
    sign,
    text,
)

# Pairs of an atom and its exponent, in the order of the atoms.
Monomial = tuple[tuple[int, int], ...]
Terms = dict[Monomial, fmpq]
_MAX_EXPANDED = 64
# In products of terms: for one proof of a zero, and for all.
_MAX_WORK, _MAX_TOTAL_WORK = 30_000, 300_000
_PRIME = 2**61 - 1
_ODD = ("sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh")
_PARITIES = {"cos": ONE, "cosh": ONE} | dict.fromkeys(_ODD, -ONE)


class Atoms:
    """The atoms of one computation. To it, a number from another one is a new unknown."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._sums: dict[int, Terms] = {}
        self._samples: list[int] = []
        self._random = Random(0)
        self._work_left = _MAX_TOTAL_WORK

    def traced(self, x: Scalar) -> Scalar:
        """A ball becomes a new unknown. A rational is wrapped, so that its functions are atoms."""
        return ZERO if x == 0 else Traced(self, self.terms(x), ball(x))

    def terms(self, x: Scalar) -> Terms:
        if isinstance(x, Traced) and x.atoms is self:
            return x.terms
        if is_rational(x):
            return {(): fmpq(x)} if x else {}
        is_nameless = isinstance(x, arb | Rounded | Traced) or is_abridged(text(x))
        return {((self._atom(object() if is_nameless else text(x)), 1),): ONE}

    def call(self, name: str, *args: Terms) -> Terms:
        factor, first = ONE, args[0]
        if name in _PARITIES and first and first[max(first)] < 0:
            factor, args = _PARITIES[name], (_product(first, {(): -ONE}),)
        key = name, tuple(frozenset(arg.items()) for arg in args)
        return {((self._atom(key), 1),): factor}

    def product(self, left: Terms, right: Terms) -> Terms:
        if left.keys() != {()} and right.keys() != {()}:
            is_long = len(left) * len(right) > _MAX_EXPANDED
            left = self._as_one_term(left) if is_long or self._divides(left, right) else left
            right = self._as_one_term(right) if is_long or self._divides(right, left) else right
        return _product(left, right)

    def inverse(self, terms: Terms) -> Terms:
        ((monomial, factor),) = self._as_one_term(terms).items()
        return {tuple((atom, -exponent) for atom, exponent in monomial): 1 / factor}

    def vanish(self, terms: Terms) -> bool:
        """Whether the formula is proved zero, by writing out its sums, the latest first.

        A sum with a negative exponent is not zero, so the formula may be multiplied by it.
        """
        # Nearly every formula that is not zero shows that at one point modulo a prime.
        if self._sample(terms):
            return False
        limit = max(self._work_left - _MAX_WORK, 0)
        while sums := {atom for monomial in terms for atom, _ in monomial} & self._sums.keys():
            latest, by_exponent = max(sums), defaultdict[int, Terms](dict)
            for monomial, coefficient in terms.items():
                others = tuple(pair for pair in monomial if pair[0] != latest)
                by_exponent[dict(monomial).get(latest, 0)][others] = coefficient
            terms = {}
            for exponent in range(max(by_exponent), min(0, *by_exponent) - 1, -1):
                self._work_left -= (1 + len(terms)) * len(self._sums[latest])
                if self._work_left < limit:
                    return False
                terms = _product(terms, self._sums[latest])
                for monomial, coefficient in by_exponent[exponent].items():
                    _add(terms, monomial, coefficient)
        return not terms

    def _sample(self, terms: Terms) -> int:
        total = 0
        for monomial, coefficient in terms.items():
            value = int(coefficient.p) * pow(int(coefficient.q) % _PRIME or 1, -1, _PRIME)
            for atom, exponent in monomial:
                value = value * pow(self._samples[atom], exponent, _PRIME) % _PRIME
            total += value
        return total % _PRIME

    def _atom(self, key: Hashable, sum_of: Terms | None = None) -> int:
        if key not in self._numbers:
            atom = self._numbers[key] = len(self._numbers)
            sample = self._sample(sum_of) if sum_of else self._random.randrange(_PRIME)
            self._samples.append(sample or 1)
            if sum_of:
                self._sums[atom] = sum_of
        return self._numbers[key]

    def _as_one_term(self, terms: Terms) -> Terms:
        if len(terms) <= 1:
            return terms
        factor, monic = _monic(terms)
        return {((self._atom(frozenset(monic.items()), monic), 1),): factor}

    def _divides(self, terms: Terms, other: Terms) -> bool:
        """Whether this sum is a denominator in the other formula."""
        below = {atom for monomial in other for atom, exponent in monomial if exponent < 0}
        sums = (self._sums[atom] for atom in below & self._sums.keys())
        return any(found.keys() == terms.keys() and found == _monic(terms)[1] for found in sums)


class Traced(Number):
    """A result whose formula is a constant comes back as ``fmpq``."""

    __slots__ = ("_is_examined", "atoms", "enclosure", "terms")

    def __init__(self, atoms: Atoms, terms: Terms, enclosure: arb) -> None:
        self.atoms, self.terms, self.enclosure = atoms, terms, enclosure
        self._is_examined = False

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        enclosure = operation(ball(left), ball(right))
        other = right if left is self else left
        if isinstance(other, arb | Rounded):
            return enclosure if isinstance(other, arb) else Rounded(enclosure)
        # A divisor that may be zero must not cancel.
        if not enclosure.is_finite():
            return enclosure
        a, b = self.atoms.terms(left), self.atoms.terms(right)
        if operation is operator.mul:
            terms = self.atoms.product(a, b)
        elif operation is operator.truediv:
            terms = self.atoms.product(a, self.atoms.inverse(b))
        else:
            terms = dict(a)
            for monomial, coefficient in b.items():
                _add(terms, monomial, coefficient if operation is operator.add else -coefficient)
        if terms.keys() <= {()}:
            return terms.get((), ZERO)
        return Traced(self.atoms, terms, enclosure)

    def call(self, name: str, enclosure: arb, *others: Scalar) -> Scalar:
        """A function of this number, and for "pow" of an exponent, with the value's enclosure."""
        args = map(self.atoms.terms, (self, *others))
        return Traced(self.atoms, self.atoms.call(name, *args), enclosure)

    def sign(self) -> int:
        if not self._is_examined and self.enclosure.is_finite() and self.enclosure.contains(0):
            self._is_examined = True
            if self.atoms.vanish(self.terms):
                self.enclosure, self.terms = arb(0), {}
        return sign(self.enclosure)

    def ball(self) -> arb:
        return self.enclosure

    def __str__(self) -> str:
        return text(self.enclosure)


def _monic(terms: Terms) -> tuple[fmpq, Terms]:
    """A factor, and a formula that all rational multiples of this one share."""
    factor = terms[max(terms)]
    return factor, {monomial: coefficient / factor for monomial, coefficient in terms.items()}


def _product(left: Terms, right: Terms) -> Terms:
    product: Terms = {}
    for first, a in left.items():
        for second, b in right.items():
            _add(product, _times(first, second), a * b)
    return product


def _times(first: Monomial, second: Monomial) -> Monomial:
    if not (first and second):
        return first or second
    powers = dict(first)
    for atom, exponent in second:
        powers[atom] = powers.get(atom, 0) + exponent
    return tuple(sorted(pair for pair in powers.items() if pair[1]))


def _add(terms: Terms, monomial: Monomial, coefficient: fmpq) -> None:
    if total := terms.get(monomial, ZERO) + coefficient:
        terms[monomial] = total
    else:
        terms.pop(monomial, None)
