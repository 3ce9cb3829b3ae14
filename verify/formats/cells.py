"""The cells of a table: where a line's fields are, and what number each one spells."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.parser import parse
from verify.model.scope import Scope, located
from verify.scalars.reading import decimal, shorten

_NUMERAL = re.compile(r"[+-]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?(?:[eEdD][+-]?[0-9]+)?")
_DATE = re.compile(r"[0-9]+([-/])[0-9]+\1[0-9]+")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?(?:[eEdD][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_BRACKETED = re.compile(r"\(\s*[0-9.,]+\s*\)")
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’", "--   '")


class Cell(NamedTuple):
    line: int
    text: str
    is_padding: bool = False

    @property
    def plain(self) -> str:
        return self.text.translate(_TYPOGRAPHY)

    @property
    def is_numeral(self) -> bool:
        return bool(_NUMERAL.fullmatch(self.plain))


Grid = Sequence[Sequence[Cell]]
Lines = list[tuple[int, str]]


def splits(lines: Lines, known: set[str]) -> Iterator[tuple[str, Grid]]:
    def cells(number: int, parts: list[str]) -> list[Cell]:
        return [Cell(number, part.strip().strip("\u200b\ufeff")) for part in parts]

    for delimiter in ";\t,=:|":
        if any(delimiter in line for _, line in lines):
            yield delimiter, [cells(k, _fields(line, delimiter)) for k, line in lines]
    rows = []
    for number, line in lines:
        # Some MPS files have spaces in their names.
        pair = line.strip().rsplit(None, 1)
        spaced = re.sub("[ \t]+", " ", line.strip())
        rows.append(cells(number, pair if pair[0] in known else _fields(spaced, " ")))
    has_value = [cell.text in known for cell in rows[0]] == [True, False] if rows else False
    if not (has_value and rows[0][1].is_numeral) and _is_printed_frame([line for _, line in lines]):
        rows[0].insert(0, Cell(lines[0][0], ""))
    yield " ", rows


def _is_printed_frame(lines: list[str]) -> bool:
    """pandas and R end each heading where its column ends, and give the index none."""
    ends = ([word.end() for word in re.finditer(r"\S+", line)] for line in lines)
    heading = next(ends, [])
    return len(lines) > 1 and all(row[1:] == heading[: len(row) - 1] != [] for row in ends)


def _fields(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(delimiter)


def trimmed(rows: Grid) -> Grid:
    """A rectangle without empty rows and columns."""
    rows = [row for row in rows if any(cell.text for cell in row)]
    used = sorted({j for row in rows for j, cell in enumerate(row) if cell.text})
    if not rows:
        raise InputError("the file holds no values")
    if len(rows) > 100 < len(used):
        raise InputError(f"a table of {len(rows)} rows and {len(used)} columns is not one point")
    return [[row[j] if j < len(row) else Cell(row[0].line, "", True) for j in used] for row in rows]


def is_value(cell: Cell) -> bool:
    if cell.is_numeral:
        return True
    try:
        return " " not in cell.text and bool(parse(cell.text, {}))
    except InputError:
        return False


def _decimal_mark(cells: Sequence[Cell], delimiter: str) -> str:
    """The mark with which every number reads. Where both do, it is the delimiter's usual one."""
    marked = [cell for cell in cells if cell.is_numeral and re.search("[.,]", cell.text)]
    marks = set(".,")
    for cell in marked:
        marks = {mark for mark in marks if _WRITTEN_WITH[mark].fullmatch(cell.plain)}
        if not marks:
            raise InputError(
                f"line {cell.line}: '{shorten(cell.text)}' is not a number, "
                "or the file mixes decimal points and decimal commas"
            )
    if len(marks) == 1:
        return marks.pop()
    usual = "," if delimiter == ";" else "."
    for cell in marked:
        if usual not in cell.text:
            raise InputError(
                f"line {cell.line}: '{cell.text}' could have a decimal mark or a thousands "
                f"separator; write {cell.text}0 or {re.sub('[.,]', '', cell.text)}"
            )
    return usual


def point_in(cells: Sequence[Cell], scope: Scope, delimiter: str) -> list[Node]:
    mark, point = _decimal_mark(cells, delimiter), []
    for name, cell in zip(scope.variables, cells):
        with located(f"line {cell.line}: {name}"):
            if not cell.text:
                raise InputError("the value is missing")
            if _DATE.fullmatch(cell.text):
                raise InputError(f"'{cell.text}' looks like a date, not a number")
            if _BRACKETED.fullmatch(cell.text):
                raise InputError(f"'{cell.text}' could be negative; write it without brackets")
            if cell.is_numeral and _WRITTEN_WITH[mark].fullmatch(cell.plain):
                digits = re.sub("[,' ]" if mark == "." else "[.' ]", "", cell.plain)
                point.append(graph.num(decimal(digits.replace(",", "."))))
            else:
                with located(f"'{shorten(cell.text)}' is not a number or a constant expression"):
                    point.append(scope.constant(cell.text))
    return point
