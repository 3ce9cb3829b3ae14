"""Exact convex polyhedra and cones over the rationals."""

from polyhedra._cone import Cone
from polyhedra._face import Face
from polyhedra._lp import LPResult
from polyhedra._polyhedron import Generators, Polyhedron
from polyhedra._projection import EmptyError, Projection

__all__ = ["Cone", "EmptyError", "Face", "Generators", "LPResult", "Polyhedron", "Projection"]
