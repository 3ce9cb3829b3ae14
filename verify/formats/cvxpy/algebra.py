"""Arithmetic on the entries of CVXPY's arrays, which keeps rational parts as sparse data."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from flint import fmpq

from verify.expression import graph
from verify.formats.cvxpy import kinks
from verify.linear.gram import gram
from verify.linear.sparse import Vector
from verify.model.function import MAX_EXPANSION, Function, affine_product, split, weighted_sum
from verify.scalars.number import ONE, ZERO

CONSTANT = -1


def is_number(f: Function) -> bool:
    return not (f.linear or f.Q or f.rest)


def times(weight: fmpq, f: Function) -> Function:
    return f if weight == 1 else weighted_sum([(weight, f)]) if weight else Function()


def total(parts: Iterable[Function]) -> Function:
    """A lone quadratic part is shared, not copied."""
    parts = list(parts)
    quadratic = [f.Q for f in parts if f.Q]
    if len(quadratic) != 1:
        return weighted_sum((ONE, f) for f in parts)
    return replace(weighted_sum((ONE, replace(f, Q={})) for f in parts), Q=quadratic[0])


def _is_shifted_affine(f: Function) -> bool:
    """Whether parameters enter only the constant term."""
    return not f.Q and not (f.rest and f.rest.degree)


def product(a: Function, b: Function) -> Function:
    if is_number(a) or is_number(b):
        return times(a.constant, b) if is_number(a) else times(b.constant, a)
    is_small = 0 < len(a.linear) * len(b.linear) <= MAX_EXPANSION
    if not (is_small and _is_shifted_affine(a) and _is_shifted_affine(b)):
        return split(a.node() * b.node())
    rests = [a.rest * b.node()] if a.rest else []
    rests += [b.rest * replace(a, rest=None).node()] if b.rest else []
    return replace(affine_product(a, b), rest=graph.add(rests) if rests else None)


def sum_of_squares(entries: Sequence[Function], weight: fmpq = ONE) -> Function:
    affine = [f for f in entries if _is_shifted_affine(f)]
    used = sorted({i for f in affine for i in f.linear})
    if min(sum(len(f.linear) ** 2 for f in affine), len(used) ** 2) > MAX_EXPANSION:
        return Function(rest=weight * graph.add(kinks.square(f.node()) for f in entries))
    others = [kinks.square(f.node()) for f in entries if not _is_shifted_affine(f)]
    others += [f.rest * (2 * replace(f, rest=None).node() + f.rest) for f in affine if f.rest]
    local, rows = {i: k for k, i in enumerate(used)}, []
    for f in affine:
        rows.append({local[i]: a for i, a in f.linear.items()})
        rows[-1].update({len(used): f.constant} if f.constant else {})
    keys, G = [*used, CONSTANT], gram(rows, len(used) + 1, 2 * weight)
    expanded = from_gram({i: {keys[k]: q for k, q in row.items()} for i, row in zip(keys, G)})
    return total([expanded, split(weight * graph.add(others))])


def from_gram(G: dict[int, Vector]) -> Function:
    """½zᵀGz, where z is x with a 1 at the index CONSTANT. G is used up."""
    linear = G.pop(CONSTANT)
    for row in G.values():
        row.pop(CONSTANT, None)
    return Function(linear.pop(CONSTANT, ZERO) / 2, linear, {i: row for i, row in G.items() if row})
