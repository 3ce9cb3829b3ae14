"""CVXPY lets data be infinite, which makes sense only where it lifts a bound.

Infinity is carried through the arithmetic as a parameter, and looked for at the end.
"""

from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.model.function import Function
from verify.scalars.number import sign
from verify.walk import bottom_up

NODE = graph.parameter("∞", graph.num(1))


def side_of(f: Function) -> int:
    """1 if f is +∞ everywhere, −1 if it is −∞, and 0 if no infinite number is in it."""
    return bottom_up(_side, lambda node: node.args)(f.rest) if f.rest else 0


def require_finite(f: Function) -> None:
    if side_of(f):
        raise _refusal()


def _side(node: Node, sides: list[int]) -> int:
    if node is NODE or not any(sides):
        return int(node is NODE)
    if node.op == "add" and not {1, -1} <= set(sides):
        return sign(sum(sides))
    if node.op == "mul" and not (all(sides) or node.degree):
        factor = node.args[sides.index(0)]
        if side := sum(sides) * sign(constant_value(factor)):
            return side
    raise _refusal()


def _refusal() -> InputError:
    return InputError("an infinite number is used where it does more than lift a bound")
