"""SCIP's solution files, which leave out zeros."""

from verify.formats.solvers.listing import (
    Lines,
    Listing,
    entries,
    find,
    stated,
    unless_optimal,
    without_point,
)

_SOLVER = "SCIP"
_LAYOUT = r"(?P<name>.+?)\s+(?P<value>\S+)\s+\(obj:\S*\)"
# SCIP's readers move a nonlinear objective into a constraint on one of these.
_OWN = "quadobjvar|qmatrixvar|nlobjvar|objvar|objconstant"


def read(lines: Lines) -> Listing | None:
    trouble = unless_optimal(stated(lines[:1], "solution status: (.*)"))
    if find(lines[:2], "no solution available"):
        raise without_point(_SOLVER, trouble)
    if not (objective := find(lines[:2], r"objective value:\s+(\S+)")):
        return None
    rows = lines[objective[0] + 1 :]
    # People head their own lists of names and values in the same way.
    if rows and not find(rows, _LAYOUT):
        return None
    found = entries(rows, _LAYOUT, _SOLVER)
    return Listing(_SOLVER, found, objective[1], trouble, omits_zeros=True, own=_OWN)
