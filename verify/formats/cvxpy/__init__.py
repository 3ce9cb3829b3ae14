"""CVXPY problems, read from the user's expressions and not from a canonical form."""

from verify.formats.cvxpy.model import from_cvxpy

__all__ = ["from_cvxpy"]
