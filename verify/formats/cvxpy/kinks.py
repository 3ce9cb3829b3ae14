"""Nested kinked atoms are flattened where that is exact, since each level costs an unknown."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from verify.convex.catalogue import DEFINITIONS
from verify.expression import graph
from verify.expression.graph import Node
from verify.model.terms import separate


def term(name: str, args: Iterable[Node], *settings: Node) -> Node:
    return DEFINITIONS[name](*args, *settings)


def maximum(args: Iterable[Node]) -> Node:
    """The pieces of an inner abs or max join the outer ones."""
    pieces = [piece for arg in args for piece in _pieces(arg)]
    numbers = [piece.value for piece in pieces if piece.op == "num"]
    pieces = [piece for piece in pieces if piece.op != "num"]
    pieces += [graph.num(max(numbers))] if numbers else []
    return term("max", pieces) if pieces[1:] else pieces[0]


def norm(args: Iterable[Node]) -> Node:
    """Under a norm, an abs is its argument and an inner norm is its entries."""
    entries = [entry for arg in args for entry in (arg.args if _is_size(arg) else [arg])]
    return term("norm" if entries[1:] else "abs", entries)


def pnorm(args: Iterable[Node], p: Node) -> Node:
    entries = [arg.args[0] if arg.op == "abs" and p.value > 1 else arg for arg in args]
    return term("pnorm", entries, p) if entries[1:] or p.value < 1 else term("abs", entries)


def count(k: float) -> Node:
    """The k of a ranked sum. CVXPY's cvar computes it in floats, as in 5.000000000000004."""
    near = Fraction(float(k)).limit_denominator(10_000)
    return graph.num(near if abs(near - k) <= 1e-12 * k else k)


def sum_largest(args: Sequence[Node], k: Node) -> Node:
    """The k largest sizes are the k largest of the entries and their negatives, and the k
    largest positive parts are those of the entries and k zeros."""
    if k.value >= len(args):
        return graph.add(args)
    if k.value <= 1:
        return k * maximum(args)
    if all(arg.op == "abs" for arg in args):
        args = [side * arg.args[0] for side in (1, -1) for arg in args]
    elif all(map(_is_positive_part, args)):
        args = [*(arg.args[0] for arg in args), *[graph.num(0)] * int(k.value.ceil())]
    return term("sum_largest", args, k)


def dotsort(args: Sequence[Node], weights: Sequence[Node]) -> Node:
    """Missing weights are zero."""
    if all(arg.op == "abs" for arg in args) and all(w.value >= 0 for w in weights):
        args = [side * arg.args[0] for side in (1, -1) for arg in args]
    return term("dotsort", [*args, *weights, *[graph.num(0)] * (len(args) - len(weights))])


def square(t: Node) -> Node:
    """The square of a norm is smooth, and that of a positive part is a term of its own."""
    if t.op == "mul" and t.args[0].op == "num":
        return t.args[0] ** 2 * square(t.args[1])
    if _is_size(t):
        return graph.add(entry**2 for entry in t.args)
    if _is_positive_part(t):
        return DEFINITIONS["squared_hinge"](t.args[0])
    return t**2


def _is_positive_part(t: Node) -> bool:
    return t.op == "max" and len(t.args) == 2 and t.args[1].op == "num" and not t.args[1].value


def _is_size(t: Node) -> bool:
    return t.op in ("abs", "norm")


def _pieces(t: Node) -> list[Node]:
    smooth, terms = separate(t)
    if len(terms) == 1:
        [(weight, inner)] = terms
        if weight.op == "num" and weight.value > 0 and inner.op in ("abs", "max"):
            pieces = inner.args if inner.op == "max" else (inner.args[0], -inner.args[0])
            return [smooth + weight * piece for piece in pieces]
    return [t]
