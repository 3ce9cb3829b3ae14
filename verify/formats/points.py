"""Solution files: a point for a problem that has been read already."""

import io
import json
import math
import os
import re
from tokenize import TokenError
from typing import Any

from verify.errors import InputError
from verify.expression.graph import Node
from verify.formats import tables, toml_file
from verify.formats.text import decode, extension, read_bytes
from verify.model.problem import Problem
from verify.model.scope import exact_point, refuse_repeats
from verify.wording import listing, quoted

_NOT_READ = (".npz", ".xlsx", ".xls", ".ods", ".mat", ".pkl", ".pickle")
_WRAPPERS = ("x", "point", "solution")


def read(path: str | os.PathLike[str], problem: Problem) -> list[Node]:
    """The point in the order of the problem's variables. Warnings go to `problem.notes`."""
    data, kind, scope = read_bytes(path), extension(path), problem.scope
    if kind in _NOT_READ:
        raise InputError(f"a {kind} file cannot be read; save the point as CSV, JSON or .npy")
    if kind == ".npy" or data.startswith(b"\x93NUMPY"):
        return scope.point(_from_npy(data, len(problem.variables)))
    if kind == ".sol" and not _lists_names(data, problem):
        from verify.formats import sol

        return scope.point(sol.read(path, problem))
    text = decode(data, guess=kind != ".toml")
    if not text.strip():
        raise InputError("the file is empty")
    if kind == ".toml":
        return scope.point(_without_extras(toml_file.read_point(text), problem))
    if kind in (".json", ".jsonl") or re.match(r'\s*(\{\s*"|\[[^]]*,)', text):
        return _from_json(text, problem)
    point, ignored = tables.read(text, scope)
    _note_ignored(ignored, problem)
    return point


def _without_extras(values: Any, problem: Problem) -> Any:
    """Solvers also list fixed variables and objectives. Beside a gap, one may be a misspelling."""
    if not isinstance(values, dict) or not values.keys() >= (known := set(problem.variables)):
        return values
    _note_ignored([name for name in values if name not in known], problem)
    return {name: values[name] for name in problem.variables}


def _note_ignored(names: list[str], problem: Problem) -> None:
    if names:
        lead = "Names in the solution file that are not variables are ignored"
        problem.notes.append(f"{lead}: {listing(quoted(names))}.")


def _lists_names(data: bytes, problem: Problem) -> bool:
    """Gurobi and others also call their name-value files ``.sol``."""
    try:
        lines = [line.split() for line in decode(data, guess=True).split("\n")]
    except InputError:
        return False
    known = set(problem.variables)
    return ["Options"] not in lines and any(len(w) == 2 and w[0] in known for w in lines)


def _from_npy(data: bytes, size: int) -> Any:
    import numpy as np
    from numpy.lib import format as npy

    file = io.BytesIO(data)
    try:
        is_first_version = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = header(file)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise InputError("this is not a NumPy .npy file, or its header is damaged") from None
    if dtype.kind not in "iuf":
        raise InputError(f"the array must hold real numbers, not {dtype.name}")
    if math.prod(shape) != size or max(shape, default=1) != size:
        raise InputError(f"the array has shape {shape}, but there are {size} variables")
    if (found := len(data) - file.tell()) != size * dtype.itemsize:
        raise InputError(f"the array has {found} bytes, but needs {size * dtype.itemsize}")
    return np.frombuffer(data, dtype, offset=file.tell())


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    refuse_repeats(key for key, _ in pairs)
    return dict(pairs)


def _from_json(text: str, problem: Problem) -> list[Node]:
    try:
        # Numbers stay text, so that they are read exactly and an error in one names its variable.
        found = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = "there is more than one result" if error.msg == "Extra data" else error.msg
        raise InputError(f"line {error.lineno}: not valid JSON for a point: {cause}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    while isinstance(found, list) and len(found) == 1 and isinstance(found[0], list | dict):
        found = found[0]
    if isinstance(found, dict):
        if isinstance(found.get("x_exact"), dict) and (exact := _exact(found["x_exact"], problem)):
            return exact
        if found.get("converged") is False:
            problem.notes.append("The point comes from a run that did not converge.")
        found = _without_extras(_unwrapped(found, problem), problem)
    if isinstance(found, dict):
        return problem.scope.point({name: _scalar(name, v) for name, v in found.items()})
    if not isinstance(found, list):
        raise InputError("expected a list of values, or an object of names and values")
    return problem.scope.point([_scalar(f"entry {k}", v) for k, v in enumerate(found, 1)])


def _exact(values: dict[str, Any], problem: Problem) -> list[Node] | None:
    if not all(isinstance(value, str) for value in values.values()):
        return None
    try:
        return problem.scope.point(exact_point(values))
    except InputError as error:
        problem.notes.append(f"The point is the result's x, as x_exact cannot be read: {error}.")
        return None


def _unwrapped(found: dict[str, Any], problem: Problem) -> Any:
    by_name = found.keys() == set(problem.variables)
    for key in _WRAPPERS:
        inner = found.get(key)
        if isinstance(inner, dict) or (isinstance(inner, list) and not by_name):
            return inner
    if not by_name and ({"file", "error"} <= found.keys() or "checks" in found):
        raise InputError("this result holds no point")
    return found


def _scalar(place: str, value: Any) -> Any:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if value is None or isinstance(value, list | dict):
        found = "null" if value is None else "a list" if isinstance(value, list) else "an object"
        raise InputError(f"{place}: expected a number, not {found}")
    return value
