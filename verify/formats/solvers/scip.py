"""SCIP's solution files, which leave out zeros."""

from verify.formats.solvers.listing import Listing, SolverFile

_LAYOUT = r"(?P<name>.+?)\s+(?P<value>\S+)\s+\(obj:\S*\)"
# SCIP's readers move a nonlinear objective into a constraint on one of these, and give each
# indicator constraint a slack.
_OWN = "quadobjvar|qmatrixvar|nlobjvar|objvar|objconstant|indslack_.*"


def read(file: SolverFile) -> Listing | None:
    status = file[:1].stated("solution status: (.*)")
    if file[:2].find("no solution available"):
        raise file.without_point(status)
    if not (objective := file[:2].find(r"objective value:\s+(\S+)")):
        return None
    rows = file[objective[0] + 1 :]
    # People head their own lists of names and values in the same way.
    if rows.lines and not rows.find(_LAYOUT):
        return None
    found = rows.entries(_LAYOUT)
    return Listing(file.solver, found, objective[1], status, omits_zeros=True, own=_OWN)
