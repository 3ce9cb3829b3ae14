"""Arithmetic on the entries of CVXPY's arrays, which keeps rational parts as sparse data."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from verify.expression import graph
from verify.formats.cvxpy import kinks
from verify.model.function import (
    MAX_EXPANSION,
    Function,
    affine_product,
    outgrows_data,
    split,
    weighted_sum,
)
from verify.model.squares import squared, total


def is_number(f: Function) -> bool:
    return not (f.linear or f.Q or f.rest)


def is_variable(f: Function) -> bool:
    return not (f.constant or f.Q or f.rest) and list(f.linear.values()) == [1]


def times(weight: fmpq, f: Function) -> Function:
    return f if weight == 1 else weighted_sum([(weight, f)]) if weight else Function()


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


def sum_of_squares(entries: Sequence[Function], weight: fmpq, is_cost: bool = False) -> Function:
    """Only in a term that `is_cost` can wide entries get unknowns of their own later."""
    affine = [f for f in entries if _is_shifted_affine(f)]
    used, widths = {i for f in affine for i in f.linear}, [len(f.linear) for f in affine]
    is_huge = min(sum(w * w for w in widths), len(used) ** 2) > MAX_EXPANSION
    if is_huge or (is_cost and outgrows_data(widths) and not any(f.rest for f in affine)):
        return Function(rest=weight * graph.add(kinks.square(f.node()) for f in entries))
    others = [kinks.square(f.node()) for f in entries if not _is_shifted_affine(f)]
    others += [f.rest * (2 * replace(f, rest=None).node() + f.rest) for f in affine if f.rest]
    return total([squared(affine, weight), split(weight * graph.add(others))])
