"""Solvers' own solution files. A reader returns None for text that is not in its format."""

from verify.formats.solvers import coin, cplex, glpk, gurobi, highs, scip
from verify.formats.solvers.listing import Listing

_READERS = (highs.read, coin.read, glpk.read, scip.read, gurobi.read, cplex.read)


def recognise(text: str) -> Listing | None:
    every = enumerate(map(str.strip, text.replace("\xa0", " ").split("\n")), 1)
    lines = [(number, line) for number, line in every if line]
    return next(filter(None, (read(lines) for read in _READERS)), None) if lines else None
