"""A LaTeX document whose body defines no macro and has no float, so that it can go into a paper."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from markupsafe import Markup

from verify.report.blocks import Block, Cell, Matrix, Table
from verify.report.writers.formulas import Notation, typeset
from verify.report.writers.latex_text import escape
from verify.report.writers.templated import template

LATEX = Notation(
    escape,
    number="%s",
    name=r"\textit{%s}",
    sum="%s + %s",
    difference="%s - %s",
    negative="-%s",
    product=r"%s\,%s",
    dotted=r"%s \cdot %s",
    fraction=r"\frac{%s}{%s}",
    power="{%s}^{%s}",
    root=r"\sqrt{%s}",
    brackets=r"\left(%s\right)",
    call="%s%s",
    comma=", ",
)
# In characters and lines of the small font: a page, and one column of two.
_PAGE_WIDTH, _PAGE_LINES, _COLUMN_WIDTH = 96, 36, 48


def write(blocks: Sequence[Block]) -> str:
    helpers = {"columns": _columns, "pages": _pages, "fits": _fits, "stated": _stated}
    latex = partial(typeset, notation=LATEX)
    return template("report.tex.jinja", escape, latex=latex, **helpers).render(blocks=blocks)


def _stated(problem: Any) -> Markup:
    return Markup(problem.to_latex())


def _lengths(row: Sequence[Cell]) -> list[int]:
    return [len(cell if isinstance(cell, str) else cell.text) for cell in row]


def _widths(table: Table) -> list[int]:
    """In characters, with the widest columns cut back until all fit on the page."""
    widths = [max(column) + 3 for column in zip(*map(_lengths, [table.header, *table.rows]))]
    cap = max(c for c in range(1, _PAGE_WIDTH + 1) if sum(min(w, c) for w in widths) <= _PAGE_WIDTH)
    return [min(width, cap) for width in widths]


def _columns(table: Table) -> Markup:
    widths = _widths(table)
    if sum(widths) <= _COLUMN_WIDTH:
        return Markup("l" * len(widths))
    column = r">{\raggedright\arraybackslash}p{\dimexpr %.3f\linewidth-2\tabcolsep}"
    return Markup("".join(column % (width / sum(widths) - 0.0005) for width in widths))


def _pages(table: Table) -> Iterator[list[Sequence[Cell]]]:
    """Runs of rows that fit on a page. A longtable would not work in a paper with two columns."""
    widths, lines = _widths(table), 0
    page: list[Sequence[Cell]] = []
    for row in table.rows:
        height = max(1 + length // width for length, width in zip(_lengths(row), widths))
        if page and lines + height > _PAGE_LINES:
            yield page
            page, lines = [], 0
        page.append(row)
        lines += height
    yield page


def _fits(matrix: Matrix) -> bool:
    """Whether the matrix is still legible when scaled to the line."""
    width = sum(max(column) + 2 for column in zip(*map(_lengths, matrix.rows)))
    return 0 < width <= 3 * _PAGE_WIDTH and len(matrix.rows) <= _PAGE_LINES
