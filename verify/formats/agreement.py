"""A model that was read from memory must agree with its tool's own evaluation at the point.

No proof can notice a misread, since it is then simply about another model.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from flint import arb

from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.jets import Tape
from verify.model.function import Function
from verify.model.values import values_and_sizes
from verify.scalars.number import ball

# Relative to a function's terms. The two evaluations differ only in their rounding.
_TOLERANCE = 1e-6
_NO_VALUE = (NotSmooth, Undecided, InputError, OverflowError, ZeroDivisionError, ValueError)
# What a function is called, the function as it was read, and its value according to the tool.
Reading = tuple[str, Function, Any]


def require_agreement(tool: str, readings: Iterable[Reading], x: Sequence[float]) -> None:
    if difference := first_difference(readings, x):
        name, ours, theirs = difference
        raise InputError(
            f"{name} was misread: at the point, {tool} gives it the value {theirs:.10g}, but as "
            f"it was read it has {ours:.10g}. This is a fault of ge-verify, so please report it. "
            "Until it is mended, export the model to a file and audit that"
        )


def first_difference(
    readings: Iterable[Reading], x: Sequence[float]
) -> tuple[str, float, float] | None:
    """The name and the two values. A function that has no value on either side is passed over."""
    known = [each for each in readings if _is_real(each[2])]
    for (name, function, theirs), found in zip(known, _evaluated([r[1] for r in known], x)):
        if found and abs(found[0] - theirs) > _TOLERANCE * found[1]:
            gap = abs(found[0] - theirs) - _TOLERANCE * found[1]
            if not gap <= _inner_rounding(function, x):
                return name, found[0], float(theirs)
    return None


def _is_real(value: Any) -> bool:
    return value is not None and not isinstance(value, complex) and math.isfinite(value)


def _evaluated(functions: list[Function], x: Sequence[float]) -> list[tuple[float, float] | None]:
    try:
        return list(values_and_sizes(functions, x))
    except _NO_VALUE:
        if len(functions) == 1:
            return [None]
    half = len(functions) // 2
    return _evaluated(functions[:half], x) + _evaluated(functions[half:], x)


def _inner_rounding(function: Function, x: Sequence[float]) -> float:
    """What rounding inside the formula could explain, where its terms cancel or it is steep."""
    if function.rest is None:
        return 0.0
    blur = arb(1, 1e-12)
    box = {j: arb(x[j]) * blur for j in function.variables()}
    try:
        [(value, _, _)] = Tape([function.rest], [""]).run(box, 0, ball)
    except _NO_VALUE:
        return math.inf
    return 2 * float(ball(value).rad()) if ball(value).is_finite() else math.inf
