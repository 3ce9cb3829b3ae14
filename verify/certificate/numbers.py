"""The numbers of a certificate, and whether a stated one is a computed one."""

import math
import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from flint import arb, ctx, fmpq, fmpz

from verify.certificate.outcome import Refuted
from verify.convex.catalogue import DEFINITIONS
from verify.errors import InputError, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.parser import parse
from verify.linear.sparse import Vector, support
from verify.scalars.number import Rounded, Scalar, ball, sign, to_float
from verify.scalars.precision import working_precision
from verify.scalars.reading import rational

_FRACTION = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
_DECIMAL = re.compile(r"(-?[0-9]+)\.([0-9]*)(?:e([+-]?[0-9]{1,4}))?")
_LONG_INTEGER = re.compile(r"(?<![\w.])[0-9]{900,}(?![\w.])")


def number(text: str) -> Scalar:
    """An exact number, as results write one."""
    if match := _FRACTION.fullmatch(text):
        return fmpq(fmpz(match[1]), fmpz(match[2] or 1))
    if match := _DECIMAL.fullmatch(text):
        return fmpz(match[1] + match[2]) * fmpq(10) ** (int(match[3] or 0) - len(match[2]))
    return constant_value(parsed(text, {"E": graph.call("exp", graph.num(1))}))


def parsed(text: str, names: dict[str, Node]) -> Node:
    """Exact results can have longer integers than the parser takes, so those become names."""
    integers: dict[str, Node] = {}

    def named(digits: re.Match[str]) -> str:
        name = f"_{digits[0]}"
        if name in names or name in text:
            raise InputError("problem: a symbol is spelt like a long integer")
        integers[name] = graph.num(fmpz(digits[0]))
        return name

    short = _LONG_INTEGER.sub(named, text)
    return parse(short, ChainMap(integers, names) if integers else names, DEFINITIONS)


def is_rounding_of(stated: float | None, value: Scalar, error: arb | float = 0) -> bool:
    """Whether a float is the value, to within rounding and the error."""
    if stated is None:
        return True
    slack = abs(arb(stated)) * 2.0**-50 + 5e-324 + error
    for precision in (ctx.prec, 16384):
        with working_precision(precision):
            if (gap := abs(ball(value) - stated)) <= slack or gap > slack:
                return bool(gap <= slack)
    raise Undecided("the value is not known well enough to compare it")


def blurred(vector: Vector) -> Vector:
    """Rounded numbers need hold only to nine digits of the largest."""
    size = max((abs(to_float(a)) for a in vector.values()), default=0)
    return {j: Rounded(ball(a) + arb(0, 1e-9 * size), size) for j, a in vector.items()}


def by_position(stated: Mapping[str, Any], names: Sequence[str]) -> Vector:
    """Numbers by name, as text or floats, become a vector."""
    places = {name: k for k, name in enumerate(names)}
    for name in stated.keys() - places.keys():
        raise Refuted(f"'{name}' is not a name that can stand here")
    return {
        places[name]: number(a) if isinstance(a, str) else rational(a) for name, a in stated.items()
    }


def is_multiple(stated: Vector, true: Vector, is_rounded: bool) -> bool:
    if not stated or stated.keys() != (true := support(true)).keys():
        return False
    top = max(stated, key=lambda k: abs(ball(stated[k])).mid())
    gaps = [a - true[k] * stated[top] / true[top] for k, a in stated.items()]
    if is_rounded:
        return all(abs(ball(gap)) <= 1e-9 * abs(ball(stated[top])) for gap in gaps)
    return not any(map(sign, gaps))


def are_alike(stated: Any, own: Any, is_rounded: bool) -> bool:
    """Whether two pieces of JSON are the same, but for keys that are null. Where they are rounded,
    their decimals need agree only to nine digits."""
    if isinstance(stated, dict) and isinstance(own, dict):
        return all(are_alike(stated.get(k), own.get(k), is_rounded) for k in {*stated, *own})
    if isinstance(stated, list) and isinstance(own, list):
        return len(stated) == len(own) and all(
            map(partial(are_alike, is_rounded=is_rounded), stated, own)
        )
    if is_rounded and stated != own:
        with suppress(TypeError, ValueError):
            return math.isclose(float(stated), float(own), rel_tol=1e-9, abs_tol=1e-12)
    return bool(stated == own)
