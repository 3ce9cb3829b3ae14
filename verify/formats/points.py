"""Solution files: a point for a problem that has been read already."""

import io
import json
import math
import os
import re
from itertools import islice
from tokenize import TokenError
from typing import Any

from verify.errors import InputError
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.formats import plausibility, sol, solvers, tables, toml_file
from verify.formats.solvers.listing import Listing
from verify.formats.text import decode, extension, read_bytes
from verify.model.problem import Problem
from verify.model.scope import exact_point, refuse_repeats
from verify.scalars.number import to_float
from verify.wording import named, sentence

_NOT_READ = (".npz", ".xlsx", ".xls", ".ods", ".mat", ".pkl", ".pickle")
_MAX_READINGS = 100
_WRAPPERS = ("x", "point", "solution")
_INVENTED = (
    "The .nl file has no names, so x1, x2, … are its variables in its own order, which may not be "
    "your model's. If the solution file follows your model, its values may be swapped: write a "
    ".col file too, or use the solver's .sol file."
)


def read(path: str | os.PathLike[str], problem: Problem) -> list[Node]:
    """The point in the order of the problem's variables. Warnings go to `problem.notes`."""
    data, kind, scope = read_bytes(path), extension(path), problem.scope
    if kind in _NOT_READ:
        raise InputError(f"a {kind} file cannot be read; save the point as CSV, JSON or .npy")
    if kind == ".npy" or data.startswith(b"\x93NUMPY"):
        point = scope.point(_from_npy(data, len(problem.variables)))
        return _explained(point, problem, f"as an array, {tables.IN_ORDER}")
    if kind == ".sol" and sol.is_binary(data):
        return scope.point(sol.read(data, problem))
    text = decode(data, guess=kind != ".toml")
    if not text.strip():
        raise InputError("the file is empty")
    if kind == ".toml":
        _note_invented_names(problem)
        return scope.point(_without_extras(toml_file.read_point(text), problem))
    if kind == ".sol" and re.search(r"(?m)^[ \t]*Options[ \t]*$", text):
        return scope.point(sol.read(data, problem))
    if listed := solvers.recognise(text):
        return _from_solver(listed, problem)
    if kind == ".sol" and not _lists_names(text, problem):
        # Without the line Options, an AMPL solution still has bare numbers.
        if not re.search(r"(?m)^[ \t]*[-+.0-9eE]+[ \t]*$", text):
            raise InputError(
                "this is not a whole solution file of AMPL, HiGHS, CBC, CLP, GLPK, SCIP, Gurobi "
                "or CPLEX, and no line has a variable's name and its value"
            )
        return scope.point(sol.read(data, problem))
    if kind in (".json", ".jsonl") or re.match(r'\s*(\{\s*"|\[[^]]*,)', text):
        return _from_json(text, problem)
    table = tables.read(text, scope)
    _note_ignored(table.ignored, problem)
    problem.notes += filter(None, [table.note])
    return _explained(table.point, problem, f"as a table, {table.how}")


def _from_solver(listed: Listing, problem: Problem) -> list[Node]:
    rows = [row.name for row in problem.constraints]
    folded = getattr(problem, "folded", {})
    readings = list(islice(listed.readings(problem.variables, rows), _MAX_READINGS))

    def fits(reading: Listing) -> bool:
        point = problem.scope.point(reading.values(problem.variables, folded)[0])
        return not plausibility.doubt(problem, point, reading.objective)

    listed = next(filter(fits, readings), readings[0]) if readings[1:] else readings[0]
    values, ignored = listed.values(problem.variables, folded)
    _note_ignored(ignored, problem)
    if listed.trouble:
        problem.notes.append(f"The solver's own status was: {listed.trouble}.")
    how = "by name" if listed.has_names else tables.IN_ORDER
    how = f"in the format of {listed.solver}, {how}" + ", with 0 for the rest" * listed.omits_zeros
    return _explained(problem.scope.point(values), problem, how, listed.objective)


def _explained(
    point: list[Node], problem: Problem, how: str, objective: str | None = None
) -> list[Node]:
    """Say how the file was read, if the point does not fit the model."""
    _note_invented_names(problem)
    if doubt := plausibility.doubt(problem, point, objective):
        pairs = zip(problem.variables, point[:3])
        first = ", ".join(f"{name} = {to_float(constant_value(v)):.6g}" for name, v in pairs)
        more = ", …" * (len(point) > 3)
        problem.notes.append(f"{sentence(doubt)} The solution file was read {how}: {first}{more}.")
    return point


def _note_invented_names(problem: Problem) -> None:
    is_at_risk = getattr(problem, "has_invented_names", False) and len(problem.variables) > 1
    if is_at_risk and _INVENTED not in problem.notes:
        problem.notes.append(_INVENTED)


def _without_extras(values: Any, problem: Problem) -> Any:
    """Solvers also list fixed variables and objectives. Beside a gap, one may be a misspelling."""
    if not isinstance(values, dict) or not values.keys() >= (known := set(problem.variables)):
        return values
    _note_ignored([name for name in values if name not in known], problem)
    return {name: values[name] for name in problem.variables}


def _note_ignored(names: list[str], problem: Problem) -> None:
    if names:
        lead = "Names in the solution file that are not variables are ignored"
        problem.notes.append(f"{lead}: {named(names)}.")


def _lists_names(text: str, problem: Problem) -> bool:
    """Gurobi and others also call their name-value files ``.sol``."""
    lines, known = [line.split() for line in text.split("\n")], set(problem.variables)
    if re.match(r"\s*# (Solution for model|Objective value)|name,solution", text):
        return True
    return any(len(w) == 2 and w[0] in known for w in lines)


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
        if "format" not in found:
            _note_invented_names(problem)
        found = _without_extras(_unwrapped(found, problem), problem)
    if isinstance(found, dict):
        return problem.scope.point({name: _scalar(name, v) for name, v in found.items()})
    if not isinstance(found, list):
        raise InputError("expected a list of values, or an object of names and values")
    point = problem.scope.point([_scalar(f"entry {k}", v) for k, v in enumerate(found, 1)])
    return _explained(point, problem, f"as a list, {tables.IN_ORDER}")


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
