"""Pyomo's expressions as nodes. What Pyomo shares, such as a named Expression, stays shared."""

import math
import operator
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.formats import operators as op
from verify.formats.assembly import outside
from verify.model.dropped import Dropped
from verify.scalars.elementary import FUNCTIONS
from verify.walk import bottom_up


def _product(a: Node, b: Node) -> Node:
    """Pyomo's writers drop a term whose coefficient is zero, even where it is undefined."""
    return op.FALSE if any(f.op == "num" and not f.value for f in (a, b)) else a * b


def _quotient(a: Node, b: Node) -> Node:
    return _product(a, 1 / b)


# By the name of a class or of one of its bases, so that this module needs no import of Pyomo.
_BUILDERS: dict[str, Callable[..., Node]] = {
    "SumExpression": lambda *terms: graph.add(terms),
    "ProductExpression": _product,
    "DivisionExpression": _quotient,
    "PowExpression": graph.power,
    "NegationExpression": operator.neg,
    "MaxExpression": op.function("max"),
    "MinExpression": op.function("min"),
    "Expr_ifExpression": op.choose,
    "AndExpression": op.conjunction,
    "OrExpression": op.disjunction,
    "NotExpression": op.negation,
}
_FUNCTIONS = FUNCTIONS | {"abs", "log10", "sqrt"}


@cache
def _ancestry(kind: type) -> tuple[str, ...]:
    return tuple(base.__name__ for base in kind.__mro__)


def is_a(item: Any, name: str) -> bool:
    return name in _ancestry(item.__class__)


def operands(item: Any) -> Sequence[Any]:
    is_operation = hasattr(item, "is_expression_type") and item.is_expression_type()
    # In Pyomo 6.8, a kernel expression gives a generator.
    return tuple(item.args) if is_operation else ()


def is_variable(item: Any) -> bool:
    return hasattr(item, "is_variable_type") and item.is_variable_type()


def value_of(item: Any) -> Any:
    """Pyomo's own value for an expression or a number, or None if it has none."""
    try:
        return item(exception=False) if callable(item) else item
    except (ArithmeticError, ValueError, TypeError):
        return None


class Translator:
    """Mutable parameters and fixed variables become named parameters, unless they are `frozen`."""

    def __init__(
        self, variables: Sequence[Any], dropped: list[Dropped], frozen: Collection[str]
    ) -> None:
        self._parameters: dict[int, tuple[Any, Node]] = {}
        self._dropped, self._frozen = dropped, frozen
        self._variables = {id(v): graph.var(i) for i, v in enumerate(variables)}
        self.node = bottom_up(self._make, operands)

    def parameters(self) -> dict[str, Node]:
        """Entries come in their component's order, which the columns of a Jacobian follow."""
        ranks: dict[int, int] = {}

        def place(item: Any) -> tuple[int, int]:
            # The kernel layer has no indexed components.
            owner = item.parent_component() if hasattr(item, "parent_component") else item
            rank = ranks.setdefault(id(owner), len(ranks))
            if owner is not item and owner.index_set().isordered():
                with suppress(ValueError):  # the index has since been removed from its set
                    return rank, owner.index_set().ord(item.index())
            return rank, 0

        met = sorted(self._parameters.values(), key=lambda pair: place(pair[0]))
        return {node.value: node for _, node in met}

    def fixed(self) -> frozenset[str]:
        """The parameters that are fixed variables."""
        return frozenset(
            n.value for item, n in self._parameters.values() if item.is_variable_type()
        )

    def bound(self, item: Any, absent: float) -> Node | None:
        """None for a bound that is None, or whose value is the infinity `absent`."""
        if item is None or value_of(item) == absent:
            return None
        if is_a(item, "MaxExpression") or is_a(item, "MinExpression"):
            # Pyomo merges a variable's bound with that of its domain in this way.
            finite = [self.node(arg) for arg in item.args if value_of(arg) != absent]
            return graph.call(item.getname(), *finite)
        return self.node(item)

    def _make(self, item: Any, args: list[Node]) -> Node:
        if id(item) in self._variables:
            return self._variables[id(item)]
        if not hasattr(item, "is_expression_type"):
            return graph.num(int(item) if isinstance(item, bool) else item)
        if not item.is_expression_type():
            return self._leaf(item)
        if is_a(item, "ExternalFunctionExpression"):
            raise outside(f"the model uses the imported function '{item.getname()}'")
        if is_a(item, "Expr_ifExpression"):
            self._dropped += op.ties_with_zero(args[:1])
        if item.is_named_expression_type():
            return args[0]
        for kind in _ancestry(item.__class__):
            if kind in _BUILDERS:
                return _BUILDERS[kind](*args)
        if is_a(item, "RelationalExpression"):
            return self._comparison(item, args)
        if (name := item.getname()) in _FUNCTIONS:
            return graph.call(name, *args)
        raise outside(f"the model uses the operator '{name}'")

    def _leaf(self, item: Any) -> Node:
        if item.is_variable_type() and not item.fixed:
            # It is left out because its terms cancel, as they will with any one index.
            return graph.var(-1)
        if item.is_constant() or not (item.is_variable_type() or item.is_parameter_type()):
            if not item.is_fixed():
                raise outside(f"'{item}' is not a real variable")
            return graph.num(item())
        value = item(exception=False)
        if value is None:
            raise InputError(f"'{item.name}' has no value")
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"'{item.name}' has the value {value}")
        if item.name in self._frozen:
            return self.node(value)
        node = graph.parameter(item.name, self.node(value))
        self._parameters[id(item)] = item, node
        return node

    def _comparison(self, item: Any, args: list[Node]) -> Node:
        sides = list(pairwise(args))
        self._dropped += op.ties(args)
        if is_a(item, "EqualityExpression"):
            return op.equal(*sides[0])
        if is_a(item, "NotEqualExpression"):
            return op.unequal(*sides[0])
        strict = item.strict if isinstance(item.strict, tuple) else [item.strict] * len(sides)
        return op.conjunction(*((op.less if s else op.at_most)(*x) for s, x in zip(strict, sides)))
