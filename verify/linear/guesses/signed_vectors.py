"""Null vectors with given signs, in floating point. Nothing here is a proof."""

from collections import defaultdict
from collections.abc import Mapping, Set

import numpy as np

from verify.errors import Undecided
from verify.linear.guesses.ranks import NearNullSpace, Row, combined, null_basis


def largest_support(null: NearNullSpace, signed: Set[int]) -> Row:
    """A null vector that is positive in as many signed columns as can be, and zero in the rest."""
    if not (rows := _entries(null, signed)):
        return {}
    # Each signed entry is t + r with 0 <= t <= 1 and r >= 0, and the sum of the t is maximised.
    count = len(null.basis)
    t, r = ({j: count + 2 * i + k for i, j in enumerate(rows)} for k in (0, 1))
    equations = [row | {t[j]: -1.0, r[j]: -1.0} for j, row in rows.items()]
    cost, upper = dict.fromkeys(t.values(), -1.0), dict.fromkeys(t.values(), 1.0)
    values = _solved(equations, [0.0] * len(rows), count, cost, upper)
    if values is None:
        raise Undecided("a linear program on the null space is too badly conditioned")
    if all(values[k] < 0.5 for k in t.values()):
        return {}
    found = combined(null.basis, {k: w for k, w in values.items() if k < count and w})
    return {j: a for j, a in found.items() if j not in t or values[t[j]] > 0.5}


def extreme_ray(null: NearNullSpace, signed: Set[int]) -> Row:
    """A null vector of minimal support that is nonnegative in the signed columns, and not zero."""
    for vector in sorted(null.basis, key=len):
        if len(signs := {np.sign(vector[j]) for j in vector.keys() & signed}) == 1:
            return combined([vector], {0: float(signs.pop())})
    rows, count = _entries(null, signed), len(null.basis)
    r = {j: count + i for i, j in enumerate(rows)}
    equations = [*(row | {r[j]: -1.0} for j, row in rows.items()), dict.fromkeys(r.values(), 1.0)]
    values = _solved(equations, [0.0] * len(rows) + [1.0], count, {}, {}) if rows else None
    if values is None:
        return {}
    found = combined(null.basis, {k: w for k, w in values.items() if k < count and w})
    return {j: a for j, a in found.items() if j not in r or values[r[j]] > 1e-9}


def in_cone(null: NearNullSpace, signed: Set[int]) -> Row:
    """A null vector that is nonnegative in the signed columns, and zero only where all are."""
    from scipy import sparse as sp

    inner, count = largest_support(null, signed), len(null.basis)
    zeros = [row for j, row in _entries(null, signed).items() if j not in inner]
    held = sp.lil_array((len(zeros), count))
    for i, row in enumerate(zeros):
        held[i, list(row)] = list(row.values())
    free = null_basis(held.tocsr())
    weights = dict(enumerate(np.random.default_rng(0).uniform(1, 2, len(free)).tolist()))
    generic = combined(null.basis, combined(free, weights))
    needed = max((-generic.get(j, 0.0) / inner[j] for j in inner.keys() & signed), default=0)
    return combined([generic, inner], {0: 1.0, 1: 1 + 2 * max(needed, 0)})


def _entries(null: NearNullSpace, signed: Set[int]) -> dict[int, Row]:
    """Each signed column as a form in the weights of the basis, with a largest entry of 1."""
    rows: dict[int, Row] = defaultdict(dict)
    for k, vector in enumerate(null.basis):
        for j in vector.keys() & signed:
            rows[j][k] = vector[j]
    sizes = {j: max(map(abs, row.values())) for j, row in rows.items()}
    return {j: {k: a / sizes[j] for k, a in row.items()} for j, row in sorted(rows.items())}


def _solved(
    equations: list[Row], right: list[float], count: int, cost: Row, upper: Row
) -> Mapping[int, float] | None:
    """The first `count` columns are free, and the others nonnegative."""
    from verify.linear.guesses.highs import Simplex

    columns = sorted({k for row in equations for k in row})
    program = Simplex(equations, columns)
    program.constrain(right, {k: 0.0 for k in columns if k >= count}, upper)
    if program.minimise(cost) != "optimal":
        program.restart()
        if program.minimise(cost) != "optimal":
            return None
    return program.values()
