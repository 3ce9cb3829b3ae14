"""The files of ``glpsol -w`` and ``glpsol -o``, which HiGHS can write too."""

import re

from verify.errors import InputError
from verify.formats.solvers.listing import Entry, Listing, SolverFile

# By the kind of solution, what a column's line holds after its number. HiGHS may omit the status.
_RAW = {
    "bas": r"(?:[a-z]\s+)?(?P<value>\S+)\s+\S+",
    "ipt": r"(?P<value>\S+)\s+\S+",
    "mip": r"(?P<value>\S+)",
}
# The star marks an integer column.
_REPORTED = r"[0-9]+\s+(?P<name>\S+)\s+(?:(?:B|N[LUFS]|\*)\s+)?(?P<value>\S+).*"


def read(file: SolverFile) -> Listing | None:
    first = next((line for _, line in file.lines if line.split()[0] != "c"), "")
    if raw := re.match(r"s\s+(bas|ipt|mip)\s+[0-9]+\s+[0-9]+\s", first):
        columns = _raw
    elif first.startswith("Problem:") and file[:6].find(r"Non-zeros:\s+[0-9]+"):
        columns = _report
    else:
        return None
    status = file.stated(r"(?:c )?Status:\s+(?:INTEGER )?(.*)")
    if status == "UNDEFINED":
        raise file.without_point("undefined")
    objective = file.stated(r"(?:c )?Objective:.*\s(\S+) \(M..imum\)")
    found = columns(file, _RAW[raw[1]] if raw else _REPORTED)
    return Listing(file.solver, found, objective, status)


def _raw(file: SolverFile, layout: str) -> list[Entry]:
    file.require(r"e\b.*")
    columns = [(number, line) for number, line in file.lines if line.split()[0] == "j"]
    for k, (number, line) in enumerate(columns, 1):
        if line.split()[1:2] != [str(k)]:
            raise InputError(f"line {number}: expected the value of column {k}")
    return SolverFile(file.solver, columns).entries(rf"j\s+[0-9]+\s+{layout}")


def _report(file: SolverFile, layout: str) -> list[Entry]:
    body = file[file.require(r"No\.\s+Column name\s.*")[0] + 2 :]
    end, _ = body.require(r"Karush-Kuhn-Tucker.*|Integer feasibility.*|End of output")
    columns: list[tuple[int, str]] = []
    for number, line in body.lines[:end]:
        # A long name has its line to itself.
        if columns and len(columns[-1][1].split()) == 2:
            columns[-1] = number, f"{columns[-1][1]} {line}"
        else:
            columns.append((number, line))
    return SolverFile(file.solver, columns).entries(layout)
