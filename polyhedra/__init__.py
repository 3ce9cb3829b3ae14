"""Exact convex polyhedra and cones over the rationals, with no tolerance.

It needs only pycddlib and python-flint. Results are Fractions, and vectors are tuples. An input may
be an integer, a Fraction, a Decimal, text such as "1/3", a rational of SymPy or FLINT, or a float,
which means its shortest decimal. A matrix is a sequence of rows, or one of NumPy, SciPy, SymPy or
FLINT. An irrational or non-finite number, an exponent beyond ±10,000 and a wrong length raise a
ValueError that names the entry.

The generators come from cddlib, and there can be exponentially many. `generators`, `rays`, `polar`,
`normal_cone` and `from_generators` can pay that cost, and so do the faces of any set but a cone
with independent rows. Projection, linear programs, `dimension`, `span`, `facet_rows` and ``==`` do
not.
"""

from polyhedra._cone import Cone
from polyhedra._face import Face
from polyhedra._lp import LPResult
from polyhedra._polyhedron import Generators, Polyhedron
from polyhedra._projection import EmptyError, Projection

__all__ = ["Cone", "EmptyError", "Face", "Generators", "LPResult", "Polyhedron", "Projection"]
