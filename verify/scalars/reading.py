"""Users' numbers as exact rationals: a number is the decimal that was typed."""

import re
from decimal import Decimal
from numbers import Integral
from typing import Any

from flint import fmpq, fmpz

from verify.errors import InputError

MAX_DIGITS = 1000
MAX_EXPONENT = 1000
_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]+))?")
_PLAIN_DECIMAL = re.compile(r"-?[0-9]+\.?[0-9]*")


def rational(value: Any) -> fmpq:
    """Convert an integer, a fraction, decimal text, or a float by its shortest decimal form."""
    if type(value) is fmpq:
        return value
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return fmpq(int(value))
        return decimal(repr(float(value)))
    if isinstance(value, str):
        return decimal(value)
    if isinstance(value, bool):
        raise InputError(f"{str(value).lower()} is not a number")
    if isinstance(value, Integral | fmpz):
        return fmpq(int(value))
    if hasattr(value, "denominator"):
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, Decimal) or getattr(value, "shape", None) == ():
        return decimal(str(value))
    if getattr(value, "is_Float", False):
        return rational(float(value)) if value._prec <= 53 else decimal(str(value))
    raise InputError(f"{shorten(repr(value))} is not a number")


def decimal(typed: str) -> fmpq:
    """Read text such as 12, -.5 or 1.5e-3."""
    if len(typed) < 40 and _PLAIN_DECIMAL.fullmatch(typed):
        whole, _, fraction = typed.partition(".")
        return fmpq(int(whole + fraction), 10 ** len(fraction))
    match = _DECIMAL.fullmatch(typed.strip().replace("−", "-"))
    if not match or not (match[2] or match[3]):
        raise InputError(f"'{shorten(typed)}' is not a finite number")
    minus, whole, fraction, exponent = match.groups("")
    if len(whole) + len(fraction) > MAX_DIGITS:
        raise InputError(f"the number {shorten(typed)} has more than {MAX_DIGITS} digits")
    if len(exponent) > 20 or abs(int(exponent or 0)) > MAX_EXPONENT:
        raise InputError(f"the exponent of {shorten(typed)} is past the limit of ±{MAX_EXPONENT}")
    digits, shift = int(minus + whole + fraction), int(exponent or 0) - len(fraction)
    return fmpq(digits * 10**shift) if shift >= 0 else fmpq(digits, 10**-shift)


def is_number(typed: str) -> bool:
    match = _DECIMAL.fullmatch(typed)
    return bool(match and (match[2] or match[3]))


def shorten(typed: str, width: int = 40) -> str:
    return typed if len(typed) <= width else typed[: width - 1] + "…"
