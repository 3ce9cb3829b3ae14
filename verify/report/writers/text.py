"""Text for a terminal or a pipe."""

import shutil
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from verify.report import blocks as b
from verify.report.writers import printable

_STYLES = {"good": "1;32", "bad": "1;31", "unsure": "1;33", "quiet": "2", "strong": "1"}
_WIDEST, _NARROWEST, _NARROWEST_PROSE = 120, 20, 30
_GAP = 2


class Span(NamedTuple):
    text: str
    style: str = ""


Line = list[Span]


def write(blocks: Sequence[b.Block], colour: bool) -> str:
    width = max(_NARROWEST, min(shutil.get_terminal_size((100, 24)).columns, _WIDEST))
    lines: list[Line] = []
    previous = None
    for block in blocks:
        if body := list(_lines(block, width)):
            lines += [[], *body] if lines and not _stay_together(previous, block) else body
            previous = block
    return "".join(_painted(line, colour) + "\n" for line in lines)


def _stay_together(first: b.Block | None, second: b.Block) -> bool:
    if isinstance(first, b.Heading):
        return first.level > 1
    # A run of labelled facts reads as a list.
    return all(isinstance(x, b.Paragraph) and str(x.lead).endswith(":") for x in (first, second))


def _lines(block: b.Block, width: int) -> Iterator[Line]:
    match block:
        case b.Heading(text, level):
            lines = _wrapped([_span(text, "strong")], width)
            yield from lines
            if level < 3:
                yield [Span("=-"[level - 1] * max(map(_length, lines)), "quiet")]
        case b.Paragraph(text, lead):
            yield from _wrapped([_span(lead, "strong"), _span(text)], width)
        case b.Answers(rows):
            cells = [[[_span(r.question)], [_span(r.verdict), _span(r.text)]] for r in rows]
            yield from _columns(cells, width)
        case b.Finding(title, text, items, remedy):
            yield from _wrapped([_span(title), _span(text)], width)
            for item in items:
                for k, line in enumerate(_wrapped([_span(item)], width - 4)):
                    yield [Span("    " if k else "  - "), *line]
            closing = [_span("What to do:", "strong"), _span(remedy)]
            yield from ([Span("  "), *line] for line in _wrapped(closing, width - 2))
        case b.Table(header, rows):
            head = [[_span(title, "quiet")] for title in header]
            yield from _columns([head, *([[_span(c)] for c in row] for row in rows)], width)
        case b.Equation(label, value):
            yield from _wrapped([_span(f"{label} = {value.text}")], width)
        case b.Matrix():
            yield from ([Span(line)] for line in matrix_lines(block, width))
        case b.Listing(text):
            yield from ([_span(f"    {line}")] for line in text.splitlines())


def _span(cell: b.Cell, style: str = "") -> Span:
    """All text enters here."""
    text = cell if isinstance(cell, str) else cell.text
    return Span(printable(text), cell.tone if isinstance(cell, b.Mark) else style)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def _length(line: Line) -> int:
    return sum(_width(span.text) for span in line)


def _wrapped(spans: Line, width: int) -> list[Line]:
    """Words are never split, so that a long name or path can still be copied."""
    lines: list[Line] = [[]]
    used = 0
    for text, style in spans:
        for word in text.split(" ") if text else ():
            if lines[-1] and used + 1 + _width(word) > width:
                lines.append([])
                used = 0
            piece = f" {word}" if lines[-1] else word
            lines[-1].append(Span(piece, style))
            used += _width(piece)
    return lines


def _columns(rows: list[list[Line]], width: int) -> Iterator[Line]:
    """The last column wraps: beside the others if there is room, and otherwise below them."""
    *widths, last = (max(map(_length, column)) for column in zip(*rows))
    indent = sum(widths) + _GAP * len(widths)
    is_beside = width - indent >= min(last, _NARROWEST_PROSE)
    for *cells, prose in rows:
        line: Line = []
        for cell, room in zip(cells, widths):
            line += [*cell, Span(" " * (room + _GAP - _length(cell)))]
        if is_beside:
            first, *rest = _wrapped(prose, width - indent)
            yield line + first
            yield from ([Span(" " * indent), *more] for more in rest)
        else:
            fits = indent - _GAP <= width
            yield from [line] if fits else _wrapped([s for cell in cells for s in cell], width)
            yield from ([Span("    "), *more] for more in _wrapped(prose, width - 4) if more)


def matrix_lines(matrix: b.Matrix, width: int) -> Iterator[str]:
    """In aligned columns if they fit, and otherwise row by row."""
    rows = [[_span(entry).text for entry in row] for row in matrix.rows]
    widths = [max(map(_width, column)) for column in zip(*rows)]
    label = _span(f"{matrix.label} = ").text
    if _width(label) + sum(widths) + _GAP * len(widths) + 2 > width:
        yield label.rstrip()
        for row in rows:
            for k, line in enumerate(_wrapped([Span(f"[{', '.join(row)}]")], width - 3)):
                yield " " * (3 if k else 2) + _painted(line, colour=False)
        return
    for i, row in enumerate(rows):
        entries = "  ".join(" " * (room - _width(e)) + e for e, room in zip(row, widths))
        yield f"{label if i == (len(rows) - 1) // 2 else ' ' * _width(label)}[ {entries} ]"


def _painted(line: Line, colour: bool) -> str:
    pieces = []
    for style, spans in groupby(line, lambda span: span.style):
        text = "".join(span.text for span in spans)
        pieces.append(f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if colour and style and text else text)
    return "".join(pieces).rstrip(" ")
