"""Gurobi's JSON solutions, which may leave out zeros. Its ``.sol`` files are plain tables."""

import json
import re

from verify.errors import InputError
from verify.formats.solvers.listing import Entry, Listing, SolverFile

# Gurobi gives each range of an MPS file a variable.
_RANGES = "MPS_Rg.*"
_STATUS = {"2": None, "3": "infeasible", "4": "infeasible or unbounded", "5": "unbounded"}


def read(file: SolverFile) -> Listing | None:
    if not file.lines[0][1].startswith("{"):
        return None
    text = "\n".join(line for _, line in file.lines)
    if not re.search(r'"SolutionInfo"\s*:', text):
        return None
    try:
        solution = json.loads(text, parse_float=str, parse_int=str)
        facts, variables = solution["SolutionInfo"], solution.get("Vars")
        status = _STATUS.get(facts["Status"], f"code {facts['Status']}")
        is_tagged = any("VTag" in variable for variable in variables or ())
        found = [
            Entry(f"entry {k} of Vars", str(variable["VarName"]), str(variable["X"]))
            for k, variable in enumerate(() if is_tagged else variables or (), 1)
        ]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError("this JSON solution of Gurobi is truncated or damaged") from None
    if "ObjVal" not in facts and "ObjNVal" not in facts:
        raise file.without_point(status)
    if is_tagged or (variables is None and solution.keys() != {"SolutionInfo"}):
        raise InputError("Gurobi lists only the tagged parts of this model; write a .sol file")
    return Listing(file.solver, found, facts.get("ObjVal"), status, omits_zeros=True, own=_RANGES)
