"""CPLEX LP files, as CPLEX, Gurobi, HiGHS, SCIP, GLPK, PuLP and Pyomo write them."""

from verify.formats.lp.reader import read

__all__ = ["read"]
