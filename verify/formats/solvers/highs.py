"""HiGHS's raw, sparse, pretty and old styles. Its other two styles are GLPK's."""

import re

from verify.formats.solvers.listing import (
    Lines,
    Listing,
    cut_short,
    entries,
    find,
    stated,
    unless_optimal,
    without_point,
)

_SOLVER = "HiGHS"
_PRETTY = re.compile(r"Index\s+Status\s+Lower\s+Upper\s+Primal\s+Dual(\s+Type)?(\s+Name)?")
_NUMBER = r"[-+]?(?:[0-9.]+(?:e[-+]?[0-9]+)?|inf|nan)"


def read(lines: Lines) -> Listing | None:
    if lines[0][1] == "Model status":
        return _raw(lines)
    if lines[1:] and lines[0][1] == "Columns" and (heading := _PRETTY.fullmatch(lines[1][1])):
        return _pretty(lines, has_names=bool(heading[2]))
    if old := re.match(r"([0-9]{1,9}) [0-9]+ : Number of columns and rows", lines[0][1]):
        return _old(lines, int(old[1]))
    return None


def _raw(lines: Lines) -> Listing:
    primal = find(lines, "# Primal solution values")
    if not primal or len(lines) < primal[0] + 2:
        raise cut_short(_SOLVER)
    trouble = unless_optimal(lines[1][1])
    if lines[primal[0] + 1][1] == "None":
        raise without_point(_SOLVER, trouble)
    if not (heading := find(lines, r"# Columns (-?[0-9]{1,9})(?: sparse)?")):
        raise cut_short(_SOLVER)
    # The sparse style has minus the number of nonzeros, and an index after each.
    start, count, is_sparse = heading[0] + 1, abs(int(heading[1])), int(heading[1]) <= 0
    if len(lines) < start + count + (not is_sparse):
        raise cut_short(_SOLVER)
    layout = r"(?:NoName\s+|(?P<name>.+?)\s+)?(?P<value>\S+)"
    if is_sparse:
        layout = r"(?P<name>.+?)\s+(?P<value>\S+)\s+[0-9]+"
    found = entries(lines[start : start + count], layout, _SOLVER)
    return Listing(_SOLVER, found, stated(lines, r"Objective (\S+)"), trouble, is_sparse)


def _pretty(lines: Lines, has_names: bool) -> Listing:
    if not (end := find(lines, "Rows")):
        raise cut_short(_SOLVER)
    trouble = unless_optimal(stated(lines, "Model status: (.*)"))
    # The status is blank without a basis, the dual without duals, and the type for an LP.
    bounds = rf"[0-9]+\s+(?:[A-Z]{{2}}\s+)?{_NUMBER}\s+{_NUMBER}"
    name = r"\s+(?:(?:Continuous|Integer|Semi-conts|Semi-int)\s+)?(?P<name>.+)" * has_names
    if re.fullmatch(bounds + r"\s+[^-0-9\s].*" * has_names, lines[2][1]):
        raise without_point(_SOLVER, trouble)
    layout = rf"{bounds}\s+(?P<value>{_NUMBER})(?:\s+{_NUMBER})?{name}"
    found = entries(lines[2 : end[0]], layout, _SOLVER)
    return Listing(_SOLVER, found, stated(lines, r"Objective value: (\S+)"), trouble)


def _old(lines: Lines, count: int) -> Listing:
    if find(lines, "F Primal solution"):
        raise without_point(_SOLVER)
    if not (start := find(lines, "Columns")) or len(lines) < start[0] + count + 2:
        raise cut_short(_SOLVER)
    rows = lines[start[0] + 1 :][:count]
    return Listing(_SOLVER, entries(rows, r"(?P<value>\S+)(?:\s+\S+){0,2}", _SOLVER))
