"""Powers and elementary functions of any scalar, on the open sets where they are smooth."""

import math

from flint import arb, fmpq

from verify.errors import NotSmooth
from verify.scalars.algebraic import Algebraic, cosine_of_turns, radical
from verify.scalars.number import (
    ONE,
    ZERO,
    Rounded,
    Scalar,
    ball,
    brief,
    is_rational,
    is_zero,
    sign,
)
from verify.scalars.precision import working_precision
from verify.scalars.symbolic import PI, PRECISION, Symbolic, formula_of, function_value
from verify.scalars.traced import Traced

# For each function: the open interval on which it is smooth, and its one rational point.
_FUNCTIONS: dict[str, tuple[int | None, int | None, tuple[int, int]]] = {
    "exp": (None, None, (0, 1)),
    "log": (0, None, (1, 0)),
    "sin": (None, None, (0, 0)),
    "cos": (None, None, (0, 1)),
    "tan": (None, None, (0, 0)),
    "asin": (-1, 1, (0, 0)),
    "acos": (-1, 1, (1, 0)),
    "atan": (None, None, (0, 0)),
    "sinh": (None, None, (0, 0)),
    "cosh": (None, None, (0, 1)),
    "tanh": (None, None, (0, 0)),
    "asinh": (None, None, (0, 0)),
    "acosh": (1, None, (1, 0)),
    "atanh": (-1, 1, (0, 0)),
}
FUNCTIONS = frozenset(_FUNCTIONS)
DOMAINS = {name: entry[:2] for name, entry in _FUNCTIONS.items() if entry[:2] != (None, None)}
_DEFINED_AT_THE_ENDS = {"asin", "acos", "acosh"}
# f(g(x)) = x wherever the left side is defined.
_UNDOES = {"log": "exp", "asinh": "sinh", "atanh": "tanh"} | {
    name[1:]: name for name in _FUNCTIONS if name.startswith("a")
}
# The angles of every cosine of low degree are multiples of π over this.
_ANGLE_PARTS = 16 * 9 * 5 * 7 * 11 * 13 * 17
MAX_RADICAL_DEGREE = 32
MAX_POWER_BITS = 1_000_000


def apply(name: str, x: Scalar, *, smooth: bool = True) -> Scalar:
    """The function's value. Only with ``smooth=False`` may x be an end of its domain."""
    low, high, (special, value) = _FUNCTIONS[name]
    least = 0 if not smooth and name in _DEFINED_AT_THE_ENDS else 1
    if (
        (low is not None and sign(x - low) < least)
        or (high is not None and sign(high - x) < least)
        or (name == "tan" and sign(apply("cos", x)) == 0)
    ):
        raise NotSmooth(f"{name} is taken of {brief(x)}")
    if isinstance(x, float):
        if not math.isfinite(x):
            raise NotSmooth("a number is too large")
        return getattr(math, name)(x)
    if isinstance(x, arb):
        return getattr(x, name)()
    if isinstance(x, Rounded):
        return Rounded(getattr(x.enclosure, name)())
    if isinstance(x, Traced):
        return x.call(name, getattr(x.enclosure, name)())
    if is_rational(x) and x == special:
        return fmpq(value)
    if least == 0:
        for end, angle in ((1, ZERO), (-1, PI)):
            if sign(x - end) == 0:
                return PI / 2 - angle if name == "asin" else angle
    simpler = _simpler(name, x)
    return function_value(name, x) if simpler is None else simpler


def _simpler(name: str, x: Scalar) -> Scalar | None:
    """The function's exact value without the function, in the commonest cases."""
    if is_rational(x) or isinstance(x, Algebraic):
        return _rational_angle(name, x) if name in ("asin", "acos", "atan") else None
    multiple, atom = formula_of(x).as_multiple()
    if atom is PI and name in ("sin", "cos", "tan"):
        return _of_a_rational_angle(name, multiple)
    if atom is not None and (name, atom.op) == ("exp", "log") and multiple.height_bits() <= 6:
        return power(atom.operands[0], multiple)
    if atom is None or multiple != 1:
        return None
    if atom.op == _UNDOES.get(name):
        return atom.operands[0]
    return _principal(name, atom.operands[0]) if name == "a" + atom.op else None


def _principal(name: str, u: Scalar) -> Scalar | None:
    """asin(sin(u)), acos(cos(u)), atan(tan(u)) or acosh(cosh(u))."""
    if name == "acosh":
        return u * sign(u)
    with working_precision(PRECISION):
        k = (ball(u) / arb.pi() + (0 if name == "acos" else 0.5)).floor().unique_fmpz()
    if k is None:
        return None
    reduced = u - PI * int(k)
    if k % 2 == 0 or name == "atan":
        return reduced
    return PI - reduced if name == "acos" else -reduced


