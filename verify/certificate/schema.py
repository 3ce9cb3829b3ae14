"""The shape of a version-1 certificate. A key that is not listed here would go unchecked, so it
is refused."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

from verify.arithmetic.reading import shorten
from verify.errors import InputError
from verify.formats.text import decode, read_bytes

KIND, FORMAT = "ge-verify certificate", 1
CHECKS = (
    "solution",
    "nondegeneracy",
    "robinson_cq",
    "unique_multiplier",
    "strict_complementarity",
    "face_regularity",
    "scd_regularity",
    "isolated_calmness",
    "lipschitz_stability",
    "strong_regularity",
    "sosc",
    "ssosc",
)

# A shape is a type, a set of words, [each entry], {str: each value}, {key: its value},
# (None, a shape) for what may be null, or a function that picks the shape from the value.
_EXACT, _FACE = {str: str}, {"tight": [str], "released": [str]}
_WITNESSES: dict[str, dict[str, Any]] = {
    "violation": {"constraint": str, "amount": str},
    "descent": {"direction": _EXACT},
    "dependency": {"coefficients": _EXACT},
    "weakly_active": {"constraints": [str]},
    "singular_face": {"face": _FACE, "direction": _EXACT},
    "opposite_faces": {"faces": [_FACE | {"sign": int}]},
    "linearised_solution": {"direction": _EXACT},
    "curvature": {"direction": _EXACT, "curvature": str},
}


def _witness(value: Any) -> Any:
    kind = value.get("kind") if isinstance(value, dict) else None
    return {"kind": set(_WITNESSES), **_WITNESSES.get(str(kind), {})}


_CHECK = {
    "status": {"holds", "fails", "undecided", "not_applicable"},
    "reason": str,
    "evidence": (None, {"exact", "interval", "numerical"}),
    "witness": (None, _witness),
}
_TERM = {"kind": {"abs", "max", "norm", "huber"}, "weight": str, "args": [str]}
_PROBLEM = {
    "name": (None, str),
    "form": {"polyhedral", "composite"},
    "variables": [str],
    "symbols": [str],
    "definitions": [{"symbol": str, "value": lambda v: [str] if isinstance(v, list) else str}],
    "minimize": (None, str),
    "maximize": (None, str),
    "F": (None, [str]),
    "q": [{"name": str, **_TERM, "delta": (None, str)}],
    "constraints": [{"name": str, "lower": (None, str), "body": str, "upper": (None, str)}],
    "inclusion": (None, {"G": [str], "A": [[str]], "b": [str], "A_eq": [[str]], "b_eq": [str]}),
}
FIGURES = {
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
PROOFS = ("row_multipliers", "critical_direction", "feasible_direction")
_CERTIFICATE = {
    "kind": {KIND},
    "format": int,
    "problem": _PROBLEM,
    **FIGURES,
    "required": [set(CHECKS)],
    "checks": dict.fromkeys(CHECKS, _CHECK),
    "proofs": dict.fromkeys(PROOFS, (None, _EXACT)),
}
_WORDS = {str: "text", int: "an integer", float: "a number", list: "a list", dict: "an object"}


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


def validate(certificate: Any) -> None:
    if not isinstance(certificate, dict) or certificate.get("kind") != KIND:
        raise InputError("this is not a certificate; 'audit --certificate FILE' writes one")
    if (version := certificate.get("format")) != FORMAT:
        raise InputError(f"unknown format {shorten(repr(version))}: this release reads {FORMAT}")
    _conform(certificate, _CERTIFICATE, "certificate")
    if certificate["x_exact"] is not None and certificate["centre"] is not None:
        raise InputError("a certificate has 'x_exact' or 'centre', not both")
    if not certificate["required"]:
        raise InputError("'required' must name at least one check")


def _conform(value: Any, shape: Any, place: str) -> None:
    if isinstance(shape, tuple):
        if value is not None:
            _conform(value, shape[1], place)
    elif isinstance(shape, set):
        if not isinstance(value, str) or value not in shape:
            raise InputError(f"{place} must be one of {', '.join(sorted(shape))}")
    elif isinstance(shape, type):
        is_real = type(value) is int or (isinstance(value, float) and math.isfinite(value))
        if not (is_real if shape is float else type(value) is shape):
            raise InputError(f"{place} must be {_WORDS[shape]}")
    elif isinstance(shape, list):
        _conform(value, list, place)
        for number, entry in enumerate(value):
            _conform(entry, shape[0], f"{place}[{number}]")
    elif isinstance(shape, dict):
        _conform(value, dict, place)
        for key, inner in (dict.fromkeys(value, shape[str]) if str in shape else shape).items():
            if key not in value:
                raise InputError(f"{place} lacks the key '{key}'")
            _conform(value[key], inner, f"{place}.{key}")
        if str not in shape and (extra := value.keys() - shape.keys()):
            raise InputError(f"{place} has the unknown key '{shorten(str(extra.pop()))}'")
    else:
        _conform(value, shape(value), place)
