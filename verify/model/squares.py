"""Sums of squares of affine functions as quadratic data."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from flint import fmpq

from verify.expression import graph
from verify.linear.sparse import Vector
from verify.model.function import (
    MAX_EXPANSION,
    Function,
    is_square,
    split,
    weighted_parts,
    weighted_sum,
)
from verify.scalars.number import ONE, ZERO

CONSTANT = -1


def expanded(f: Function) -> Function:
    """With the squares that were left as formulas multiplied out, unless the matrix is huge."""
    squares: dict[fmpq, list[Function]] = {}
    others = []
    for node, weight in weighted_parts(f.rest) if f.rest else ():
        if is_square(node) and weight:
            squares.setdefault(weight, []).append(split(node.args[0]))
        else:
            others.append(node * weight)
    used = set[int]().union(*(g.linear for group in squares.values() for g in group))
    if not 0 < len(used) ** 2 <= MAX_EXPANSION:
        return f
    parts = [replace(f, rest=graph.add(others) if others else None)]
    parts += [squared(group, weight) for weight, group in squares.items()]
    return total(parts)


def total(parts: Iterable[Function]) -> Function:
    """A lone quadratic part is shared, not copied."""
    parts = list(parts)
    quadratic = [f.Q for f in parts if f.Q]
    if len(quadratic) != 1:
        return weighted_sum((ONE, f) for f in parts)
    return replace(weighted_sum((ONE, replace(f, Q={})) for f in parts), Q=quadratic[0])


def squared(entries: Sequence[Function], weight: fmpq) -> Function:
    """weight·Σ entry², of the entries' rational affine parts."""
    # A small problem is audited without NumPy.
    from verify.linear.gram import gram

    used = sorted({i for f in entries for i in f.linear})
    local, rows = {i: k for k, i in enumerate(used)}, []
    for f in entries:
        rows.append({local[i]: a for i, a in f.linear.items()})
        rows[-1].update({len(used): f.constant} if f.constant else {})
    keys, G = [*used, CONSTANT], gram(rows, len(used) + 1, 2 * weight)
    return from_gram({i: {keys[k]: q for k, q in row.items()} for i, row in zip(keys, G)})


def from_gram(G: dict[int, Vector]) -> Function:
    """½zᵀGz, where z is x with a 1 at the index CONSTANT. G is used up."""
    linear = G.pop(CONSTANT)
    for row in G.values():
        row.pop(CONSTANT, None)
    return Function(linear.pop(CONSTANT, ZERO) / 2, linear, {i: row for i, row in G.items() if row})
