"""Null spaces of large matrices, proved from both sides.

Floating point says where the null vectors lie. Elimination in that part alone finds them exactly.
With them divided out, `verified` proves the rest regular, so there are no others.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from scipy import sparse as sp

from verify.linear.bounds.bounded import Bounded, equilibrated
from verify.linear.bounds.verified import are_independent, is_definite_on_kernel
from verify.linear.exact.null_space import NullSpace, balance, eliminated, null_space
from verify.linear.guesses.dependent_columns import dependent_columns
from verify.linear.sparse import Matrix, Vector, add_to
from verify.scalars.number import ONE, is_rational, sign
from verify.scalars.traced import Monomial, Traced

_NEGLIGIBLE = 1e-12


def all_relations(vectors: Mapping[int, Vector]) -> NullSpace | None:
    """The weights w, by the vectors' keys, with Σ wᵢ vectorsᵢ = 0, if they are proved to be all."""
    keys, rows = list(vectors), list(vectors.values())
    width = 1 + max((max(row) for row in rows if row), default=0)
    suspects = [keys[k] for k in _dependent(Bounded.of(rows, width).T)]
    suspected = {i: vectors[i] for i in suspects}
    if (constant := _term_by_term(balance(suspected))) is not None:
        relations = null_space(constant, suspects)
        if _are_the_only(relations, vectors):
            return relations
    return relations if _are_the_only(relations := eliminated(suspected), vectors) else None


def _are_the_only(relations: NullSpace, vectors: Mapping[int, Vector]) -> bool:
    spare = set(relations.free)
    return are_independent([vector for i, vector in vectors.items() if i not in spare])


def flat_directions(A: Matrix, held: Matrix) -> Matrix | None:
    """A basis of the u with held·u = 0 and uᵀAu = 0, if A is proved semidefinite on that kernel.

    Where Su is a combination of the held rows, adding u to a direction in the kernel leaves its
    curvature unchanged. So the kernel is spanned by such u and a part where S must be definite.
    """
    if is_definite_on_kernel(A, held):
        return []
    size = len(A)
    fixed = {j for row in held if len(row) == 1 for j, a in row.items() if sign(a)}
    free = [j for j in range(size) if j not in fixed]
    rows = [row for row in held if not fixed.issuperset(row)]
    K = Bounded.of(A, size).symmetric_part().bordered(Bounded.of(rows, size))
    kept = np.array([*free, *range(size, size + len(rows))], int)
    columns = kept[_dependent(K.part(kept, kept))].tolist()
    if not columns or columns[0] >= size:
        return None
    equations = [e for i, e in _columns_of_saddle(A, rows, set(columns)).items() if i not in fixed]
    for attempt in (each for each in (_term_by_term(equations), equations) if each is not None):
        kernel = null_space(attempt, columns, lambda k: k < size)
        moving = [(k, j) for k, j in enumerate(kernel.free) if j < size]
        if moving and is_definite_on_kernel(A, [*held, *({j: ONE} for _, j in moving)]):
            return [{j: a for j, a in kernel[k].items() if j < size} for k, _ in moving]
    return None


def _term_by_term(equations: Matrix) -> Matrix | None:
    """Rational equations for those solutions that hold whatever the traced atoms' values are. They
    need no elimination in balls. None unless some entry is traced and the others are rational."""
    entries = [a for equation in equations for a in equation.values() if not is_rational(a)]
    if not entries or not all(isinstance(a, Traced) for a in entries):
        return None
    parts: dict[tuple[int, Monomial], Vector] = defaultdict(dict)
    for i, equation in enumerate(equations):
        for k, a in equation.items():
            for monomial, coefficient in cast(Traced, entries[0]).atoms.terms(a).items():
                parts[i, monomial][k] = coefficient
    return list(parts.values())


def _columns_of_saddle(A: Matrix, rows: Matrix, columns: set[int]) -> dict[int, Vector]:
    """Those columns of [A + Aᵀ rowsᵀ; rows 0], by row."""
    equations: dict[int, Vector] = {}
    for i, row in enumerate([*A, *rows]):
        if entries := {j: row[j] for j in columns.intersection(row)}:
            add_to(equations.setdefault(i, {}), entries, ONE)
        for j, a in row.items() if i in columns else ():
            add_to(equations.setdefault(j, {}), {i: a}, ONE)
    return equations


@np.errstate(all="ignore")
def _dependent(matrix: Bounded) -> Any:
    """An entry that may be zero is left out, since scaling could make it look large."""
    M = sp.csr_array(matrix.middle.multiply(abs(matrix.middle) > matrix.radius))
    return dependent_columns(equilibrated(M), _NEGLIGIBLE)
