"""The geometry of a Jacobian's picture: all of it, and the marked part close up with its names."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from verify.report.blocks import Sparsity

# In pixels: the side of the overview, a named cell, a character, and the room for a name.
_SIDE, _CELL, _CHARACTER, _LONGEST_NAME = 320, 14, 6.5, 170
_MAX_ROWS, _MAX_COLUMNS = 24, 30
# The overview has at most this many squares each way.
_RESOLUTION = 160


class Label(NamedTuple):
    text: str
    style: str
    x: int
    y: int
    angle: int


class Panel(NamedTuple):
    """The matrix is below `top` and left of `right`. Each path draws the squares of one style."""

    caption: str
    width: int
    height: int
    top: int
    right: int
    paths: dict[str, str]
    labels: list[Label]


def panels(block: Sparsity) -> list[Panel]:
    marked = set(block.marked_rows)
    rows = [name for name, row in block.rows.items() if len(row) > 1 or name in marked]
    if len(block.columns) > _MAX_COLUMNS or len(rows) > _MAX_ROWS:
        return [_overview(block, rows), _close_up(block, rows)]
    rows = list(block.rows) if len(block.rows) <= _MAX_ROWS else rows
    return [_named(block, rows, range(len(block.columns)), "Rows and variables by name.")]


def _overview(block: Sparsity, rows: list[str]) -> Panel:
    height, width = (max(1, min(len(side), _RESOLUTION)) for side in (rows, block.columns))
    size = min(_SIDE // max(height, width), _CELL)
    places = {
        (style, j * width // len(block.columns) * size, i * height // len(rows) * size)
        for style, i, j in _entries(block, rows, range(len(block.columns)))
    }
    caption = f"{len(rows):,} rows by {len(block.columns):,} variables, less unmarked bounds."
    return Panel(caption, width * size, height * size, 0, width * size, _paths(places, size, 2), [])


def _close_up(block: Sparsity, rows: list[str]) -> Panel:
    """Marked rows and marked columns share the room, and each brings the others that it meets."""
    chosen = list(block.marked_rows[: _MAX_ROWS // (2 if block.marked_columns else 1)])
    first = block.marked_columns[: _MAX_COLUMNS // (2 if chosen else 1)]
    met = (j for name in sorted(chosen, key=lambda n: len(block.rows[n])) for j in block.rows[name])
    columns = list(dict.fromkeys([*first, *met]))[:_MAX_COLUMNS]
    wanted = set(first)
    chosen += [name for name in rows if not wanted.isdisjoint(block.rows[name])]
    shown = list(dict.fromkeys(chosen))[:_MAX_ROWS]
    is_all = set(shown) >= set(block.marked_rows) and len(first) == len(block.marked_columns)
    return _named(
        block, shown, columns, f"{'The' if is_all else 'Some of the'} marked part, close up."
    )


def _named(block: Sparsity, rows: list[str], columns: Sequence[int], caption: str) -> Panel:
    titles = [block.columns[j] for j in columns]
    top, right = _room(titles), _CELL * len(columns)
    places = [(s, j * _CELL, top + i * _CELL) for s, i, j in _entries(block, rows, columns)]
    labels = [
        Label(name, "row" if name in block.marked_rows else "entry", right + 5, y, 0)
        for name, y in zip(rows, range(top + _CELL - 3, 10**6, _CELL))
    ]
    labels += [
        Label(block.columns[j], "column" if j in block.marked_columns else "entry", x, top - 5, -90)
        for j, x in zip(columns, range(_CELL - 3, 10**6, _CELL))
    ]
    width, height = right + _room(rows), top + _CELL * len(rows)
    return Panel(caption, width, height, top, right, _paths(places, _CELL - 1, 0), labels)


def _room(names: Sequence[str]) -> int:
    return min(10 + int(_CHARACTER * max(map(len, names), default=0)), _LONGEST_NAME)


def _entries(
    block: Sparsity, rows: list[str], columns: Sequence[int]
) -> Iterable[tuple[str, int, int]]:
    position, marked = {j: k for k, j in enumerate(columns)}, set(block.marked_rows)
    loose = set(block.marked_columns)
    return (
        ("row" if name in marked else "column" if j in loose else "entry", i, position[j])
        for i, name in enumerate(rows)
        for j in block.rows[name]
        if j in position
    )


def _paths(places: Iterable[tuple[str, int, int]], size: int, boost: int) -> dict[str, str]:
    """Marked squares come last, and are larger by `boost` where they would be hard to see."""
    paths: dict[str, list[str]] = {"entry": [], "column": [], "row": []}
    for style, x, y in sorted(places):
        side = size + boost * (style != "entry" and size < 4)
        paths[style].append(f"M{x} {y}h{side}v{side}h-{side}z")
    return {style: "".join(squares) for style, squares in paths.items() if squares}
