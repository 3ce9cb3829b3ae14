"""A point from CSV or from name-value text.

The text is split in every way that could be meant. It is accepted when at least one way gives a
whole point, and all that do give the same one.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from verify.arithmetic.reading import decimal, shorten
from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.parser import parse
from verify.model.scope import Scope, located
from verify.wording import listing, quoted, suggestion

_VALUE_HEADERS = {"value", "values", "val", "level", "solution", "primal", "activity", "x"}
_INDEX_HEADERS = {"", "index", "i", "no", "#"}
_NUMERAL = re.compile(r"[+-]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?(?:[eEdD][+-]?[0-9]+)?")
# Neither a spreadsheet's #N/A or #DIV/0! nor a column headed # is a comment.
_COMMENT = re.compile(r'\s*#(?!N/A|[A-Z/0]+[!?]|[,;\t])|"?sep=."?[,;\s]*$')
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

    @property
    def plain(self) -> str:
        return self.text.translate(_TYPOGRAPHY)

    @property
    def is_numeral(self) -> bool:
        return bool(_NUMERAL.fullmatch(self.plain))


Grid = Sequence[Sequence[Cell]]


def read(text: str, scope: Scope) -> tuple[list[Node], list[str]]:
    """The point, and the names that have a value but are not variables."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(k, line) for k, line in lines if not _COMMENT.match(line)]
    known = set(scope.variables)
    readings: list[tuple[list[Cell], list[Node], list[str]]] = []
    failures: list[tuple[tuple[int, int], InputError]] = []
    for delimiter, rows in _splits(lines, known):
        rows = _respelt(rows, scope.variables)
        try:
            cells, ignored = _values(_trimmed(rows), scope.variables, delimiter)
            readings.append((cells, _point(cells, scope, delimiter), ignored))
        except InputError as error:
            every = [cell for row in rows for cell in row]
            fit = sum(c.text in known for c in every), sum(c.is_numeral for c in every)
            failures.append((fit, error))
    if not readings:
        raise max(failures, key=lambda failure: failure[0])[1]
    for cells, *_ in readings[1:]:
        for one, other in zip(readings[0][0], cells):
            if one.text != other.text:
                raise InputError(
                    f"line {one.line}: a value could be '{shorten(one.text)}' or "
                    f"'{shorten(other.text)}'; put each name and value on a line of its own"
                )
    return readings[0][1:]


def _splits(lines: list[tuple[int, str]], known: set[str]) -> Iterator[tuple[str, Grid]]:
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
    yield " ", rows


