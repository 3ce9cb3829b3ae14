"""HiGHS's raw, sparse, pretty and old styles. Its other two styles are GLPK's."""

import re

from verify.formats.solvers.listing import Listing, SolverFile

_PRETTY = re.compile(r"Index\s+Status\s+Lower\s+Upper\s+Primal\s+Dual(\s+Type)?(\s+Name)?")
_COLUMNS = r"# Columns (-?[0-9]{1,9})(?: sparse)?"
_NUMBER = r"[-+]?(?:[0-9.]+(?:e[-+]?[0-9]+)?|inf|nan)"


def read(file: SolverFile) -> Listing | None:
    first = file.lines[0][1]
    if first == "Model status":
        return _raw(file)
    if first == "Columns" and file.lines[1:] and (heading := _PRETTY.fullmatch(file.lines[1][1])):
        return _pretty(file, has_names=bool(heading[2]))
    if old := re.match(r"([0-9]{1,9}) [0-9]+ : Number of columns and rows", first):
        return _old(file, int(old[1]))
    return None


def _raw(file: SolverFile) -> Listing:
    primal, _ = file.require("# Primal solution values", followed_by=1)
    status = file.lines[1][1]
    if file.lines[primal + 1][1] == "None":
        raise file.without_point(status)
    # The sparse style has minus the number of nonzeros, and an index after each.
    size = int(file.require(_COLUMNS)[1])
    count, is_sparse = abs(size), size <= 0
    heading, _ = file.require(_COLUMNS, followed_by=count + (not is_sparse))
    layout = r"(?:NoName\s+|(?P<name>.+?)\s+)?(?P<value>\S+)"
    if is_sparse:
        layout = r"(?P<name>.+?)\s+(?P<value>\S+)\s+[0-9]+"
    found = file[heading + 1 :][:count].entries(layout)
    return Listing(file.solver, found, file.stated(r"Objective (\S+)"), status, is_sparse)


def _pretty(file: SolverFile, has_names: bool) -> Listing:
    end, _ = file.require("Rows")
    status = file.stated("Model status: (.*)")
    # The status is blank without a basis, the dual without duals, and the type for an LP.
    bounds = rf"[0-9]+\s+(?:[A-Z]{{2}}\s+)?{_NUMBER}\s+{_NUMBER}"
    name = r"\s+(?:(?:Continuous|Integer|Semi-conts|Semi-int)\s+)?(?P<name>.+)" * has_names
    if re.fullmatch(bounds + r"\s+[^-0-9\s].*" * has_names, file.lines[2][1]):
        raise file.without_point(status)
    layout = rf"{bounds}\s+(?P<value>{_NUMBER})(?:\s+{_NUMBER})?{name}"
    found = file[2:end].entries(layout)
    return Listing(file.solver, found, file.stated(r"Objective value: (\S+)"), status)


def _old(file: SolverFile, count: int) -> Listing:
    if file.find("F Primal solution"):
        raise file.without_point()
    heading, _ = file.require("Columns", followed_by=count + 1)
    rows = file[heading + 1 :][:count]
    return Listing(file.solver, rows.entries(r"(?P<value>\S+)(?:\s+\S+){0,2}"))
