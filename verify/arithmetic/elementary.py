"""Powers and elementary functions of any scalar, on the open sets where they are smooth."""

import math

from flint import arb, fmpq

from verify.arithmetic.algebraic import Algebraic, cosine_of_turns, radical
from verify.arithmetic.scalars import (
    ONE,
    ZERO,
    Rounded,
    Scalar,
    ball,
    brief,
    is_rational,
    sign,
)
from verify.arithmetic.symbolic import PI, formula_of, function_value, power_value
from verify.errors import NotSmooth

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
    if is_rational(x) and x == special:
        return fmpq(value)
    algebraic = _of_a_rational_angle(name, x) if name in ("sin", "cos", "tan") else None
    return function_value(name, x) if algebraic is None else algebraic


def _of_a_rational_angle(name: str, x: Scalar) -> Scalar | None:
    """As algebraic numbers, the corners of a regular polygon need no SymPy to be compared."""
    if (multiple := formula_of(x).as_multiple_of(PI)) is None:
        return None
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
    if is_rational(x) and x == 1:
        return ONE
    if is_rational(exponent) and (is_rational(x) or isinstance(x, Algebraic)):
        degree = x.degree if isinstance(x, Algebraic) else 1
        if degree * exponent.denominator <= MAX_RADICAL_DEGREE:
            return _integer_power(radical(x, int(exponent.denominator)), int(exponent.numerator))
    return power_value(x, exponent)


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
