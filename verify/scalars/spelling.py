"""Exact numbers as text that the parser reads back. Only rational coefficients are collected."""

from dataclasses import dataclass
from typing import Any, cast

from flint import fmpq, fmpz_poly

from verify.scalars.number import ONE, ZERO, Scalar, is_rational
from verify.scalars.reading import MAX_DIGITS

# Factors that can stand beside * or ** without brackets, each with a whole exponent.
_Product = tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Spelt:
    """A sum of products, each with its rational coefficient."""

    terms: dict[_Product, fmpq]

    @staticmethod
    def word(text: str) -> "Spelt":
        return Spelt({((text, 1),): ONE})

    @staticmethod
    def call(name: str, *args: "Spelt") -> "Spelt":
        if name != "pow":
            return Spelt.word(f"{name}({args[0]})" if args else name)
        if args[1].terms == {(): fmpq(1, 2)}:
            return Spelt.call("sqrt", args[0])
        return Spelt.word("**".join(_bracketed(str(arg)) for arg in args))

    def __add__(self, other: "Spelt") -> "Spelt":
        terms = dict(self.terms)
        for product, c in other.terms.items():
            terms[product] = terms.get(product, ZERO) + c
        return Spelt({product: c for product, c in terms.items() if c})

    def __sub__(self, other: "Spelt") -> "Spelt":
        return self + other * spelt(-ONE)

    def __mul__(self, other: "Spelt") -> "Spelt":
        return self._times(other, 1)

    def __truediv__(self, other: "Spelt") -> "Spelt":
        return self._times(other, -1)

    def _times(self, other: "Spelt", exponent: int) -> "Spelt":
        if not self.terms or not other.terms:
            return spelt(ZERO)
        if list(other.terms) == [()]:
            return Spelt({p: c * other.terms[()] ** exponent for p, c in self.terms.items()})
        if list(self.terms) == [()] and exponent > 0:
            return other * self
        (left, a), (right, b) = self._as_term(), other._as_term()
        powers = dict(left)
        for factor, power in right:
            powers[factor] = powers.get(factor, 0) + exponent * power
        return Spelt({tuple(pair for pair in powers.items() if pair[1]): a * b**exponent})

    def _as_term(self) -> tuple[_Product, fmpq]:
        return (
            next(iter(self.terms.items())) if len(self.terms) == 1 else (((f"({self})", 1),), ONE)
        )

    def __str__(self) -> str:
        ordered = sorted(self.terms.items(), key=lambda term: bool(term[0]))
        text = "".join((" - " if c < 0 else " + ") + _term(p, abs(c)) for p, c in ordered)
        return "-" + text[3:] if text.startswith(" -") else text[3:] or "0"


def _bracketed(text: str) -> str:
    return text if text.isalnum() else f"({text})"


def _term(product: _Product, size: fmpq) -> str:
    def side(integer: int, direction: int) -> list[str]:
        powers = [(factor, k * direction) for factor, k in product if k * direction > 0]
        # x**y**2 would read as x**(y**2).
        written = [
            f if k == 1 else f"({f})**{k}" if _is_power(f) else f"{f}**{k}" for f, k in powers
        ]
        return [str(integer)] * (integer != 1) + written

    above, below = "*".join(side(size.numerator, 1)) or "1", side(size.denominator, -1)
    if not below:
        return above
    return f"{above}/{below[0]}" if len(below) == 1 else f"{above}/({'*'.join(below)})"


def _is_power(factor: str) -> bool:
    return "**" in factor


def spelt(x: Scalar) -> Spelt:
    """Of any exact number."""
    if is_rational(x):
        return Spelt({(): fmpq(x)} if x else {})
    spelling: Spelt = cast(Any, x).value(spelt, Spelt.call, _root)
    return spelling


def written(x: Scalar) -> str:
    """An irrational number in full, or 15 digits of it if the parser would not read it back."""
    try:
        return str(spelt(x))
    except OverflowError:
        return f"{float(x):#.15g}"


def _root(polynomial: fmpz_poly, index: int) -> Spelt:
    if polynomial.height_bits() > 4 * MAX_DIGITS:
        raise OverflowError
    terms = [(k, c) for k, c in enumerate(polynomial.coeffs()) if c][::-1]
    text = "".join((" - " if c < 0 else " + ") + _term((("x", k),), fmpq(abs(c))) for k, c in terms)
    return Spelt.word(f"CRootOf({text[3:]}, {index})")
