"""What users write, as text, SymPy or numbers, read in terms of one problem's names."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from flint import fmpq

from verify.arithmetic.reading import shorten
from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.parser import parse, parse_comparison, suggestion
from verify.model.constraints import Constraint, from_comparison
from verify.model.function import Function, split
from verify.walk import postorder


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place of a mistake, such as a key or a file, before its message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def listed(values: Any) -> list[Any]:
    """The entries of a list, an array or a SymPy column."""
    if isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__getitem__"):
        if isinstance(values, Iterator):
            return list(values)
        raise InputError(f"expected a list, not {shorten(repr(values))}")
    try:
        return list(values)
    except TypeError:
        raise InputError(f"expected a list, not {shorten(repr(values))}") from None


def refuse_repeats(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"the name '{name}' is used twice")


class Scope:
    """The variables and parameters of a problem. A parameter may use those before it."""

    def __init__(self, variables: Any, parameters: Mapping[Any, Any] | None) -> None:
        with located("variables"):
            self.variables = tuple(str(name) for name in listed(variables))
            if not self.variables:
                raise InputError("there must be at least one")
            refuse_repeats(self.variables)
        self.names = {name: graph.var(i) for i, name in enumerate(self.variables)}
        self.parameters: dict[str, Node] = {}
        for key, value in (parameters or {}).items():
            name = str(key)
            with located(f"parameters.{name}"):
                if name in self.names:
                    raise InputError("a variable has the same name")
                is_made = isinstance(value, Node) and value.op == "par" and value.value == name
                node = value if is_made else graph.parameter(name, self.constant(value))
                self.names[name] = self.parameters[name] = node

    def expression(self, value: Any) -> Node:
        if isinstance(value, Node | Function):
            return value if isinstance(value, Node) else value.node()
        if isinstance(value, str):
            node = parse(value, self.names)
        elif hasattr(value, "free_symbols") and hasattr(value, "args"):
            from verify.expression.sympy_bridge import from_sympy

            node = from_sympy(value, self.names)
        else:
            return graph.num(value)
        return _with_real_constants(node)

    def function(self, value: Any) -> Function:
        return value if isinstance(value, Function) else split(self.expression(value))

    def functions(self, key: str, values: Any) -> list[Function]:
        functions = []
        with located(key):
            entries = listed(values)
        for number, value in enumerate(entries, 1):
            with located(f"{key}[{number}]"):
                functions.append(self.function(value))
        return functions

    def constant(self, value: Any) -> Node:
        node = self.expression(value)
        if node.degree:
            name = self.variables[min(graph.variables_of([node]))]
            raise InputError(f"expected a constant, but this depends on the variable '{name}'")
        return node

    def rational(self, value: Any) -> fmpq:
        node = self.constant(value)
        if node.op != "num":
            raise InputError(f"{shorten(str(value))} must be a plain rational number here")
        return node.value

    def bound(self, value: Any, absent: float) -> Node | None:
        """None for a bound that is None or the infinity `absent`."""
        return None if value is None or value == absent else self.constant(value)

    def constraint(self, name: str, value: Any) -> Constraint:
        """From text, a SymPy relation, or (lower, expression, upper)."""
        if isinstance(value, Constraint):
            return value
        if isinstance(value, tuple) and len(value) == 3:
            lower, upper = self.bound(value[0], -float("inf")), self.bound(value[2], float("inf"))
            return Constraint(name, self.function(value[1]), lower, upper)
        if isinstance(value, str):
            sides, relations = parse_comparison(value, self.names)
        else:
            from verify.expression.sympy_bridge import comparison

            sides, relations = comparison(value, self.names)
        return from_comparison(name, [_with_real_constants(side) for side in sides], relations)

    def point(self, values: Any, key: str = "point") -> list[Node]:
        """From a mapping by name or symbol, or a list in the variables' order."""
        with located(key):
            if hasattr(values, "items"):
                given, known = {str(k): value for k, value in values.items()}, set(self.variables)
                for name in (name for name in given if name not in known):
                    raise InputError(f"unknown variable '{name}'{suggestion(name, self.variables)}")
                if missing := [f"'{name}'" for name in self.variables if name not in given]:
                    raise InputError(f"no value for {shorten(', '.join(missing), 80)}")
                values = [given[name] for name in self.variables]
            values = listed(values)
            if len(values) != len(self.variables):
                raise InputError(f"{len(values)} values for {len(self.variables)} variables")
        point = []
        for name, value in zip(self.variables, values):
            try:
                point.append(self.constant(value))
            except InputError as error:
                raise InputError(f"{key}.{name}: {error}") from None
        return point


def _with_real_constants(top: Node) -> Node:
    """Refuse log(-1) and the like now, while the key that holds them is known."""
    for node in postorder([top], lambda node: node.args if node.degree and not node.plain else ()):
        if not node.degree:
            constant_value(node)
    return top
