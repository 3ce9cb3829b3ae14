"""Scalars that remember their formula, so that an identity can be proved without a test for zero.

A formula is a polynomial with rational coefficients in atoms: the unknowns, the irrational
constants, and the functions of other formulas. What cancels in it cancels at every point nearby.
"""

import operator
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from flint import arb

from verify.arithmetic.elementary import apply, power
from verify.arithmetic.scalars import (
    ONE,
    ZERO,
    Number,
    Operation,
    Scalar,
    ball,
    is_abridged,
    is_rational,
    sign,
    text,
)
from verify.arithmetic.sparse import Vector, add_to, scaled

# A longer product is kept as one atom, which can only hide an identity.
_MAX_TERMS, _MAX_POWER = 400, 4
# By monomial, which is a sorted tuple of atoms.
Polynomial = dict[Any, Scalar]


# The number of each atom, and of each place in a signature.
_NUMBERS: ContextVar[dict[Hashable, int] | None] = ContextVar("numbers", default=None)


@contextmanager
def formally(is_on: bool = True) -> Iterator[None]:
    """One calculation. Its formulas and signatures mean nothing beside those of another."""
    token = _NUMBERS.set({} if is_on else None)
    try:
        yield
    finally:
        _NUMBERS.reset(token)


def _numbered(key: Hashable) -> int:
    numbers = _NUMBERS.get()
    assert numbers is not None
    return numbers.setdefault(key, len(numbers))


def atom(key: Hashable, at: Scalar) -> "Formal":
    return Formal({(_numbered(key),): ONE}, at)


def constant(value: Scalar) -> Scalar:
    """An exact number, as the current calculation needs it."""
    if _NUMBERS.get() is None or is_rational(value):
        return value
    side = -1 if ball(value) < 0 else 1
    written = text(size := side * value)
    return side * atom(object() if is_abridged(written) else written, size)


def signature(vector: Vector) -> Vector:
    """Rational coordinates of a vector of formulas. A relation among signatures holds among the
    vectors identically."""
    return {
        _numbered(("place", j, monomial)): coefficient
        for j, entry in vector.items()
        for monomial, coefficient in _terms(entry).items()
    }


def by_monomial(vector: Vector) -> dict[Any, Vector]:
    """A vector of formulas, as a rational vector for each monomial."""
    parts: dict[Any, Vector] = {}
    for j, entry in vector.items():
        for monomial, coefficient in _terms(entry).items():
            parts.setdefault(monomial, {})[j] = coefficient
    return parts


class Formal(Number):
    """`at` is the value at the point, which decides signs."""

    __slots__ = ("at", "terms")

    def __init__(self, terms: Polynomial, at: Scalar) -> None:
        self.terms, self.at = terms, at

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        if operation is operator.truediv:
            return left * raised(right, -ONE)
        if operation is operator.mul and is_rational(right):
            # Most products are of this kind, and most of those are by 1.
            return self if right == 1 else Formal(scaled(self.terms, right), self.at * right)
        a, b, at = _terms(left), _terms(right), operation(_at(left), _at(right))
        terms: Polynomial = {}
        if operation is not operator.mul:
            terms = dict(a)
            add_to(terms, b, ONE if operation is operator.add else -ONE)
        elif len(a) * len(b) > max(_MAX_TERMS, len(a), len(b)):
            return atom(("times", frozenset([_key(left), _key(right)])), at)
        else:
            for first, factor in a.items():
                row: Polynomial = {tuple(sorted(first + second)): c for second, c in b.items()}
                add_to(terms, row, factor)
        return terms.get((), ZERO) if terms.keys() <= {()} else Formal(terms, at)

    def sign(self) -> int:
        return sign(self.at)

    def ball(self) -> arb:
        return ball(self.at)


def _terms(x: Scalar) -> Polynomial:
    if isinstance(x, Formal):
        return x.terms
    assert is_rational(x)
    return {(): ONE * x} if x else {}


def _at(x: Scalar) -> Scalar:
    return x.at if isinstance(x, Formal) else x


def _key(x: Scalar) -> Hashable:
    return frozenset(_terms(x).items())


def applied(name: str, x: Scalar) -> Scalar:
    """An elementary function of any scalar."""
    if isinstance(x, Formal):
        return atom((name, _key(x)), apply(name, x.at))
    return constant(apply(name, x))


def ramp(x: Scalar, p: Scalar) -> Scalar:
    """max(x, 0) to a positive power."""
    if isinstance(x, Formal) or isinstance(p, Formal):
        return atom(("ramp", _key(x), _key(p)), ramp(_at(x), _at(p)))
    if isinstance(x, arb) and x.contains(0):
        return ZERO if x == 0 else arb(0).union(x.abs_upper() ** ball(p))
    return power(x, p) if sign(x) > 0 else ZERO


def raised(x: Scalar, p: Scalar) -> Scalar:
    """A power of any scalar."""
    if not (isinstance(x, Formal) or isinstance(p, Formal)):
        return constant(power(x, p))
    if is_rational(p) and p in range(_MAX_POWER + 1):
        return power(x, p)
    return atom(("power", _key(x), _key(p)), power(_at(x), _at(p)))
