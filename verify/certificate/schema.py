"""The shape of a certificate. What is not listed here would go unchecked: format 1 refuses it, and
later formats report it as not rechecked."""

import json
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from verify.auditing.result import CHECKS
from verify.convex.catalogue import DEFINITIONS, TERMS
from verify.errors import InputError
from verify.formats.text import decode, read_bytes
from verify.scalars.reading import shorten

KIND, FORMAT = "ge-verify certificate", 3

# A shape is a type, a set of words, [each entry], {str: each value}, {key: its value},
# (None, a shape) for what may be null, or a function that picks the shape from the value.
_EXACT, _FACE = {str: str}, {"tight": [str], "released": [str]}
_WITNESSES_1: dict[str, dict[str, Any]] = {
    "violation": {"constraint": str, "amount": str},
    "descent": {"direction": _EXACT},
    "dependency": {"coefficients": _EXACT},
    "weakly_active": {"constraints": [str]},
    "singular_face": {"face": _FACE, "direction": _EXACT},
    "opposite_faces": {"faces": [_FACE | {"sign": int}]},
    "linearised_solution": {"direction": _EXACT},
    "curvature": {"direction": _EXACT, "curvature": str},
}
_CONIC_FACE = _FACE | {"cone": (None, {"name": str, "ray": [str], "theta": str})}
_WITNESSES: dict[str, dict[str, Any]] = _WITNESSES_1 | {
    "descent": {"direction": _EXACT, "branch": (None, _EXACT)},
    "solver_status": {},
    "conflict": {"coefficients": _EXACT, "cones": (None, {str: [str]})},
    "ray": {"point": _EXACT, "direction": _EXACT},
    "singular_face": {"face": _CONIC_FACE, "direction": _EXACT},
    "opposite_faces": {"faces": [_CONIC_FACE | {"sign": int}]},
}


def _check(witnesses: dict[str, dict[str, Any]]) -> dict[str, Any]:
    def witness(value: Any) -> Any:
        kind = value.get("kind") if isinstance(value, dict) else None
        return {"kind": set(witnesses), **witnesses.get(str(kind), {})}

    return {
        "status": {"holds", "fails", "undecided", "not_applicable"},
        "reason": str,
        "evidence": (None, _EVIDENCE),
        "witness": (None, witness),
    }


