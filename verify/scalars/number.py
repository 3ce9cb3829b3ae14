"""What every kind of scalar can do.

A scalar is a rational (``fmpq``), an exact irrational (``Algebraic``, ``Symbolic``), a ball
(``arb``), a ``Rounded`` number or a float. All but floats mix freely under + - * /. Code that
branches only on `sign` is therefore as rigorous as the scalars that it is given.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeGuard

from flint import arb, fmpq

from verify.errors import Undecided


class Scalar(Protocol):
    """What all scalars have. They have no order, so a comparison has to go through `sign`."""

    def __add__(self, other: Any, /) -> "Scalar": ...
    def __radd__(self, other: Any, /) -> "Scalar": ...
    def __sub__(self, other: Any, /) -> "Scalar": ...
    def __rsub__(self, other: Any, /) -> "Scalar": ...
    def __mul__(self, other: Any, /) -> "Scalar": ...
    def __rmul__(self, other: Any, /) -> "Scalar": ...
    def __truediv__(self, other: Any, /) -> "Scalar": ...
    def __rtruediv__(self, other: Any, /) -> "Scalar": ...
    def __neg__(self) -> "Scalar": ...
    def __float__(self) -> float: ...


Operation = Callable[[Any, Any], Any]
ZERO = fmpq(0)
ONE = fmpq(1)


class Number:
    """Base of the scalars that FLINT does not provide."""

    __slots__ = ()

    @property
    def degree(self) -> int:
        """That of the number field that holds it, or 1 if there is none."""
        return 1

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        """Apply a field operation; one of the operands is this number."""
        raise NotImplementedError

    def sign(self) -> int:
        raise NotImplementedError

    def ball(self) -> arb:
        raise NotImplementedError

    def value(self, number: Any, apply: Any, root: Any) -> Any:
        """An exact number in another arithmetic, which has ``number(x)`` for a simpler number,
        ``apply(name, *args)`` for a function, and ``root(polynomial, index)``."""
        raise NotImplementedError

    def __add__(self, other: Scalar) -> Scalar:
        return self.combine(operator.add, self, other)

    def __radd__(self, other: Scalar) -> Scalar:
        return self.combine(operator.add, other, self)

    def __sub__(self, other: Scalar) -> Scalar:
        return self.combine(operator.sub, self, other)

    def __rsub__(self, other: Scalar) -> Scalar:
        return self.combine(operator.sub, other, self)

    def __mul__(self, other: Scalar) -> Scalar:
        return ZERO if is_zero(other) else self.combine(operator.mul, self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Scalar) -> Scalar:
        return self.combine(operator.truediv, self, other)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return ZERO if is_zero(other) else self.combine(operator.truediv, other, self)

    def __float__(self) -> float:
        return float(self.ball())

    def __neg__(self) -> Scalar:
        return self.combine(operator.mul, self, -ONE)


def sign(x: Scalar) -> int:
    """Return -1, 0 or 1, or raise `Undecided` when x is not known well enough."""
    if isinstance(x, Number):
        return x.sign()
    ordered: Any = x
    if ordered > 0:
        return 1
    if ordered < 0:
        return -1
    if x == 0:
        return 0
    raise Undecided("an enclosure contains zero, and enclosures cannot prove a zero")


def is_zero(x: Scalar) -> bool:
    """Whether x is visibly zero. False proves nothing: ask `sign` for that."""
    return bool(x == 0)


def is_proved_zero(x: Scalar) -> bool:
    try:
        return sign(x) == 0
    except Undecided:
        return False


def is_proved_positive(x: Scalar) -> bool:
    try:
        return sign(x) > 0
    except Undecided:
        return False


def is_rational(x: Scalar) -> TypeGuard[fmpq]:
    return type(x) is fmpq or type(x) is int


def is_long_fraction(x: Scalar) -> TypeGuard[fmpq]:
    """Sums of these spend their time in gcds, so it pays to multiply the denominator out first."""
    return isinstance(x, fmpq) and bool(x.denominator.bit_length() > 200)


def ball(x: Scalar) -> arb:
    """An enclosure of x at the current working precision."""
    return x.ball() if isinstance(x, Number) else arb(x)


def midpoint(x: Scalar) -> fmpq:
    """A rational close to x, and equal to it if x is rational or a float."""
    if is_rational(x):
        return fmpq(x)
    mantissa, exponent = ball(x).mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def to_float(x: Scalar) -> float:
    try:
        return float(x)
    except OverflowError:
        return math.inf if sign(x) > 0 else -math.inf


def text(x: Scalar) -> str:
    """An exact scalar as an expression; 15 digits of any other."""
    if is_rational(x):
        return str(x)
    return str(x) if isinstance(x, Number) else f"{to_float(x):.15g}"


def is_abridged(written: str) -> bool:
    """Whether the `text` of an exact scalar gives only its first digits."""
    return "." in written and sum(map(str.isdigit, written)) >= 15


def in_full(values: Iterable[tuple[str, Scalar]]) -> dict[str, str] | None:
    """Exact scalars as text by name, or None if one is too long to write."""
    texts = {name: text(value) for name, value in values}
    return None if any(map(is_abridged, texts.values())) else texts


def brief(x: Scalar) -> str:
    """The text of x where it is short, else six digits. For sentences."""
    full = text(x) if not is_rational(x) or fmpq(x).height_bits() < 40 else ""
    if 0 < len(full) <= (12 if is_rational(x) else 24) and "." not in full:
        return full
    value = to_float(x)
    if math.isfinite(value) and (value != 0 or is_zero(x)):
        return f"{value:.6g}"
    return str(ball(x).mid().str(6, radius=False))


class Rounded(Number):
    """A ball that counts as zero when it contains zero, and is tiny beside the terms that it came
    from. `size` is that of the largest of them.

    This is the only scalar with a tolerance, so whatever touches one is numerical evidence.
    """

    __slots__ = ("enclosure", "size")
    NEGLIGIBLE = 1e-6

    def __init__(self, enclosure: arb, size: float = 1.0) -> None:
        self.enclosure, self.size = enclosure, size

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        a, b = _size(left), _size(right)
        if operation is operator.truediv:
            size = a / (abs(to_float(right)) or math.inf)
        else:
            size = a * b if operation is operator.mul else max(a, b)
        return Rounded(operation(ball(left), ball(right)), size)

    def sign(self) -> int:
        if not self.enclosure.contains(0):
            return sign(self.enclosure)
        if self.enclosure.rad() < self.NEGLIGIBLE * max(self.size, 1e-9):
            return 0
        raise Undecided("a quantity is neither clearly zero nor clearly nonzero")

    def ball(self) -> arb:
        return self.enclosure

    def __str__(self) -> str:
        return "0" if self.enclosure.contains(0) else text(self.enclosure)


def _size(x: Scalar) -> float:
    return max(x.size, abs(float(x.enclosure))) if isinstance(x, Rounded) else abs(to_float(x))
