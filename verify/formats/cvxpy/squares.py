"""Least squares on dense data, without a rational number for each entry of the data."""

from collections.abc import Callable, Iterator
from itertools import compress
from typing import Any

import numpy as np
from flint import fmpq

from verify.formats.cvxpy.algebra import is_variable
from verify.linear.gram import gram_of_floats
from verify.model.function import MAX_EXPANSION, Function, outgrows_data
from verify.model.squares import CONSTANT, from_gram
from verify.scalars.number import ONE
from verify.scalars.reading import rational

_SMALLEST = 2000


def kind(expression: Any) -> str:
    return type(expression).__name__


def summands(expression: Any, weight: fmpq = ONE) -> Iterator[tuple[fmpq, Any]]:
    """The expression as a sum of multiples of others, which may have to be broadcast."""
    name, args = kind(expression), expression.args
    if name == "AddExpression":
        for arg in args:
            yield from summands(arg, weight)
    elif name in ("NegExpression", "Promote"):
        yield from summands(args[0], -weight if name == "NegExpression" else weight)
    elif name == "multiply" and (factor := _number(args[0])):
        yield from summands(args[1], weight * factor)
    elif name in ("multiply", "DivExpression") and (factor := _number(args[1])):
        yield from summands(args[0], weight * factor if name == "multiply" else weight / factor)
    else:
        yield weight, expression


def _number(expression: Any) -> fmpq | None:
    while kind(expression) == "Promote":
        expression = expression.args[0]
    if expression.size == 1 and (data := _data(expression)) is not None:
        return rational(data.item())
    return None


def _data(expression: Any) -> Any:
    value = expression.value if kind(expression) == "Constant" else None
    if isinstance(value, np.ndarray | np.generic) and value.dtype == float:
        return value if np.isfinite(value).all() else None
    return None


def least_squares(residual: Any, weight: fmpq, read: Callable[[Any], Any]) -> Function | None:
    """weight·‖Ax + Cy + … − b‖², where each variable occurs once. None for other residuals."""
    if residual.ndim != 1:
        return None
    m, blocks, variables, constants = residual.size, [], [], []
    for sign, part in summands(residual):
        if abs(sign) != 1:
            return None
        if (data := _data(part)) is not None:
            constants.append(int(sign) * np.broadcast_to(data, m))
            continue
        data, factor = np.ones((m, 1)), part
        if kind(part) == "MulExpression":
            data, factor = _data(part.args[0]), part.args[1]
        if data is None or data.shape != (m, factor.size):
            return None
        for f in read(factor).flat:
            if not is_variable(f):
                return None
            variables += f.linear
        blocks.append(int(sign) * data)
    n = len(variables)
    fits = m * n >= _SMALLEST and n * n <= MAX_EXPANSION and not outgrows_data([n] * m)
    if constants[1:] or len(set(variables)) < n or not fits:
        return None
    G = gram_of_floats(np.column_stack([*blocks, *(constants or [np.zeros(m)])]), 2 * weight)
    keys = [*variables, CONSTANT]
    return from_gram(dict(zip(keys, (dict(compress(zip(keys, r), r)) for r in G)))) if G else None
