"""The expressions of an `.nl` file, which are in prefix order."""

import operator
from collections.abc import Callable
from typing import Any

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.formats import operators as op
from verify.formats.assembly import outside
from verify.formats.nl.streams import Stream

Build = Callable[..., Node]
_COUNTED = 0
_PIECEWISE_LINEAR = 64
_FUNCTIONS = {
    15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log",
    44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin",
    52: "acosh", 53: "acos",
}  # fmt: skip
# For each code, the number of operands and what to make of them.
_OPERATORS: dict[int, tuple[int, Build]] = {
    0: (2, lambda *terms: graph.add(terms)),
    1: (2, operator.sub),
    2: (2, graph.mul),
    3: (2, operator.truediv),
    5: (2, graph.power),
    6: (2, lambda a, b: graph.call("max", a - b, graph.num(0))),
    11: (_COUNTED, op.function("min")),
    12: (_COUNTED, op.function("max")),
    16: (1, operator.neg),
    20: (2, op.disjunction),
    21: (2, op.conjunction),
    22: (2, op.less),
    23: (2, op.at_most),
    24: (2, op.equal),
    28: (2, lambda a, b: op.at_most(b, a)),
    29: (2, lambda a, b: op.less(b, a)),
    30: (2, op.unequal),
    34: (1, op.negation),
    35: (3, op.choose),
    48: (2, op.atan2),
    54: (_COUNTED, lambda *terms: graph.add(terms)),
    70: (_COUNTED, op.conjunction),
    71: (_COUNTED, op.disjunction),
    72: (3, op.choose),
    73: (2, lambda a, b: op.choose(a, b, op.negation(b))),
    76: (2, graph.power),
    77: (1, lambda a: a**2),
    78: (2, graph.power),
    79: (1, lambda a: 1 / (1 + graph.call("exp", -a))),
    80: (2, lambda a, b: op.choose(op.less(op.FALSE, a), a**b, -((-a) ** b))),
    **{code: (1, op.function(name)) for code, name in _FUNCTIONS.items()},
}
_REFUSED = {
    4: "mod", 13: "floor", 14: "ceil", 55: "div", 56: "precision", 57: "round", 58: "trunc",
    59: "count", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost", 65: "symbolic if",
    66: "exactly", 67: "not atleast", 68: "not atmost", 69: "not exactly", 74: "alldiff",
    75: "not alldiff",
}  # fmt: skip


class Expressions:
    """`variable` reads the index of a variable or a defined variable, and gives its node."""

    def __init__(self, stream: Stream, variable: Callable[[], Node]) -> None:
        self._stream, self._variable = stream, variable
        self._known: dict[Any, Node | tuple[int, Build]] = {}

    def read(self) -> Node:
        token, known, part = self._stream.token, self._known, self._part
        waiting: list[tuple[int, Build, list[Node]]] = []
        while True:
            node = token(known, part)
            if isinstance(node, tuple):
                waiting.append((*node, []))
                continue
            while waiting:
                arity, build, operands = waiting[-1]
                operands.append(node)
                if len(operands) < arity:
                    break
                node = build(*operands)
                waiting.pop()
            else:
                return node

    def _part(self) -> Node | tuple[int, Build]:
        stream = self._stream
        letter = stream.letter()
        if letter == "o":
            return _operator(stream)
        if letter == "v":
            return self._variable()
        if letter in "nls":
            return graph.num(stream.number(letter))
        if letter in "fh":
            raise outside("the model calls an imported function")
        raise InputError(f"expected an operator, a variable or a number, not {letter!r}")


def _operator(stream: Stream) -> tuple[int, Build]:
    code = stream.integer()
    if code in _REFUSED:
        raise outside(f"the model uses the operator '{_REFUSED[code]}'")
    if code == _PIECEWISE_LINEAR:
        stream.begin()
        return 2 * stream.count(1), lambda *a: op.piecewise_linear(a[::2], a[1:-1:2], a[-1])
    if code not in _OPERATORS:
        raise InputError(f"unknown operator o{code}")
    arity, build = _OPERATORS[code]
    if arity == _COUNTED:
        stream.begin()
        arity = stream.count(1)
    return arity, build
