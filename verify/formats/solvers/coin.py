"""The solution files of CBC and CLP, which leave out zeros in all but small models."""

import re

from verify.formats.solvers.listing import Listing, SolverFile

_HEADING = re.compile(r"([A-Z][\w ()-]*?) - objective value\s+([-+]?[0-9]\S*)")
# Two stars mark a value outside its bounds. The last field is the reduced cost.
_LAYOUT = r"(?:\*\*\s*)?[0-9]{1,9}\s+(?P<name>.+?)\s+(?P<value>\S+)\s+[-+]?[0-9.]\S*"


def read(file: SolverFile) -> Listing | None:
    if not (heading := _HEADING.fullmatch(file.lines[0][1])):
        return None
    found = file[1:].entries(_LAYOUT)
    # If rows are printed they come first, and may share names with the columns.
    indices = [int(line.lstrip("*").split()[0]) for _, line in file.lines[1:]]
    first = next((k for k in range(1, len(found)) if indices[k] <= indices[k - 1]), 0)
    listing = Listing(file.solver, found[first:], heading[2], heading[1], omits_zeros=True)
    listing.indices = () if first else indices
    return listing
