"""Expression graphs to and from SymPy."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import sympy

from verify.arithmetic import scalars
from verify.arithmetic.elementary import FUNCTIONS
from verify.arithmetic.reading import shorten
from verify.errors import InputError
from verify.expression import graph
from verify.expression.defined import Definitions
from verify.expression.graph import Node
from verify.walk import postorder
from verify.wording import suggestion

_RELATIONS = {sympy.LessThan: "<=", sympy.GreaterThan: ">=", sympy.Equality: "=="}


def from_sympy(
    expression: Any, names: Mapping[str, Node], defined: Definitions | None = None
) -> Node:
    """Symbols match by name, and so do defined functions, such as ``Function("norm")``."""
    done: dict[int, Node] = {}
    # SymPy may build `args` afresh on each access; holding them keeps the identities stable.
    held: dict[int, tuple[Any, ...]] = {}
    for part in postorder([expression], lambda e: held.setdefault(id(e), _operands(e))):
        done[id(part)] = _convert(
            part, [done[id(arg)] for arg in held[id(part)]], names, defined or {}
        )
    return done[id(expression)]


def _operands(part: Any) -> tuple[Any, ...]:
    # The symbol in a CRootOf's polynomial is bound, and is none of the user's names.
    return () if isinstance(part, sympy.CRootOf | sympy.Indexed) else tuple(part.args)


def comparison(
    relation: Any, names: Mapping[str, Node], defined: Definitions
) -> tuple[list[Node], list[str]]:
    """The sides of a SymPy relation, and the relation between them."""
    if type(relation) not in _RELATIONS:
        raise InputError(f"'{shorten(str(relation))}' is not a comparison by <=, >= or sympy.Eq")
    return [from_sympy(side, names, defined) for side in relation.args], [
        _RELATIONS[type(relation)]
    ]


def _convert(part: Any, args: list[Node], names: Mapping[str, Node], defined: Definitions) -> Node:
    kind = type(part).__name__.lower()
    if part.is_Symbol or isinstance(part, sympy.Indexed):
        if part.name not in names:
            raise InputError(f"unknown name '{part.name}'{suggestion(part.name, names)}")
        return names[part.name]
    if part.is_Rational or part.is_Float:
        return graph.num(part)
    if part is sympy.pi or part is sympy.E:
        return graph.PI if part is sympy.pi else graph.call("exp", graph.num(1))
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


def to_sympy(top: Node, symbols: Sequence[Any], kept: Mapping[str, Any] | None = None) -> Any:
    """Parameters become their values, except those that `kept` maps to a symbol."""
    done: dict[int, Any] = {}
    for node in postorder([top], graph.operands):
        args = [done[id(arg)] for arg in graph.operands(node)]
        if node.op == "par":
            done[id(node)] = (kept or {}).get(node.value, args[0])
        else:
            done[id(node)] = symbols[node.value] if node.op == "var" else _build(node, args)
    return done[id(top)]


def _build(node: Node, args: list[Any]) -> Any:
    match node.op:
        case "num":
            return scalars.to_sympy(node.value)
        case "pi":
            return sympy.pi
        case "root":
            return sympy.CRootOf(sympy.Poly(node.value[0][::-1], sympy.Symbol("x")), node.value[1])
        case "add" | "mul" | "pow" | "abs" | "max":
            return getattr(sympy, node.op.capitalize())(*args)
        case _ if graph.is_defined(node):
            return args[-1]
        case "if":
            return sympy.Piecewise((args[1], args[0] > 0), (args[2], True))
        case _:
            return getattr(sympy, node.op)(*args)
