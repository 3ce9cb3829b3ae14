"""CVXPY's second-order, exponential and power cones, each as one inequality."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from verify.expression import graph
from verify.expression.graph import Node, call
from verify.formats.cvxpy import kinks
from verify.formats.cvxpy.affine import on_nodes
from verify.formats.cvxpy.leaves import Index
from verify.formats.cvxpy.squares import kind
from verify.model.function import split


def second_order(cone: Any, read: Callable[[Any], Any]) -> tuple[Any, Any]:
    """The norms and their bounds. The rotated cone ‖x‖² ≤ 2tu is ‖(x, t − u/2)‖ ≤ t + u/2."""
    t, *rotation, X = map(read, cone.args)
    groups = (X.T if cone.axis == 0 else X).reshape(t.size, -1)
    for u in rotation:
        gaps, t = (on_nodes(lambda a, b, c=c: a + b / c, t, u.reshape(t.shape)) for c in (-2, 2))
        groups = np.column_stack([groups, gaps.ravel()])
    norms = np.array([split(kinks.norm(f.node() for f in g)) for g in groups], object)
    shape = t.shape if t.size > 1 else ()
    return norms.reshape(shape), t.reshape(shape)


def rows(cone: Any, read: Callable[[Any], Any]) -> Iterator[tuple[Index, Node]]:
    """For each cone, its index and a function that is at most zero on it."""
    *others, z = args = [*map(read, cone.args)]
    if kind(cone) == "ExpCone":
        return ((at, _exponential(*(a[at].node() for a in args))) for at in np.ndindex(z.shape))
    alpha = read(cone.alpha)
    if kind(cone) == "PowConeND":
        W, alpha = ((a.T if cone.axis == 0 else a).reshape(z.size, -1) for a in (args[0], alpha))
        weights = [_adding_up([f.node() for f in row]) for row in alpha]
    else:
        W = np.stack([a.ravel() for a in others], 1)
        weights = [[f.node(), 1 - f.node()] for f in alpha.flat]
    return (
        (at, kinks.term("pow_cone", [head.node(), *(f.node() for f in bases), *w]))
        for at, head, bases, w in zip(np.ndindex(z.shape if z.size > 1 else ()), z.flat, W, weights)
    )


def _adding_up(weights: list[Node]) -> list[Node]:
    """In floats, three thirds fall short of one, and the set would be no cone."""
    return [w / graph.add(weights) for w in weights]


def _exponential(x: Node, y: Node, z: Node) -> Node:
    """With a positive number for y, no flat face is within reach."""
    if y.op == "num" and y.value > 0:
        return y * call("exp", x / y) - z
    return kinks.term("exp_cone", [x, y, z])
