"""Prices as a pandas table and as CSV."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from verify.extras import require
from verify.model.source import Family
from verify.pricing import names

Ends = tuple[float, float]
# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n")
_BRACKETED = re.compile(r"[\[(](.*)[\])](?:_|#[0-9]+)?", re.S)


@dataclass(frozen=True)
class Layout:
    """The model's constraints. Those that are `inactive` have the price zero."""

    constraints: Sequence[str] = ()
    families: Mapping[str, Family] = field(default_factory=dict)
    names_by_id: Mapping[int, str] = field(default_factory=dict)
    inactive: frozenset[str] = frozenset()


def as_numbers(price: Mapping[str, float | None]) -> Ends:
    lower, upper = price["lower"], price["upper"]
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def frame(ends: Mapping[str, Ends], layout: Layout, family: Any) -> Any:
    pandas = require("pandas", "pandas")
    if family is None:
        members, index = Family([*ends], pandas.Index([*ends], name="constraint"))
    else:
        # A tool's collection of constraints stands for the family of its first.
        first, *others = names.names_of(family, layout.names_by_id) or [""]
        name = first.partition("[")[0] if others else first
        members, index = layout.families.get(name) or _by_names(name, layout.constraints)
    if isinstance(index, list):
        is_nested = all(isinstance(label, tuple) for label in index)
        index = pandas.MultiIndex.from_tuples(index) if is_nested else pandas.Index(index)
    unknown = math.nan, math.nan
    rows = [ends.get(name, (0.0, 0.0) if name in layout.inactive else unknown) for name in members]
    return pandas.DataFrame(rows, index=index, columns=["lower", "upper"], dtype=float)


def _by_names(family: str, constraints: Sequence[str]) -> Family:
    """Where the tool keeps no index, the labels are those that stand in the names' brackets."""
    members = names.constraints_named([family], constraints, {})
    matches = [_BRACKETED.fullmatch(name.partition(family)[2]) for name in members]
    labels = [match[1].split(",") for match in matches if match]
    if len(labels) < len(members):
        return Family(members, members)
    if len(set(map(len, labels))) > 1 or any("[" in parts[0] for parts in labels):
        labels = [[",".join(parts)] for parts in labels]
    levels = [_typed([part.strip() for part in level]) for level in zip(*labels)]
    return Family(members, [*zip(*levels)] if levels[1:] else levels[0])


def _typed(level: list[str]) -> list[Any]:
    is_whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in level)
    return [*map(int, level)] if is_whole else level


def as_csv(ends: Mapping[str, Ends]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\r\n")
    writer.writerow(["constraint", "lower", "upper"])
    for name, pair in ends.items():
        is_like_formula = name.startswith(_FORMULA_MARKS) or name.lstrip().startswith("=")
        cells = ("" if math.isnan(end) else repr(end) for end in pair)
        writer.writerow(["'" * is_like_formula + name, *cells])
    return text.getvalue()