_EVIDENCE = {"exact", "interval", "numerical"}
_TERM = {"name": str, "kind": set(TERMS), "weight": str, "args": [str]}
_CONSTRAINT = {"name": str, "lower": (None, str), "body": str, "upper": (None, str)}
_PROBLEM_1 = {
    "name": (None, str),
    "form": {"polyhedral", "composite"},
    "variables": [str],
    "symbols": [str],
    "definitions": [{"symbol": str, "value": lambda v: [str] if isinstance(v, list) else str}],
    "minimize": (None, str),
    "maximize": (None, str),
    "F": (None, [str]),
    "q": [_TERM | {"delta": (None, str)}],
    "constraints": [_CONSTRAINT],
    "inclusion": (None, {"G": [str], "A": [[str]], "b": [str], "A_eq": [[str]], "b_eq": [str]}),
}
_END = {"constraint": str, "is_upper": bool}
_TERMS = (None, [_TERM | {"settings": (None, [str])}])
_PROBLEM = _PROBLEM_1 | {
    "form": {"polyhedral", "composite", "general", "mpec"},
    "parameters": (None, {str: str}),
    "pairs": (None, [{"name": str, "ends": [_END]}]),
    "ramps": (None, [{"name": str, "symbol": str, "argument": str}]),
    "contacts": (None, [{"name": str, "u": [str], "mu": str, "rho": str}]),
    "functions": (None, [{*TERMS, *DEFINITIONS}]),
    "q": _TERMS,
    "constraints": [_CONSTRAINT | {"q": _TERMS}],
    "cones": (None, [{"name": str, "kind": {"psd"}, "args": [str]}]),
}
_FIGURES_1 = {
    "x": (None, {str: (None, float)}),
    "x_exact": (None, _EXACT),
    "centre": (None, _EXACT),
    "objective": (None, float),
    "optimum": (None, {"strict", "weak", "no"}),
    "multipliers": (None, {str: (None, float)}),
    "multipliers_exact": (None, _EXACT),
    "active": (None, [str]),
    "weakly_active": (None, [str]),
    "faces": (None, int),
    "modulus": (None, {"lower": (None, float), "upper": (None, float)}),
    "status": {"holds", "fails", "undecided"},
}
_COEFFICIENTS = {str: lambda v: str if isinstance(v, str) else float}
FIGURES = _FIGURES_1 | {
    "cone_multipliers": (None, {str: [lambda v: [float] if isinstance(v, list) else float]}),
    "dependencies": (None, [_COEFFICIENTS]),
    "conflict": (None, _COEFFICIENTS),
    "unique": (None, bool),
    "undetermined": (None, [str]),
    "degrees_of_freedom": (None, int),
    "shortfall": (None, {str: float}),
    "stationarity": (None, {"S", "M", "C", "W"}),
    "biactive": (None, [str]),
    "contacts": (None, [str]),
}
_PROOFS_1 = ("row_multipliers", "critical_direction", "feasible_direction")
_PROOFS_2 = (*_PROOFS_1, "moving_direction", "resting_weights", "argument_multipliers")
_ROUTE = {
    "faces": {str: [int]},
    "centre": [float],
    "reach": float,
    "contacts": [{"z": [float], "tolerance": float}],
    "zeros": (None, [_END]),
    "is_narrowed": bool,
}
_CHART = {
    "branches": [(None, [[str]])],
    "strata": {str: [int]},
    "touching": [int],
    "levels": [{"term": str, "rank": int, "level": str}],
}
_BOX = {
    "centre": _EXACT,
    **{key: [int] for key in ("equations", "unknowns", "sources", "unclear", "traced")},
    **{key: [int] for key in ("row_exponents", "column_exponents")},
    "bounds": {str: int},
    "ties": {str: [int]},
    "least": float,
    "error": float,
}
_PROOFS = {
    "route": (None, _ROUTE),
    "chart": (None, _CHART),
    "box": (None, _BOX),
    "multipliers": (None, _EXACT),
    "conflict": (None, {"rows": _EXACT, "blocks": {str: [str]}}),
    "ray": (None, _EXACT),
    "products": (None, [{"product": _END, "bound": _END, "side": int}]),
}
PROOFS = tuple(_PROOFS)
_HEAD = {"kind": {KIND}, "format": int}
_FORMAT_1 = {
    **_HEAD,
    "problem": _PROBLEM_1,
    **_FIGURES_1,
    "required": [set(CHECKS)],
    "checks": dict.fromkeys(CHECKS, _check(_WITNESSES_1)),
    "proofs": dict.fromkeys(_PROOFS_1, (None, _EXACT)),
}
_AUDIT = {
    **_HEAD,
    "problem": _PROBLEM,
    **FIGURES,
    "radius": (None, float),
    "evidence": (None, dict.fromkeys(FIGURES, (None, _EVIDENCE))),
    "required": [str],
    "checks": dict.fromkeys(CHECKS, (None, _check(_WITNESSES))),
    "proofs": _PROOFS | dict.fromkeys(_PROOFS_2, (None, _EXACT)),
}
_FLOATS = {str: (None, float)}
_ANSWER = {"status": {"holds", "fails", "undecided"}, "reason": str, "evidence": (None, _EVIDENCE)}
_AT_POINT = {
    **_HEAD,
    "problem": _PROBLEM,
    **{key: FIGURES[key] for key in ("x_exact", "centre")},
    "radius": (None, float),
    "proofs": _PROOFS,
    **_ANSWER,
}
PRICES = {
    "prices": {str: {"lower": (None, float), "upper": (None, float)}},
    "prices_exact": (None, {str: {"lower": (None, str), "upper": (None, str)}}),
    "not_unique": [str],
    "unfinished": [str],
}
COLUMN = {
    "wrt": str,
    **_ANSWER,
    **dict.fromkeys(("left", "right"), (None, _FLOATS)),
    **dict.fromkeys(("left_exact", "right_exact"), (None, _EXACT)),
    "differentiable": (None, bool),
    "adds_up": (None, bool),
}
_PRICES = _AT_POINT | PRICES | {"is_complete": (None, bool)}
_SENSITIVITY = _AT_POINT | COLUMN | {"x": (None, _FLOATS), "columns": (None, {str: COLUMN})}
_UNDECIDED = {"status": "undecided", "reason": "", "evidence": None, "witness": None}
Place = tuple[str | int, ...]
_WORDS = {str: "text", int: "an integer", float: "a number", list: "a list", dict: "an object"}
_WORDS[bool] = "true or false"


