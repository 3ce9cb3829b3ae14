"""Expression graphs to and from SymPy."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import sympy

from verify.errors import InputError
from verify.expression import graph, sympy_numbers
from verify.expression.constants import constant_value
from verify.expression.defined import Definitions
from verify.expression.graph import Node
from verify.expression.parser import parse
from verify.expression.sympy_numbers import Sealed, is_plain
from verify.scalars import number
from verify.scalars.elementary import FUNCTIONS
from verify.scalars.reading import shorten
from verify.walk import bottom_up
from verify.wording import suggestion

_RELATIONS = {sympy.LessThan: "<=", sympy.GreaterThan: ">=", sympy.Equality: "=="}


def from_sympy(
    expression: Any, names: Mapping[str, Node], defined: Definitions | None = None
) -> Node:
    """Symbols match by name, and so do defined functions, such as ``Function("norm")``."""
    node: Node = bottom_up(partial(_convert, names, defined or {}), _operands)(expression)
    return node


def _operands(part: Any) -> tuple[Any, ...]:
    if isinstance(part, sympy.Piecewise):
        *cases, (otherwise, always) = part.args
        if always is not sympy.true:
            raise InputError("a Piecewise must end with the condition True")
        return (*(each for value, test in cases for each in (_margin(test), value)), otherwise)
    # The symbol in a CRootOf's polynomial is bound, and is none of the user's names.
    return () if isinstance(part, sympy.CRootOf | sympy.Indexed) else tuple(part.args)


def _margin(test: Any) -> Any:
    """An expression that is positive where the condition holds, and negative where it does not."""
    if isinstance(test, sympy.And | sympy.Or):
        combine = sympy.Min if isinstance(test, sympy.And) else sympy.Max
        return combine(*map(_margin, test.args), evaluate=False)
    if not hasattr(test, "gts"):
        raise InputError(f"the condition '{shorten(str(test))}' is not an inequality")
    return test.gts - test.lts


def comparison(
    relation: Any, names: Mapping[str, Node], defined: Definitions
) -> tuple[list[Node], list[str]]:
    """The sides of a SymPy relation, and the relation between them."""
    if type(relation) not in _RELATIONS:
        raise InputError(f"'{shorten(str(relation))}' is not a comparison by <=, >= or sympy.Eq")
    sides = [from_sympy(side, names, defined) for side in relation.args]
    return sides, [_RELATIONS[type(relation)]]


def _convert(names: Mapping[str, Node], defined: Definitions, part: Any, args: list[Node]) -> Node:
    kind = type(part).__name__.lower()
    if part.is_Symbol or isinstance(part, sympy.Indexed):
        if part.name not in names:
            raise InputError(f"unknown name '{part.name}'{suggestion(part.name, names)}")
        return names[part.name]
    if part.is_Rational or part.is_Float:
        return graph.num(part)
    if isinstance(part, Sealed):
        return parse(part.text, {})
    if part is sympy.pi or part is sympy.E:
        return graph.PI if part is sympy.pi else graph.call("exp", graph.num(1))
    if isinstance(part, sympy.Piecewise):
        cases = reversed(list(zip(args[:-1:2], args[1::2])))
        return reduce(lambda rest, case: graph.call("if", *case, rest), cases, args[-1])
    if part.is_Add:
        return graph.add(args)
    if part.is_Mul:
        return reduce(graph.mul, args)
    if part.is_Pow:
        return graph.power(*args)
    if isinstance(part, sympy.CRootOf):
        return graph.root([int(c) for c in reversed(part.poly.all_coeffs())], part.index)
    if args and kind in defined:
        return defined[kind](*args)
    if args and kind in FUNCTIONS | graph.COMPOSED | graph.KINKED:
        return graph.call(kind, *args)
    raise InputError(f"'{shorten(str(part))}' is not a supported real expression")


def to_sympy(
    top: Node,
    symbols: Sequence[Any],
    kept: Mapping[str, Any] | None = None,
    is_extended: Callable[[Node], bool] = lambda power: False,
) -> Any:
    """Parameters become their values, except those that `kept` maps to a symbol."""

    def convert(node: Node, args: list[Any]) -> Any:
        if node.op == "par":
            return (kept or {}).get(node.value, args[0])
        if node.op == "pow" and node.degree and is_extended(node):
            return sympy.Max(args[0], 0) ** args[1]
        return symbols[node.value] if node.op == "var" else _build(node, args)

    return bottom_up(convert, graph.operands)(top)


def substituted(expression: Any, values: Mapping[Any, Any]) -> Any:
    """``expression.xreplace(values)``, but no function sees a number that SymPy could misjudge."""
    if not expression.free_symbols & values.keys():
        return expression
    if expression in values:
        return values[expression]
    args = [substituted(arg, values) for arg in expression.args]
    if isinstance(expression, sympy.Rel):
        return expression.func(guarded(args[0] - args[1]), 0)
    if isinstance(expression, sympy.Max):
        return _maximum(args)
    is_function = expression.is_Function or expression.is_Pow
    return expression.func(*(map(guarded, args) if is_function else args))


def guarded(argument: Any) -> Any:
    """A function's argument, which is sealed if it is a number too close to 0 or ±1 for SymPy."""
    if not isinstance(argument, sympy.Expr) or argument.is_Atom or argument.free_symbols:
        return argument
    try:
        value = constant_value(from_sympy(argument, {}))
    except InputError:  # In a branch that is not taken.
        return argument
    is_simple = number.is_rational(value) or not is_plain(value)
    return sympy_numbers.to_sympy(value) if is_simple else argument


def _maximum(args: list[Any]) -> Any:
    """SymPy would compare numbers by their first digits."""
    numbers = [arg for arg in args if not arg.free_symbols]
    largest = (
        reduce(lambda a, b: a if guarded(a - b) >= 0 else b, numbers) if numbers else -sympy.oo
    )
    return sympy.Max(largest, *(arg for arg in args if arg.free_symbols))


def _build(node: Node, args: list[Any]) -> Any:
    args = args if node.op in ("add", "mul") else [*map(guarded, args)]
    match node.op:
        case "num":
            return sympy_numbers.to_sympy(node.value)
        case "pi":
            return sympy.pi
        case "root":
            return sympy.CRootOf(sympy.Poly(node.value[0][::-1], sympy.Symbol("x")), node.value[1])
        case "max":
            return _maximum(args)
        case "add" | "mul" | "pow" | "abs":
            return getattr(sympy, node.op.capitalize())(*args)
        case "primitive":
            raise InputError(
                "a function of a matrix, a p-norm or a ranked sum has no SymPy formula"
            )
        case _ if graph.is_defined(node):
            return args[-1]
        case "if":
            return sympy.Piecewise((args[1], args[0] > 0), (args[2], True))
        case _:
            return getattr(sympy, node.op)(*args)
