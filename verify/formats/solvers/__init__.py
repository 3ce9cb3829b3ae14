"""Solvers' own solution files. A reader returns None for text that is not in its format."""

from verify.formats.solvers import coin, cplex, glpk, gurobi, highs, scip
from verify.formats.solvers.listing import Listing, SolverFile

_READERS = {
    "HiGHS": highs.read,
    "CBC or CLP": coin.read,
    "GLPK": glpk.read,
    "SCIP": scip.read,
    "Gurobi": gurobi.read,
    "CPLEX": cplex.read,
}


def recognise(text: str) -> Listing | None:
    every = enumerate(map(str.strip, text.replace("\xa0", " ").split("\n")), 1)
    lines = [(number, line) for number, line in every if line]
    found = (read(SolverFile(solver, lines)) for solver, read in _READERS.items())
    return next(filter(None, found), None) if lines else None