def read_json(path: str | os.PathLike[str]) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        refuse_repeats(key for key, _ in pairs)
        return dict(pairs)

    try:
        return json.loads(decode(read_bytes(path)), object_pairs_hook=once_each)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not a JSON certificate: {error}") from None


def refuse_repeats(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"the name '{shorten(name)}' is used twice")


def read(stated: Any) -> tuple[dict[str, Any], dict[Place, str]]:
    """A copy in the shape of the newest format with every key, and what is unknown, by place."""
    if not isinstance(stated, dict) or stated.get("kind") != KIND:
        raise InputError("this is not a certificate; 'audit --certificate FILE' writes one")
    if (version := stated.get("format")) not in (1, 2, FORMAT):
        raise InputError(f"unknown format {shorten(repr(version))}: this release reads 1 to 3")
    if version == 1:
        stated = _Reader(is_open=False).conform(stated, _FORMAT_1, ())
        for term in stated["problem"]["q"]:
            delta = term.pop("delta")
            term["settings"] = [] if delta is None else [delta]
    reader = _Reader(is_open=True)
    shape = _PRICES if "prices" in stated else _SENSITIVITY if "wrt" in stated else _AUDIT
    shape = _AUDIT if "checks" in stated else shape
    certificate = reader.conform(stated, shape, ())
    if certificate["x_exact"] is not None and certificate["centre"] is not None:
        raise InputError("a certificate has 'x_exact' or 'centre', not both")
    if shape is not _AUDIT:
        return certificate, reader.unknown
    if not certificate["required"] or not stated["checks"].keys() >= {*certificate["required"]}:
        raise InputError("'required' must name at least one check, and only those that are stated")
    certificate["checks"] = {k: v or _UNDECIDED for k, v in certificate["checks"].items()}
    return certificate, reader.unknown


def written(place: Place) -> str:
    return "".join(f"[{p}]" if isinstance(p, int) else f".{shorten(p)}" for p in place).lstrip(".")


class _Reader:
    """An open reader notes unknown keys and words, and fills in a missing key that may be null.
    A closed one refuses all three."""

    def __init__(self, is_open: bool) -> None:
        self._is_open, self.unknown = is_open, dict[Place, str]()

    def conform(self, value: Any, shape: Any, place: Place) -> Any:
        if isinstance(shape, tuple):
            return None if value is None else self.conform(value, shape[1], place)
        if isinstance(shape, type):
            is_number = type(value) is int or isinstance(value, float)
            is_real = is_number and abs(value) <= sys.float_info.max
            if not (is_real if shape is float else type(value) is shape):
                raise InputError(f"{_whole(place)} must be {_WORDS[shape]}")
        elif isinstance(shape, set):
            if not (isinstance(value, str) and (self._is_open or value in shape)):
                raise InputError(f"{_whole(place)} must be one of {', '.join(sorted(shape))}")
            if value not in shape:
                self.unknown[place] = f"'{shorten(value)}' in {written(place)}"
        elif isinstance(shape, list):
            entries = enumerate(self.conform(value, list, place))
            return [self.conform(entry, shape[0], (*place, k)) for k, entry in entries]
        elif isinstance(shape, dict):
            return dict(self._items(self.conform(value, dict, place), shape, place))
        else:
            return self.conform(value, shape(value), place)
        return value

    def _items(self, value: Any, shape: Any, place: Place) -> Iterator[Any]:
        shape = dict.fromkeys(value, shape[str]) if str in shape else shape
        for key, inner in shape.items():
            if key not in value and not (self._is_open and isinstance(inner, tuple)):
                raise InputError(f"{_whole(place)} lacks the key '{key}'")
            entry = value.get(key)
            # Large certificates are mostly text and nulls, which need no closer look.
            is_plain = inner is type(entry) is str or (entry is None and type(inner) is tuple)
            yield key, entry if is_plain else self.conform(entry, inner, (*place, str(key)))
        for key in (str(key) for key in value if key not in shape):
            if not self._is_open:
                raise InputError(f"{_whole(place)} has the unknown key '{shorten(key)}'")
            self.unknown[*place, key] = f"the key {written((*place, key))}"


def _whole(place: Place) -> str:
    return written(("certificate", *place))
