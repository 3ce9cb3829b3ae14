"""A point from CSV or from name-value text.

The text is split in every way that could be meant. It is accepted when at least one way gives a
whole point, and all that do give the same one.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from verify.errors import InputError
from verify.expression.graph import Node
from verify.formats.cells import Cell, Grid, Lines, is_value, point_in, splits, trimmed
from verify.model.scope import Scope
from verify.scalars.reading import shorten
from verify.wording import named, suggestion

_VALUE_HEADERS = {"value", "values", "val", "level", "solution", "primal", "activity", "x"}
IN_ORDER = "by position, in the order of the model's variables"
_NAME_HEADERS = {"name", "names", "variable", "variables", "var", "column", "col", "key", "id"}
_INDEX_HEADERS = {"", "index", "i", "no", "#"}
# Neither a spreadsheet's #N/A or #DIV/0! nor a column headed # is a comment.
_COMMENT = re.compile(r'\s*#(?!N/A|[A-Z/0]+[!?]|[,;\t])|"?sep=."?[,;\s]*$')
_WORD = re.compile(r"""[^\s#,;:|"'\[\]()]+(?:[\[(][^\])]*[\])])?""")
_PYTHON_FLOAT = re.compile(r"-?[0-9]+(?:\.[0-9]+|(?:\.[0-9]+)?e[+-][0-9]+)")


# The cell of each variable's value, the other names that have one, and how the cells were chosen.
Choice = tuple[list[Cell], list[str], str]


class Table(NamedTuple):
    """`ignored` names have a value but are not variables. `how` tells which cells were read."""

    point: list[Node]
    ignored: list[str]
    how: str
    note: str | None = None


def read(text: str, scope: Scope) -> Table:
    every = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(k, line) for k, line in every if not _COMMENT.match(line)]
    lines, note = _without_series_header(lines, len(scope.variables))
    known = set(scope.variables)
    readings: list[tuple[list[Cell], Table]] = []
    failures: list[tuple[tuple[int, int], InputError]] = []
    for delimiter, rows in splits(lines, known):
        rows = _respelt(rows, scope.variables)
        try:
            cells, ignored, how = _values(trimmed(rows), scope.variables, delimiter)
            if how == IN_ORDER:
                above = [(k, line) for k, line in every if k < cells[0].line]
                cells, how = _by_heading(cells, above, scope.variables)
            readings.append((cells, Table(point_in(cells, scope, delimiter), ignored, how, note)))
        except InputError as error:
            found = [cell for row in rows for cell in row]
            fit = sum(c.text in known for c in found), sum(c.is_numeral for c in found)
            failures.append((fit, error))
    if not readings:
        raise max(failures, key=lambda failure: failure[0])[1]
    for cells, _ in readings[1:]:
        for one, other in zip(readings[0][0], cells):
            if one.text != other.text:
                raise InputError(
                    f"line {one.line}: a value could be '{shorten(one.text)}' or "
                    f"'{shorten(other.text)}'; put each name and value on a line of its own"
                )
    return readings[0][1]


def _without_series_header(lines: Lines, size: int) -> tuple[Lines, str | None]:
    """pandas heads a series that has no name with ``0``, and writes a zero float as ``0.0``."""
    first, *values = [line.strip() for _, line in lines] or [""]
    if first != "0" or not values or not all(map(_PYTHON_FLOAT.fullmatch, values)):
        return lines, None
    lead = f"the 0 on line {lines[0][0]}"
    if len(values) == size:
        return lines[1:], f"In the solution file, {lead} is read as the header that pandas writes."
    if any(value.endswith(".0") for value in values):
        raise InputError(
            f"{len(values)} values for {size} variables, below the header 0 that pandas writes; "
            f"if {lead} is a value, write 0.0"
        )
    return lines, f"In the solution file, {lead} is read as a value, not as a header of pandas."


def _by_heading(
    cells: list[Cell], above: Lines, variables: Sequence[str]
) -> tuple[list[Cell], str]:
    """Values without names may have them in a comment, where ``numpy.savetxt`` puts a header."""
    spelling = {name.lower(): name for name in variables} | {name: name for name in variables}
    position = {name: i for i, name in enumerate(variables)}
    for number, line in reversed(above):
        words = [spelling.get(w) or spelling.get(w.lower(), w) for w in _WORD.findall(line)]
        if sorted(words) == sorted(variables):
            cell = dict(zip(words, cells))
            return [cell[name] for name in variables], f"by the names on line {number}"
        named = list(dict.fromkeys(position[word] for word in words if word in position))
        is_shifted = len(words) == len(cells) and any(words[i] != variables[i] for i in named)
        if named[1:] and (is_shifted or named != sorted(named)):
            raise InputError(
                f"line {number} names variables in another order than the model's; "
                "leave only the name of each value on that line"
            )
    return cells, IN_ORDER


