"""CPLEX's XML solutions. Of a pool of solutions, the first is read."""

from verify.errors import InputError
from verify.formats.solvers.listing import Entry, Listing, SolverFile


def read(file: SolverFile) -> Listing | None:
    if not (file.lines[0][1].startswith("<") and file[:4].find(r".*<CPLEXSolutions?\b.*")):
        return None
    from xml.etree import ElementTree

    # CPLEX declares no entities, and nested ones can expand without limit.
    if file.find(r".*<!DOCTYPE.*"):
        raise InputError("a solution file of CPLEX has no DOCTYPE")
    try:
        root = ElementTree.fromstring("\n".join(line for _, line in file.lines))
    except ElementTree.ParseError:
        raise InputError("this solution file of CPLEX is truncated or damaged") from None
    solution = next(root.iter("CPLEXSolution"), root)
    facts = next(solution.iter("header"), solution).attrib
    status = facts.get("solutionStatusString", "").removeprefix("integer ")
    found = [
        Entry(f"variable {k}", variable.get("name"), variable.get("value", ""))
        for k, variable in enumerate(solution.iter("variable"), 1)
    ]
    if not found:
        raise file.without_point(status)
    # Level 3 is all the nonzero variables. Levels 2 and 4 leave out the continuous ones.
    omits_zeros = facts.get("writeLevel") == "3"
    return Listing(file.solver, found, facts.get("objectiveValue"), status, omits_zeros)
