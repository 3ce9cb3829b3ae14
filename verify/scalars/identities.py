"""Proofs that an elementary expression is zero wherever it is defined.

Every function is written in exp, log and asin, and these are split by exp(a + b) = exp(a)exp(b) and
log(ab) = log(a) + log(b). What is left are generators, which are treated as independent unless they
are algebraic. So an identity can be missed, but none is invented.
"""

from collections.abc import Callable, Hashable
from typing import Any

from flint import fmpq, fmpq_poly

from verify.scalars.number import ONE, is_rational
from verify.scalars.quotients import UNIT, Polynomial, Quotient, Ring, TooLong, leading
from verify.scalars.radicals import evaluated, factors, in_radicals
from verify.scalars.separation import Radical, Root, is_zero_sum

_HALF = fmpq(1, 2)
_MAX_RADICAL_DEGREE = 200


def vanishes(build: Callable[["Algebra"], Quotient]) -> bool:
    """Whether the expression that `build` writes is proved zero. False proves nothing."""
    algebra = Algebra()
    try:
        return algebra.is_zero(build(algebra))
    except (TooLong, ZeroDivisionError):
        return False


class Algebra(Ring):
    """Arguments are real and inside their function's domain. A generator may be complex."""

    def __init__(self) -> None:
        super().__init__()
        self._numbers: dict[Hashable, int] = {}
        self._complex: set[int] = set()
        self._algebraic: dict[int, Root | Radical] = {}
        # Of each generator that is known to be positive.
        self._logarithms: dict[int, Quotient] = {}
        # The values of exp(g) and exp(ig) for some generators g.
        self._exponentials: dict[tuple[Hashable, bool], Quotient] = {}
        self.one, self.pi = self.rational(1), self.symbol("pi")
        self._logarithms[self._numbers["pi"]] = self._logarithm(self.pi)
        self._exponentials[self.pi.key, True] = -self.one
        self._i = self._exp(self.pi.scaled(_HALF), is_imaginary=True)

    def symbol(self, key: Hashable) -> Quotient:
        """A real number of which nothing is known."""
        return self.term(((self._numbers.setdefault(key, len(self._numbers)), ONE),))

    def number(self, x: Any) -> Quotient:
        """A rational or algebraic number."""
        if is_rational(x):
            return self.rational(x)
        field, total = x.field, self.rational(0)
        terms = in_radicals(field.polynomial, field.index)
        if terms and not any(isinstance(radicand, list) for _, radicand, _ in terms):
            generator = evaluated(terms, self.rational, self.apply)
            for c in reversed(x.element.coeffs()):
                total = total * generator + self.rational(c)
            return total
        if field.key not in self._numbers:
            g = self._numbers[field.key] = len(self._numbers)
            lower = fmpq_poly([0] * field.degree + [1]) - field.polynomial
            self.relations[g] = field.degree, self._in_powers(lower, g)
            self._algebraic[g] = Root(field.polynomial.numer(), field.generator)
        return self._in_powers(x.element, self._numbers[field.key])

    def _in_powers(self, polynomial: fmpq_poly, g: int) -> Quotient:
        terms = enumerate(polynomial.coeffs())
        return Quotient(self, {((g, fmpq(k)),) if k else (): c for k, c in terms if c}, UNIT)

    def apply(self, name: str, *args: Quotient) -> Quotient:
        """An elementary function, "pi", or "pow" of a positive base."""
        if name == "pi":
            return self.pi
        x, one = args[0], self.one
        match name:
            case "exp":
                return self._exp(x)
            case "log":
                return self._log(x)
            case "pow":
                return self._exp(args[1] * self._log(x))
            case "sinh" | "cosh" | "tanh" | "sin" | "cos" | "tan":
                is_circular = not name.endswith("h")
                up, down = self._exp(x, is_circular), self._exp(-x, is_circular)
                even, odd = (up + down).scaled(_HALF), (up - down).scaled(_HALF)
                odd = odd / self._i if is_circular else odd
                return odd / even if name[0] == "t" else odd if name[0] == "s" else even
            case "atanh":
                return (self._log(one + x) - self._log(one - x)).scaled(_HALF)
            case "acos":
                return self.pi.scaled(_HALF) - self.apply("asin", x)
            case "asin" | "atan" | "asinh" if x.top and x.top[leading(x.top)] < 0:
                return -self.apply(name, -x)
            case "asinh":
                return self._log(x + self._sqrt(x * x + one))
            case "atan":
                secant = self._sqrt(one + x * x)
                return self._angle(one / secant, x / secant)
            case "acosh":
                return self._log(x + self._sqrt(x * x - one))
            case "asin":
                return self._angle(self._sqrt(one - x * x), x)
        raise ValueError(f"unknown function {name}")

    def _sqrt(self, x: Quotient) -> Quotient:
        return self._exp(self._log(x).scaled(_HALF))

    def _angle(self, cosine: Quotient, sine: Quotient) -> Quotient:
        if not sine.top:
            return sine
        angle = self.symbol(("asin", sine.key))
        self._exponentials.setdefault((angle.key, True), cosine + self._i * sine)
        return angle

    def _exp(self, x: Quotient, is_imaginary: bool = False) -> Quotient:
        """exp(x) or exp(ix). For each term cm of x, the power c of a generator means exp(cm)."""
        powers = []
        for monomial, c in x.top.items():
            part = Quotient(self, {monomial: ONE}, x.bottom)
            key = part.key, is_imaginary
            if key not in self._numbers:
                self._add_exponential(key, part)
            powers.append((self._numbers[key], c))
        return self.term(tuple(sorted(powers)))

    def _add_exponential(self, key: tuple[Hashable, bool], part: Quotient) -> None:
        g = self._numbers[key] = len(self._numbers)
        monomials = [*part.top, *part.bottom]
        if key[1] or any(h in self._complex for monomial in monomials for h, _ in monomial):
            self._complex.add(g)
        else:
            self._logarithms[g] = part
        if value := self._exponentials.get(key):
            self.relations[g] = 1, value
            is_constant = value.bottom == UNIT and list(value.top) == [()]
            # Only for these is a power of the generator the principal power of its value.
            if is_constant and value.top[()].denominator == 1 and (not key[1] or part == self.pi):
                self._algebraic[g] = Radical(value.top[()].numerator)

    def _log(self, x: Quotient) -> Quotient:
        """Only factors that are known to be positive are split off, so the rest is positive too."""
        if not x.top:
            raise ZeroDivisionError
        if len(x.top) == 1 < len(x.bottom):
            return -self._log(self.one / x)
        lead = leading(x.top)
        size = abs(x.top[lead])
        total = self.rational(0)
        for integer, side in ((size.numerator, 1), (size.denominator, -1)):
            for base, exponent in factors(integer):
                total += self._logarithm(self.rational(fmpq(base))).scaled(fmpq(side * exponent))
        common = [(g, e) for g, e in lead if g in self._logarithms]
        common = [(g, e) for g, e in common if len(x.top) == 1 or g not in self.relations]
        for g, exponent in common:
            total += self._logarithms[g].scaled(exponent)
        inverse = {tuple((g, -e) for g, e in common): 1 / size}
        rest = self.quotient(self.times(x.top, inverse), x.bottom)
        return total if rest.top == rest.bottom else total + self._logarithm(rest)

    def _logarithm(self, x: Quotient) -> Quotient:
        logarithm = self.symbol(("log", x.key))
        self._exponentials[logarithm.key, False] = x
        return logarithm

    def is_zero(self, x: Quotient) -> bool:
        """Whether the algebraic coefficient of each product of other generators is zero."""
        coefficients: dict[Any, Polynomial] = {}
        for monomial, c in x.top.items():
            own = tuple(
                (g, e)
                for g, e in monomial
                if g in self._algebraic and e.denominator <= _MAX_RADICAL_DEGREE
            )
            others = tuple(pair for pair in monomial if pair not in own)
            coefficients.setdefault(others, {})[own] = c
        sums = sorted(coefficients.values(), key=len)
        return all(is_zero_sum(terms, self._algebraic) for terms in sums)
