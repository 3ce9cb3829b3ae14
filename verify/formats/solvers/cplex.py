"""CPLEX's XML solutions. Of a pool of solutions, the first is read."""

from verify.errors import InputError
from verify.formats.solvers.listing import (
    Entry,
    Lines,
    Listing,
    find,
    unless_optimal,
    without_point,
)

_SOLVER = "CPLEX"


def read(lines: Lines) -> Listing | None:
    if not (lines[0][1].startswith("<") and find(lines[:4], r".*<CPLEXSolutions?\b.*")):
        return None
    from xml.etree import ElementTree

    # CPLEX declares no entities, and nested ones can expand without limit.
    if find(lines, r".*<!DOCTYPE.*"):
        raise InputError("a solution file of CPLEX has no DOCTYPE")
    try:
        root = ElementTree.fromstring("\n".join(line for _, line in lines))
    except ElementTree.ParseError:
        raise InputError("this solution file of CPLEX is truncated or damaged") from None
    solution = next(root.iter("CPLEXSolution"), root)
    facts = next(solution.iter("header"), solution).attrib
    trouble = unless_optimal(facts.get("solutionStatusString", "").removeprefix("integer "))
    found = [
        Entry(f"variable {k}", variable.get("name"), variable.get("value", ""))
        for k, variable in enumerate(solution.iter("variable"), 1)
    ]
    if not found:
        raise without_point(_SOLVER, trouble)
    # Level 3 is all the nonzero variables. Levels 2 and 4 leave out the continuous ones.
    omits_zeros = facts.get("writeLevel") == "3"
    return Listing(_SOLVER, found, facts.get("objectiveValue"), trouble, omits_zeros)
