"""Numbers, names and long tables, in the words that all documents share."""

import math
import re
import sys
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal

from verify.families import family
from verify.report.blocks import Block, Cell, Formula, Paragraph, Plot, Table
from verify.report.documents import Options
from verify.wording import counted, grouped

_LONGEST_FORMULA, _LONGEST_FRACTION = 60, 20
_RATIO = re.compile(r"(-?\d+)(?:/(\d+))?")
_MAX_TOLD, _MAX_FAMILIES = 10, 100


def number(value: float | None, digits: int = 10) -> str:
    return "unknown" if value is None else f"{value + 0.0:.{digits}g}"


def exactly(text: str) -> Cell:
    """An exact number for a table, where a plain fraction reads best on one line."""
    is_ratio = _RATIO.fullmatch(text)
    if _is_short(text):
        return text if is_ratio else Formula(text)
    return f"≈ {_decimal(text)}" if is_ratio else "see JSON"


def _is_short(text: str) -> bool:
    return len(text) <= (_LONGEST_FRACTION if _RATIO.fullmatch(text) else _LONGEST_FORMULA)


def _decimal(ratio: str) -> str:
    """Unlike a float, a Decimal neither underflows nor overflows."""
    top, _, bottom = ratio.partition("/")
    return f"{(Decimal(top) / Decimal(bottom or 1)).normalize():.10g}"


def told_apart(sets: Sequence[Collection[str]]) -> list[str]:
    """The names in each set. A long one begins with its small families, and with the names that
    fewest other sets share."""
    shared, texts = Counter(name for each in sets for name in each), []
    for each in sets:
        sizes = Counter(map(family, each))
        ordered = sorted(each, key=lambda name: (sizes[family(name)], shared[name]))
        texts.append(grouped(ordered if len(each) > _MAX_TOLD else each, _MAX_TOLD))
    return texts


def some(items: Sequence[str], limit: int, noun: str) -> list[str]:
    """The first items of a list, and a last one that counts the rest."""
    if len(items) <= limit + 1:
        return list(items)
    return [*items[:limit], f"and {counted(len(items) - limit, f'more {noun}')}."]


def abridged(
    header: Sequence[str], rows: Sequence[Sequence[Cell]], options: Options, least: int = 0
) -> list[Block]:
    """A table without its empty columns, and with a word on any rows left out. At `least` so many
    rows are shown."""
    # Of a very long table, the first rows show no more than what its entries look like.
    limit = 40 if not options.brief else 12 if len(rows) <= 1000 or least else 5
    limit = max(limit, min(least, _MAX_FAMILIES))
    shown = rows if options.complete or len(rows) <= limit + 3 else rows[:limit]
    kept = [j for j in range(len(header)) if any(row[j] != "" for row in shown)]
    table = Table([header[j] for j in kept], [[row[j] for j in kept] for row in shown])
    blocks: list[Block] = [table] if rows else []
    if len(shown) < len(rows):
        rest = options.worded("For all, use {html}.")
        blocks.append(Paragraph(f"The first {limit} of {len(rows):,} rows. {rest}"))
    return blocks


def values(
    floats: Mapping[str, float], exact: Mapping[str, str] | None = None
) -> dict[str, list[Cell]]:
    """For each name, its decimal value, and its exact one where that says more and is short."""
    cells: dict[str, list[Cell]] = {}
    for name, value in floats.items():
        decimal, text = number(value), (exact or {}).get(name, "")
        if not sys.float_info.min <= abs(value) < math.inf and _RATIO.fullmatch(text):
            decimal = _decimal(text)
        says_more = text not in ("", decimal) and _is_short(text)
        cells[name] = [decimal, exactly(text) if says_more else ""]
    return cells


def residual_plot(residuals: Sequence[float | str]) -> list[Block]:
    """A residual given as text may be too small for a float."""
    curve = [float(Decimal(r).log10()) for r in residuals]
    if len(curve) < 2 or not any(map(math.isfinite, curve)):
        return []
    return [Plot("The residual at each iteration.", "residual", [curve])]