def _fields(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(delimiter)


def _respelt(rows: Grid, variables: Sequence[str]) -> Grid:
    """Forgive a name's case, unless the file has the exact name or two variables are alike."""
    texts = {cell.text for row in rows for cell in row}
    alike = Counter(name.lower() for name in variables)
    names = {v.lower(): v for v in variables if v not in texts and alike[v.lower()] == 1}
    return [[Cell(c.line, names.get(c.text.lower(), c.text)) for c in row] for row in rows]


def _trimmed(rows: Grid) -> Grid:
    """A rectangle without empty rows and columns."""
    rows = [row for row in rows if any(cell.text for cell in row)]
    used = sorted({j for row in rows for j, cell in enumerate(row) if cell.text})
    if not rows:
        raise InputError("the file holds no values")
    if len(rows) > 100 < len(used):
        raise InputError(f"a table of {len(rows)} rows and {len(used)} columns is not one point")
    return [[row[j] if j < len(row) else Cell(row[0].line, "") for j in used] for row in rows]


def _is_value(cell: Cell) -> bool:
    if cell.is_numeral:
        return True
    try:
        return " " not in cell.text and bool(parse(cell.text, {}))
    except InputError:
        return False


def _values(grid: Grid, variables: Sequence[str], delimiter: str) -> tuple[list[Cell], list[str]]:
    """The cell that holds each variable's value, and the other names that have one."""
    known, columns = set(variables), list(zip(*grid))

    def count(cells: Sequence[Cell]) -> int:
        return len(known.intersection(cell.text for cell in cells))

    row, column = max(grid, key=count), max(columns, key=count)
    is_one_line = len(columns) == 1 or (len(grid) == 1 and all(map(_is_value, grid[0])))
    if is_one_line or not count(row):
        return _in_order(grid, variables, delimiter), []
    if count(column) > count(row) or (count(column) == count(row) and any(map(_is_value, row))):
        return _by_name(grid, columns.index(column), variables)
    above = grid.index(row)
    # A title above the names is no value, but numbers there might be.
    top = above if not any(cell.is_numeral for cells in grid[:above] for cell in cells) else 0
    return _by_name(list(zip(*grid[top:])), above - top, variables)


def _by_name(records: Grid, key: int, variables: Sequence[str]) -> tuple[list[Cell], list[str]]:
    """Each record has a name in field `key`, and its value in one of the other fields."""
    known = set(variables)
    first = next(k for k, record in enumerate(records) if record[key].text in known)
    others, body = [], records[first:]
    header: Sequence[Cell] = ()
    for record in records[:first]:
        if record[key].text.lower() not in _INDEX_HEADERS and any(
            cell.is_numeral for cell in record[key + 1 :]
        ):
            others.append(record[key])
        else:
            header = record
    if body[1:] and body[0][key].text in (r[key].text for r in body[1:]):
        header, body = (header, body) if any(map(_is_value, body[0])) else (body[0], body[1:])
    fields = [j for j in range(len(body[0])) if j != key and any(r[j].text for r in body)]
    if len(fields) > 1:
        titled = [j for j in fields if header and header[j].text.lower() in _VALUE_HEADERS]
        fields = titled or [
            j
            for j in fields
            if any(_is_value(record[j]) for record in body)
            and not (j < key and _counts_up([record[j] for record in body]))
        ]
    if len(fields) != 1:
        raise InputError(
            f"line {body[0][key].line}: '{body[0][key].text}' has {len(fields) or 'no'} values; "
            "keep one for each variable, or head its column 'value'"
        )
    found: dict[str, Cell] = {}
    for record in body:
        name = record[key]
        if name.text not in known:
            if _is_value(name) or _is_value(record[fields[0]]):
                others.append(name)
            continue
        if name.text in found:
            raise InputError(f"line {name.line}: '{name.text}' is given twice")
        found[name.text] = record[fields[0]]
    if missing := [name for name in variables if name not in found]:
        hint = f"; {_unknown(others[0], missing)}" if others else ""
        raise InputError(f"no value for {listing(quoted(missing))}{hint}")
    # A value without a name may belong to the variable before it.
    for name in (name for name in others if not name.text or name.is_numeral):
        raise _unknown(name, [])
    return [found[name] for name in variables], [name.text for name in others]


def _unknown(name: Cell, variables: Sequence[str]) -> InputError:
    hint = suggestion(name.text, variables)
    return InputError(f"line {name.line}: unknown variable '{shorten(name.text, 200)}'{hint}")


def _counts_up(cells: Sequence[Cell]) -> bool:
    texts = [cell.text for cell in cells]
    return any(texts == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _in_order(grid: Grid, variables: Sequence[str], delimiter: str) -> list[Cell]:
    """One row or one column of values, without the variables' names."""
    if len(grid[0]) == 2 and not grid[0][0].text and _counts_up([row[0] for row in grid[1:]]):
        grid = [row[1:] for row in grid[1:]]
    top = next((k for k, row in enumerate(grid) if any(map(_is_value, row))), None)
    if top is None:
        raise InputError(f"line {grid[-1][0].line}: expected numbers, or names with numbers")
    body = _trimmed(grid[top:])
    if len(body[0]) > 1:
        names = [cell for cell in grid[top - 1] if cell.text] if top and len(body) == 1 else []
        if len(names) == len(body[0]):
            raise _unknown(names[0], variables)
        if body[0][0].text and not _is_value(body[0][0]):
            raise _unknown(body[0][0], variables)
    if len(body) > 1 < len(body[0]):
        raise InputError(
            f"line {body[0][0].line}: there are {len(body)} rows of {len(body[0])} columns; give "
            "one row, one column or the variables' names, and ';' beside decimal commas"
        )
    cells = [cell for row in body for cell in row]
    if delimiter != "," and len(body[0]) == 1 and all("," in row[0].text for row in grid):
        raise InputError(
            f"line {cells[0].line}: '{shorten(cells[0].text)}' could be one number or two; "
            "write a decimal point, or add the variables' names"
        )
    if len(cells) != len(variables):
        raise InputError(f"{len(cells)} values for {len(variables)} variables")
    return cells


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


def _point(cells: Sequence[Cell], scope: Scope, delimiter: str) -> list[Node]:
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
