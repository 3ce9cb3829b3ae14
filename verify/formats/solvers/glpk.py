"""The files of ``glpsol -w`` and ``glpsol -o``, which HiGHS can write too."""

import re

from verify.errors import InputError
from verify.formats.solvers.listing import (
    Entry,
    Lines,
    Listing,
    cut_short,
    entries,
    find,
    stated,
    unless_optimal,
    without_point,
)

_SOLVER = "GLPK"
# By the kind of solution, what a column's line holds after its number. HiGHS may omit the status.
_RAW = {
    "bas": r"(?:[a-z]\s+)?(?P<value>\S+)\s+\S+",
    "ipt": r"(?P<value>\S+)\s+\S+",
    "mip": r"(?P<value>\S+)",
}
# The star marks an integer column.
_REPORTED = r"[0-9]+\s+(?P<name>\S+)\s+(?:(?:B|N[LUFS]|\*)\s+)?(?P<value>\S+).*"


def read(lines: Lines) -> Listing | None:
    first = next((line for _, line in lines if line.split()[0] != "c"), "")
    if raw := re.match(r"s\s+(bas|ipt|mip)\s+[0-9]+\s+[0-9]+\s", first):
        columns = _raw
    elif first.startswith("Problem:") and find(lines[:6], r"Non-zeros:\s+[0-9]+"):
        columns = _report
    else:
        return None
    status = stated(lines, r"(?:c )?Status:\s+(?:INTEGER )?(.*)")
    if status == "UNDEFINED":
        raise without_point(_SOLVER, "undefined")
    objective = stated(lines, r"(?:c )?Objective:.*\s(\S+) \(M..imum\)")
    found = columns(lines, _RAW[raw[1]] if raw else _REPORTED)
    return Listing(_SOLVER, found, objective, unless_optimal(status))


def _raw(lines: Lines, layout: str) -> list[Entry]:
    if not find(lines, r"e\b.*"):
        raise cut_short(_SOLVER)
    columns = [(number, line) for number, line in lines if line.split()[0] == "j"]
    for k, (number, line) in enumerate(columns, 1):
        if line.split()[1:2] != [str(k)]:
            raise InputError(f"line {number}: expected the value of column {k}")
    return entries(columns, rf"j\s+[0-9]+\s+{layout}", _SOLVER)


def _report(lines: Lines, layout: str) -> list[Entry]:
    heading = find(lines, r"No\.\s+Column name\s.*")
    body = lines[heading[0] + 2 :] if heading else []
    if not (end := find(body, r"Karush-Kuhn-Tucker.*|Integer feasibility.*|End of output")):
        raise cut_short(_SOLVER)
    columns: list[tuple[int, str]] = []
    for number, line in body[: end[0]]:
        # A long name has its line to itself.
        if columns and len(columns[-1][1].split()) == 2:
            columns[-1] = number, f"{columns[-1][1]} {line}"
        else:
            columns.append((number, line))
    return entries(columns, layout, _SOLVER)
