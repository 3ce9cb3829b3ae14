"""The constraints that a user's word stands for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from verify.errors import InputError
from verify.wording import suggestion


def constraints_named(only: Any, names: Sequence[str], by_id: Mapping[int, str]) -> list[str]:
    """`only` is text with commas, a tool's constraint, or a collection of names or constraints."""
    known = set(names)
    wanted = _split(only, known) if isinstance(only, str) else names_of(only, by_id)
    if not wanted:
        raise InputError("name at least one constraint to price")
    found: list[str] = []
    for name in wanted:
        found += [name] if name in known and f"{name} #2" not in known else family(name, names)
    return [*dict.fromkeys(found)]


def names_of(item: Any, by_id: Mapping[int, str]) -> list[str]:
    """Each tool keeps a constraint's name in an attribute of its own."""
    if isinstance(item, str):
        return [item]
    if id(item) in by_id:
        return [by_id[id(item)]]
    for key in ("ConstrName", "QCName"):
        if (name := getattr(item, key, None)) is not None:
            return [name] if isinstance(name, str) else list(name.ravel().tolist())
    # A pandas column of names has a name too.
    if isinstance(name := getattr(item, "name", None), str) and not hasattr(item, "dtype"):
        return [name]
    if not isinstance(item, Iterable):
        return [str(item)]
    parts = item.values() if isinstance(item, dict) and hasattr(item, "select") else item
    return [name for part in parts for name in names_of(part, by_id)]


def family(name: str, names: Sequence[str]) -> list[str]:
    """The entries of an indexed constraint, or the constraints that were given the same name."""
    start = re.escape(name)
    spellings = (
        rf"{start}( #[0-9]+)?([\[(].*)?",
        # Pyomo writes balance[1] to LP and MPS files as c_e_balance(1)_, and PuLP as balance_1_.
        rf"[cr]_[elu]_{start}(\(.*\))?_",
        rf"{start}_(.+_|\(.*\)|[0-9_,]+)",
    )
    for spelling in spellings:
        if found := [*filter(re.compile(spelling, re.S).fullmatch, names)]:
            return found
    families = dict.fromkeys(re.split(r"[\[(]", each)[0] for each in names)
    hint = suggestion(name, names if "[" in name or "(" in name else families)
    raise InputError(f"there is no constraint '{name}'{hint}")


def _split(text: str, known: set[str]) -> list[str]:
    """At commas, but for those inside a name such as flow[1,2]."""
    parts, names = text.split(","), []
    while parts:
        joined = {k: ",".join(parts[:k]).strip() for k in range(min(len(parts), 16), 0, -1)}
        count = next((k for k, name in joined.items() if name in known), 1)
        names.append(joined[count])
        del parts[:count]
    return [name for name in names if name]
