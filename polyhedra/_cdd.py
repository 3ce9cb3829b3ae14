"""The only door to pycddlib. It uses `cdd.gmp` alone: floating-point cdd can drop facets."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import cdd
import cdd.gmp

from polyhedra._linear import negated
from polyhedra._numbers import ZERO, Rows, Vector

_LOCK = threading.Lock()


@contextmanager
def _long_numbers() -> Iterator[None]:
    """pycddlib passes numbers as decimal text, which Python refuses beyond 4300 digits."""
    with _LOCK:
        limit = sys.get_int_max_str_digits()
        sys.set_int_max_str_digits(0)
        try:
            yield
        finally:
            sys.set_int_max_str_digits(limit)


@_long_numbers()
def extreme_rays(A: Sequence[Vector]) -> Rows:
    """The extreme rays of {x : A x <= 0}, which must be pointed."""
    inequalities = cdd.gmp.matrix_from_array(
        [(ZERO, *negated(row)) for row in A], rep_type=cdd.RepType.INEQUALITY
    )
    generators = cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(inequalities))
    return tuple(tuple(row[1:]) for row in generators.array if not row[0])


@_long_numbers()
def maximize(c: Vector, A: Rows, b: Vector) -> tuple[Vector, Vector] | None:
    """A maximiser of c·x over A x <= b and its multipliers, or None if there is none."""
    rows = [(bound, *negated(row)) for row, bound in zip(A, b)]
    program = cdd.gmp.linprog_from_array([*rows, (ZERO, *c)], cdd.LPObjType.MAX)
    cdd.gmp.linprog_solve(program)
    if program.status != cdd.LPStatusType.OPTIMAL:
        return None
    multipliers = dict(program.dual_solution)
    return tuple(program.primal_solution), tuple(multipliers.get(i, ZERO) for i in range(len(A)))
