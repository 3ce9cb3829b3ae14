"""The TOML problem file."""

import tomllib
from decimal import Decimal

from verify.formats.text import decode, read_bytes
from verify.errors import InputError
from verify.model.problem import CompositeEquation, PolyhedralEquation, Problem
from verify.model.scope import Scope
from verify.model.terms import separate


def read(path):
    try:
        keys = tomllib.loads(decode(read_bytes(path)), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(str(error)) from None
    if "inclusion" in keys:
        keys["D"] = keys.pop("inclusion")
        keys["G"] = keys["D"].pop("G", None)
    scope = Scope(keys["variables"], keys.get("parameters"))
    objective = scope.expression(keys.get("minimize", keys.get("maximize", 0)))
    return (CompositeEquation if "q" in keys or separate(objective)[1] else PolyhedralEquation)(**keys)
