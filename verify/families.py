"""Many names in few words: each family once, with the range of its indices."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest

_INDEX = re.compile(r"\[([^][]*)\]|\(([\w,.-]*)\)|(?<=[^\W\d])(\d+)$")
_FEW, _LONG = 3, 20


def family(name: str) -> str:
    """The name without its indices."""
    return _INDEX.sub("", name) or name


def by_family(names: Iterable[str]) -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        families.setdefault(family(name), []).append(name)
    return families


def interleaved(names: Iterable[str]) -> list[str]:
    """One name of each family before a second of any."""
    rounds = zip_longest(*by_family(names).values())
    return [name for each in rounds for name in each if name is not None]


def shared_block(names: Sequence[str]) -> str:
    """The start, up to a dot, that all these names have."""
    masked = [_INDEX.sub(lambda index: index[0].replace(".", " "), name) for name in names]
    first, last = min(masked), max(masked)
    shared = next((k for k, (a, b) in enumerate(zip(first, last)) if a != b), len(first))
    return names[0][: first.rfind(".", 0, shared - (shared == len(first))) + 1]


def condensed(members: Sequence[str], is_terse: bool = False) -> str:
    """One name for all of a family's members, such as flow[north|south, 1…24]. If it `is_terse`,
    a long range is left out."""
    parts = [_INDEX.split(name) for name in members]
    if len({tuple(piece is None for piece in each) for each in parts}) > 1:
        return f"{members[0]}…{members[-1]}"
    # The split gives some text, and then one piece for each way to write an index.
    brackets, text = ["{}", "[{}]", "({})", "{}"], ""
    for k, pieces in enumerate(zip(*parts)):
        if pieces[0] is not None:
            text += brackets[k % 4].format(_ranges(pieces, is_terse) if k % 4 else pieces[0])
    return text


def _ranges(indices: Sequence[str], is_terse: bool) -> str:
    entries = [index.split(",") for index in indices]
    if len({*map(len, entries)}) > 1:
        return f"{indices[0]}…{indices[-1]}"
    columns = [list(dict.fromkeys(column)) for column in zip(*entries)]
    ranges = [(_range(values), len(values) > 1) for values in columns]
    return ",".join("…" if is_terse and varies and len(r) > _LONG else r for r, varies in ranges)


def _range(values: list[str]) -> str:
    try:
        values = sorted(values, key=float)
    except ValueError:
        # Dates and times are in order when their text is.
        values = sorted(values) if all(value.strip()[:1].isdigit() for value in values) else values
    if len(values) <= _FEW:
        return "|".join([values[0], *(value.strip() for value in values[1:])])
    return f"{values[0]}…{values[-1].strip()}"