def _respelt(rows: Grid, variables: Sequence[str]) -> Grid:
    """Forgive a name's case, unless the file has the exact name or two variables are alike."""
    texts = {cell.text for row in rows for cell in row}
    alike = Counter(name.lower() for name in variables)
    names = {v.lower(): v for v in variables if v not in texts and alike[v.lower()] == 1}
    return [[c._replace(text=names.get(c.text.lower(), c.text)) for c in row] for row in rows]


def _values(grid: Grid, variables: Sequence[str], delimiter: str) -> Choice:
    known, columns = set(variables), list(zip(*grid))

    def count(cells: Sequence[Cell]) -> int:
        return len(known.intersection(cell.text for cell in cells))

    row, column = max(grid, key=count), max(columns, key=count)
    is_one_line = len(columns) == 1 or (len(grid) == 1 and all(map(is_value, grid[0])))
    if is_one_line or not count(row):
        return _in_order(grid, variables, delimiter), [], IN_ORDER
    if count(column) > count(row) or (count(column) == count(row) and any(map(is_value, row))):
        return _by_name(grid, columns.index(column), variables)
    above = grid.index(row)
    # A title above the names is no value, but numbers there might be.
    top = above if not any(cell.is_numeral for cells in grid[:above] for cell in cells) else 0
    return _by_name(list(zip(*grid[top:])), above - top, variables)


def _by_name(records: Grid, key: int, variables: Sequence[str]) -> Choice:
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
        header, body = (header, body) if any(map(is_value, body[0])) else (body[0], body[1:])
    header = _with_index_column(header, key, body)
    fields = [j for j in range(len(body[0])) if j != key and any(r[j].text for r in body)]
    titled = [
        j for j, cell in enumerate(header) if j != key and cell.text.lower() in _VALUE_HEADERS
    ]
    if titled and len(fields) > 1:
        _require_width(header, key, [record for record in body if record[key].text in known])
    if titled := [j for j in titled if not body[0][j].is_padding]:
        fields = [j for j in titled if j in fields] or titled
    elif len(fields) > 1:
        fields = [
            j
            for j in fields
            if any(is_value(record[j]) for record in body)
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
            if is_value(name) or is_value(record[fields[0]]):
                others.append(name)
            continue
        if name.text in found:
            raise InputError(f"line {name.line}: '{name.text}' is given twice")
        found[name.text] = record[fields[0]]
    if missing := [name for name in variables if name not in found]:
        hint = f"; {_unknown(others[0], missing)}" if others else ""
        raise InputError(f"no value for {named(missing)}{hint}")
    # A value without a name may belong to the variable before it.
    for name in (name for name in others if not name.text or name.is_numeral):
        raise _unknown(name, [])
    title = header[fields[0]].text if header else ""
    how = "by name" + f", with the values under '{shorten(title)}'" * bool(title)
    return [found[name] for name in variables], [name.text for name in others], how


def _with_index_column(header: Sequence[Cell], key: int, records: Grid) -> Sequence[Cell]:
    """R, and pandas with index_label=False, write no heading at all for the column of names."""
    is_one_short = len(header) > 2 and header[-1].is_padding and not header[-2].is_padding
    if key or not is_one_short or any(record[-1].is_padding for record in records):
        return header
    if header[0].text.lower() in _NAME_HEADERS | _INDEX_HEADERS:
        return header
    return [header[0]._replace(text=""), *header[:-1]]


def _require_width(header: Sequence[Cell], key: int, records: Grid) -> None:
    """A heading picks the right field only where no field before it is missing or extra."""
    width = max(
        j for j, cell in enumerate(header, 1) if cell.text or (j == key + 1 and not cell.is_padding)
    )
    for record in records:
        if record[width - 1].is_padding or any(cell.text for cell in record[width:]):
            count = sum(not cell.is_padding for cell in record)
            raise InputError(
                f"line {record[0].line} has {count} fields, but the header on line "
                f"{header[0].line} has {width}; save the table as CSV, with every column headed"
            )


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
    top = next((k for k, row in enumerate(grid) if any(map(is_value, row))), None)
    if top is None:
        raise InputError(f"line {grid[-1][0].line}: expected numbers, or names with numbers")
    body = trimmed(grid[top:])
    if len(body[0]) > 1:
        names = [cell for cell in grid[top - 1] if cell.text] if top and len(body) == 1 else []
        if len(names) == len(body[0]):
            raise _unknown(names[0], variables)
        if body[0][0].text and not is_value(body[0][0]):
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
