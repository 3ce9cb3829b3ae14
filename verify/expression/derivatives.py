"""Partial derivatives as expressions."""

from collections.abc import Callable

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node, call
from verify.walk import bottom_up

# From a function's argument x and its value y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "exp": lambda x, y: y,
    "log": lambda x, y: 1 / x + 0 * y,
    "sin": lambda x, y: call("cos", x),
    "cos": lambda x, y: -call("sin", x),
    "tan": lambda x, y: 1 + y**2,
    "sinh": lambda x, y: call("cosh", x),
    "cosh": lambda x, y: call("sinh", x),
    "tanh": lambda x, y: 1 - y**2,
    "asin": lambda x, y: 1 / call("sqrt", 1 - x**2),
    "acos": lambda x, y: -1 / call("sqrt", 1 - x**2),
    "atan": lambda x, y: 1 / (1 + x**2),
    "asinh": lambda x, y: 1 / call("sqrt", x**2 + 1),
    "acosh": lambda x, y: 1 / call("sinh", y),
    "atanh": lambda x, y: 1 / (1 - x**2) + 0 * y,
}


def gradient(top: Node) -> dict[int, Node]:
    """By variable. Some entry is undefined wherever the function is, which is what the terms 0·y
    are for: 1/x alone would have a value where log x has none."""
    for node in graph.nodes([top]):
        if node.degree and graph.is_defined(node) and node.value.formula.op == "primitive":
            raise InputError(f"'{node.op}' needs 'minimize' or 'maximize', and cannot go beside F")
    return bottom_up(_gradient, lambda node: graph.operands(node) if node.degree else ())(top)


def _gradient(node: Node, inner: list[dict[int, Node]]) -> dict[int, Node]:
    if node.op == "var" or not node.degree:
        return {node.value: graph.num(1)} if node.degree else {}
    if graph.is_defined(node):
        return inner[-1]
    terms: dict[int, list[Node]] = {}
    for slope, partials in zip(_slopes(node), inner):
        for j, partial in partials.items():
            terms.setdefault(j, []).append(slope * partial)
    return {j: graph.add(parts) for j, parts in terms.items()}


def _slopes(node: Node) -> list[Node]:
    match node.op:
        case "add":
            return [graph.num(1)] * len(node.args)
        case "mul":
            return [*reversed(node.args)]
        case "pow":
            base, exponent = node.args
            return [exponent * base ** (exponent - 1)]
    return [_SLOPES[node.op](node.args[0], node)]
