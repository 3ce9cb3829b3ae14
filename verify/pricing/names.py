"""The constraints that a user's word stands for."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from verify.errors import InputError
from verify.wording import entries, suggestion


def constraints_named(only: Any, names: Sequence[str]) -> list[str]:
    """`only` is text with commas, a tool's constraint, or a list of names or constraints."""
    known = set(names)
    if isinstance(only, str):
        wanted = _split(only, known)
    elif not isinstance(only, Iterable) or hasattr(only, "ctype") or hasattr(only, "sense"):
        # A constraint of Pyomo would iterate over its indices, and one of PuLP over its variables.
        wanted = [name_of(only)]
    else:
        wanted = [*map(name_of, only)]
    if not wanted:
        raise InputError("name at least one constraint to price")
    found: list[str] = []
    for name in wanted:
        found += [name] if name in known else family(name, names)
    return [*dict.fromkeys(found)]


def name_of(item: Any) -> str:
    """Gurobi's constraints have a `ConstrName`, and those of most other tools a `name`."""
    name = getattr(item, "ConstrName", None) or getattr(item, "name", None)
    return name if isinstance(name, str) else str(item)


def family(name: str, names: Sequence[str]) -> list[str]:
    """The entries of an indexed constraint."""
    if found := entries(name, names) or _in_pyomo_file(name, names):
        return found
    families = dict.fromkeys(re.split(r"[\[(]", each)[0] for each in names)
    hint = suggestion(name, names if "[" in name or "(" in name else families)
    raise InputError(f"there is no constraint '{name}'{hint}")


def _in_pyomo_file(name: str, names: Sequence[str]) -> list[str]:
    """Pyomo writes the rows of `balance` to LP and MPS files as c_e_balance(1)_ and the like."""
    row = re.compile(rf"[cr]_[elu]_{re.escape(name)}(\(.*\))?_")
    return [*filter(row.fullmatch, names)]


def _split(text: str, known: set[str]) -> list[str]:
    """At commas, but for those inside a name such as flow[1,2]."""
    parts, names = text.split(","), []
    while parts:
        joined = {k: ",".join(parts[:k]).strip() for k in range(min(len(parts), 16), 0, -1)}
        count = next((k for k, name in joined.items() if name in known), 1)
        names.append(joined[count])
        del parts[:count]
    return [name for name in names if name]
