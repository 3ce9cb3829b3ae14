"""Balls that remember a formula for their value, so that a cancellation is an exact zero.

The formula is a rational combination of monomials in atoms. An atom is an unknown, a function of
formulas, or a sum that is divided by or too long to multiply out. Equal atoms are made only once.
"""

import operator
from collections.abc import Hashable
from typing import Any

from flint import arb, fmpq

from verify.arithmetic.identities import vanishes
from verify.arithmetic.scalars import (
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
from verify.walk import postorder

# Pairs of an atom and its exponent, in the order of the atoms.
Monomial = tuple[tuple[int, int], ...]
Terms = dict[Monomial, fmpq]
_MAX_EXPANDED = 64
# Each search for an identity that finds none takes some hundredths of a second.
_MAX_FAILED_SEARCHES = 20


class Atoms:
    """The atoms of one computation. Numbers from different `Atoms` must not meet."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._definitions: list[tuple[str, tuple[Terms, ...]]] = []
        self._searches_left = _MAX_FAILED_SEARCHES

    def traced(self, x: Scalar) -> Scalar:
        """A ball becomes a new unknown. A rational is wrapped, so that its functions are atoms."""
        if x == 0 or isinstance(x, Traced):
            return ZERO if x == 0 else x
        return Traced(self, self.terms(x), ball(x))

    def terms(self, x: Scalar) -> Terms:
        if isinstance(x, Traced):
            return x.terms
        if is_rational(x):
            return {(): fmpq(x)} if x else {}
        name = "" if isinstance(x, arb) or is_abridged(written := text(x)) else written
        return {((self._atom(name or object(), "unknown"), 1),): ONE}

    def call(self, name: str, *args: Terms) -> Terms:
        key = (name, *(frozenset(arg.items()) for arg in args))
        return {((self._atom(key, name, *args), 1),): ONE}

    def product(self, left: Terms, right: Terms) -> Terms:
        is_scaling = left.keys() == {()} or right.keys() == {()}
        if len(left) * len(right) > _MAX_EXPANDED and not is_scaling:
            left, right = self._as_one_term(left), self._as_one_term(right)
        product: Terms = {}
        for first, a in left.items():
            for second, b in right.items():
                _add(product, _times(first, second), a * b)
        return product

    def quotient(self, top: Terms, bottom: Terms) -> Terms:
        ((monomial, factor),) = self._as_one_term(bottom).items()
        if top.keys() == bottom.keys():
            top = self._as_one_term(top)
        return self.product(top, {tuple((atom, -e) for atom, e in monomial): 1 / factor})

    def vanish(self, terms: Terms) -> bool:
        """Whether the formula is proved zero wherever it is defined."""
        if self._searches_left <= 0:
            return False

        def atoms_in(*formulas: Terms) -> list[int]:
            return [atom for formula in formulas for monomial in formula for atom, _ in monomial]

        def build(algebra: Any) -> Any:
            def value(formula: Terms) -> Any:
                total = algebra.rational(0)
                for monomial, coefficient in formula.items():
                    term = algebra.rational(coefficient)
                    for atom, exponent in monomial:
                        term = term * values[atom] ** exponent
                    total = total + term
                return total

            values: dict[int, Any] = {}
            needed = postorder(atoms_in(terms), lambda k: atoms_in(*self._definitions[k][1]))
            for atom in needed:
                name, args = self._definitions[atom]
                if name == "unknown":
                    values[atom] = algebra.symbol(("unknown", atom))
                elif name == "sum":
                    values[atom] = value(args[0])
                else:
                    values[atom] = algebra.apply(name, *map(value, args))
            return value(terms)

        is_zero = vanishes(build)
        self._searches_left -= not is_zero
        return is_zero

    def _atom(self, key: Hashable, name: str, *args: Terms) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self._definitions)
            self._definitions.append((name, args))
        return self._numbers[key]

    def _as_one_term(self, terms: Terms) -> Terms:
        """The rational multiples of a sum share its atom."""
        if len(terms) == 1:
            return terms
        factor = terms[max(terms)]
        (monomial,) = self.call("sum", {key: value / factor for key, value in terms.items()})
        return {monomial: factor}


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
        assert not isinstance(other, Traced) or other.atoms is self.atoms
        # A divisor that may be zero must not cancel.
        if not enclosure.is_finite():
            return enclosure
        a, b = self.atoms.terms(left), self.atoms.terms(right)
        if operation is operator.mul:
            terms = self.atoms.product(a, b)
        elif operation is operator.truediv:
            terms = self.atoms.quotient(a, b)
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
