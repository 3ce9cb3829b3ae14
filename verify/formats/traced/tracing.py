"""From a Python function to formulas that are checked against the function's own values."""

import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from verify.errors import InputError
from verify.formats.agreement import first_difference
from verify.formats.traced.symbols import Untraceable, as_node, variables
from verify.model.function import Function, split

# The relative distances from the point at which the formulas are checked.
_PROBES = (1e-3, 0.3, 3.0)


def trace(function: Callable[[Any], Any], x: Any) -> list[Function]:
    """A formula for each entry of the function's value."""
    own = _floats(function(x.copy()))
    try:
        value = function(variables(len(x)))
        formulas = [split(as_node(entry)) for entry in np.asarray(value, object).ravel()]
    except Untraceable as error:
        raise InputError(f"it cannot be traced{_place(error)}: {error}") from None
    except Exception as error:
        raise InputError(
            f"it cannot be traced{_place(error)}, since it works on floats but not on "
            f"symbols ({type(error).__name__}: {error}). Write it with arithmetic and NumPy's "
            "elementary functions, on dense arrays"
        ) from None
    for point, values in [(x, own), *_nearby(function, x)]:
        if len(values) != len(formulas):
            raise InputError(f"it returns {len(values)} values, but {len(formulas)} when traced")
        readings = (("", formula, value) for formula, value in zip(formulas, values))
        if difference := first_difference(readings, point.tolist()):
            raise InputError(
                f"it cannot be traced: it gives {difference[2]:.10g} where its trace gives "
                f"{difference[1]:.10g}. It may be random, keep a state between calls, or test "
                "the type of its argument"
            )
    return formulas


def _floats(value: Any) -> list[float]:
    if isinstance(value, tuple) and len(value) == 2 and np.ndim(value[0]) < np.ndim(value[1]):
        raise InputError("it returns a value and a gradient; pass a function for the value alone")
    try:
        if np.iscomplexobj(value) or value is None:
            raise TypeError
        return list(np.asarray(value, float).ravel().tolist())
    except (TypeError, ValueError):
        raise InputError(f"it must return real numbers, not {type(value).__name__}") from None


def _nearby(function: Callable[[Any], Any], x: Any) -> Iterator[tuple[Any, list[float]]]:
    """Points around x with the function's values there. Some may be outside its domain."""
    random, points = np.random.default_rng(0), list[Any]()
    for distance in _PROBES:
        move = distance * np.where(x == 0, 1, np.abs(x)) * random.uniform(-1, 1, len(x))
        points += x + move, x - move
    for point in points:
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                values = _floats(function(point.copy()))
        except (ArithmeticError, ValueError):
            continue
        yield point, values


def _place(error: BaseException) -> str:
    """The last line of the user's own code that ran."""
    ours = Path(__file__).parents[2]
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if ours not in Path(frame.filename).parents and "site-packages" not in frame.filename
    ]
    return f" at line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
