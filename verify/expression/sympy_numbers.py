"""Exact numbers in SymPy, without a change of value.

SymPy rewrites a function whose argument it takes for 0 or 1, and judges that from a few hundred
bits: atan(log(tanh(400))) becomes 0. It gets such a number sealed, so that it cannot rewrite it.
"""

from typing import Any

import sympy
from flint import arb, fmpq, fmpq_poly, fmpz_poly

from verify.errors import Undecided
from verify.scalars.algebraic import real_roots
from verify.scalars.number import (
    Number,
    Rounded,
    Scalar,
    ball,
    is_abridged,
    is_proved_zero,
    is_rational,
    midpoint,
    to_float,
)
from verify.scalars.precision import working_precision
from verify.scalars.symbolic import PRECISION, on_balls

_PLAIN_PRECISION = 200


def to_sympy(x: Scalar) -> Any:
    """An exact scalar as a SymPy number; the midpoint of any other."""
    if is_rational(x):
        return sympy.Rational(int(x.numerator), int(x.denominator))
    if isinstance(x, Rounded) or not isinstance(x, Number):
        return sympy.Float(to_float(x))
    return of_irrational(x)


class Sealed(sympy.NumberSymbol):  # type: ignore[misc]
    """The number that `text` means. SymPy can only print it, and take its digits from `near`."""

    is_real = True
    text: str
    near: Any

    def __new__(cls, text: str, near: Any) -> "Sealed":
        self: Sealed = sympy.AtomicExpr.__new__(cls)
        self.text, self.near = text, near
        return self

    def __getnewargs__(self) -> tuple[str, Any]:
        return self.text, self.near

    def _hashable_content(self) -> tuple[str]:
        return (self.text,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sealed) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def _as_mpf_val(self, precision: int) -> Any:
        return self.near._as_mpf_val(precision)

    def _sympystr(self, printer: Any) -> str:
        return f"({self.text})"

    def _latex(self, printer: Any) -> str:
        return rf"(\mathtt{{{self.text}}})"


def of_irrational(x: Number) -> Any:
    if is_plain(x):
        return x.value(to_sympy, _applied, _root)
    offsets = {special: x - special for special in (0, 1, -1)}
    for special, offset in offsets.items():
        if is_proved_zero(offset):
            return sympy.Integer(special)
    if is_abridged(text := str(x)):
        raise Undecided("a constant is too long to write, and too delicate for SymPy")
    # Asking for a sign has sharpened each offset, so the digits fall on the right side.
    special = min(offsets, key=lambda k: abs(float(x) - k))
    with working_precision(PRECISION):
        return Sealed(text, to_sympy(special + midpoint(offsets[special])))


def is_plain(x: Any) -> bool:
    """Whether few bits tell x, and each argument in it, from 0 and ±1."""
    doubts: list[bool] = []

    def apply(name: str, *args: arb) -> arb:
        doubts.extend(map(_is_doubtful, args))
        return on_balls(name, *args)

    if is_rational(x):
        return True
    with working_precision(_PLAIN_PRECISION):
        value = x.value(
            lambda number: arb(number) if type(number) is fmpq else +ball(number),
            apply,
            lambda polynomial, index: real_roots(fmpq_poly(polynomial))[index],
        )
    return not any(doubts) and not _is_doubtful(value)


def _is_doubtful(value: arb) -> bool:
    return not value.is_exact() and any(value.contains(k) for k in (-1, 0, 1))


def _applied(name: str, *args: Any) -> Any:
    if name == "pi":
        return sympy.pi
    return args[0] ** args[1] if name == "pow" else getattr(sympy, name)(*args)


def _root(polynomial: fmpz_poly, index: int) -> Any:
    integers = [int(c) for c in reversed(polynomial.coeffs())]
    return sympy.CRootOf(sympy.Poly(integers, sympy.Symbol("x")), index)