def _rational_angle(name: str, x: Scalar) -> Scalar | None:
    """A ball proposes a multiple of π, and its sine, cosine or tangent confirms it."""
    with working_precision(PRECISION):
        parts = (getattr(ball(x), name)() / arb.pi() * _ANGLE_PARTS).unique_fmpz()
    if parts is None or (name == "atan" and 2 * abs(parts) == _ANGLE_PARTS):
        return None
    multiple = fmpq(parts, _ANGLE_PARTS)
    value = _of_a_rational_angle(name[1:], multiple)
    return PI * multiple if value is not None and is_zero(value - x) else None


def _of_a_rational_angle(name: str, multiple: fmpq) -> Scalar | None:
    """The function of a multiple of π, if that is an algebraic number of low degree."""
    cosine = ONE if name == "sin" else cosine_of_turns(multiple / 2)
    sine = ONE if name == "cos" else cosine_of_turns(multiple / 2 - fmpq(1, 4))
    if cosine is None or sine is None:
        return None
    return cosine if name == "cos" else sine / cosine


def derivatives(name: str, x: Scalar, y: Scalar) -> tuple[Scalar, Scalar]:
    """The first and second derivative at x of the function whose value there is y."""
    match name:
        case "exp":
            return y, y
        case "log":
            return 1 / x, -1 / (x * x)
        case "sin":
            return apply("cos", x), -y
        case "cos":
            return -apply("sin", x), -y
        case "sinh":
            return apply("cosh", x), y
        case "cosh":
            return apply("sinh", x), y
        case "tan":
            return 1 + y * y, 2 * y * (1 + y * y)
        case "tanh":
            slope = power(apply("cosh", x), fmpq(-2))
            return slope, -2 * y * slope
        case "atan" | "atanh":
            s = 1 if name == "atan" else -1
            slope = 1 / (1 + s * x * x)
            return slope, -2 * s * x * slope * slope
        case "asin" | "acos":
            slope = (1 if name == "asin" else -1) / sqrt(1 - x * x)
            return slope, x * slope * slope * slope
        case _:
            slope = 1 / sqrt(x * x + (1 if name == "asinh" else -1))
            return slope, -x * slope * slope * slope


def sqrt(x: Scalar) -> Scalar:
    return power(x, fmpq(1, 2))


def power(x: Scalar, exponent: Scalar) -> Scalar:
    """x to an exact exponent. Unless that is an integer, x must be positive."""
    if is_rational(exponent) and exponent.denominator == 1:
        return _integer_power(x, int(exponent.numerator))
    if sign(x) <= 0:
        raise NotSmooth(f"{brief(x)} is raised to the power {brief(exponent)}")
    if isinstance(x, float):
        return x ** float(ball(exponent))
    if isinstance(x, arb):
        return x ** ball(exponent)
    if isinstance(x, Rounded):
        return Rounded(x.enclosure ** ball(exponent))
    if isinstance(x, Traced):
        return x.call("pow", x.enclosure ** ball(exponent), exponent)
    if is_rational(x) and x == 1:
        return ONE
    if is_rational(exponent) and (is_rational(x) or isinstance(x, Algebraic)):
        degree = x.degree if isinstance(x, Algebraic) else 1
        if degree * exponent.denominator <= MAX_RADICAL_DEGREE:
            return _integer_power(radical(x, int(exponent.denominator)), int(exponent.numerator))
    is_square_root = is_rational(exponent) and exponent.denominator == 2
    if is_square_root and isinstance(x, Symbolic) and (square := formula_of(x).as_square()):
        root = square[1].value(square[1].atoms, fmpq) * sqrt(square[0])
        return _integer_power(root * sign(root), int(fmpq(exponent).numerator))
    return function_value("pow", x, exponent)


def ramp(x: Scalar, exponent: Scalar) -> Scalar:
    """max(x, 0) to a positive exponent."""
    if isinstance(x, Rounded):
        return Rounded(ball(ramp(x.enclosure, exponent)))
    if isinstance(x, arb) and not x > 0 and not x <= 0:
        return arb(0).union(x.upper() ** ball(exponent))
    return power(x, exponent) if sign(x) > 0 else ZERO


def _integer_power(x: Scalar, exponent: int) -> Scalar:
    if exponent < 0 and sign(x) == 0:
        raise NotSmooth("there is a division by zero")
    if isinstance(x, float):
        return x**exponent
    if is_rational(x):
        if fmpq(x).height_bits() * abs(exponent) > MAX_POWER_BITS and x not in (ZERO, ONE, -ONE):
            raise OverflowError(f"{brief(x)} to the power {exponent} is too large")
        return fmpq(x) ** exponent
    # By squaring, because Arb's own power is undefined on a ball that contains zero.
    result, square = ONE, x
    for position, bit in enumerate(reversed(bin(abs(exponent))[2:])):
        if position:
            square = square * square
        if bit == "1":
            result = result * square
    return result if exponent >= 0 else 1 / result
