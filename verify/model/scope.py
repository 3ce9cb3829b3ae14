"""What users write, as text, SymPy or numbers, read in terms of one problem's names."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

from flint import fmpq

from verify.convex.catalogue import DEFINITIONS
from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value, exponent_size
from verify.expression.graph import Node
from verify.expression.parser import (
    names_in,
    parse,
    parse_comparison,
    parse_complements,
    parse_matrix,
)
from verify.model.constraints import (
    Complements,
    Constraint,
    MatrixConstraint,
    Psd,
    from_comparison,
    from_matrix,
)
from verify.model.function import Function, split
from verify.reportable import Reportable
from verify.scalars.number import Scalar
from verify.scalars.reading import shorten
from verify.walk import postorder
from verify.wording import listing, quoted, suggestion


@contextmanager
def located(place: str | Callable[[], str]) -> Iterator[None]:
    """Put the place of a mistake, such as a key or a file, before its message.

    A reader gives a function, which tells where it has got to.
    """
    try:
        yield
    except InputError as error:
        raise InputError(f"{place() if callable(place) else place}: {error}") from None


def listed(values: Any) -> list[Any]:
    """The entries of a list, an array or a SymPy column."""
    if not isinstance(values, str | bytes | Mapping | set | frozenset):
        with suppress(TypeError):
            return list(values)
    raise InputError(f"expected a list, not {shorten(repr(values))}")


def refuse_repeats(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"the name '{name}' is used twice")


class Scope:
    """The variables and parameters of a problem. Parameters may use each other."""

    def __init__(self, variables: Any, parameters: Mapping[Any, Any] | None) -> None:
        with located("variables"):
            self.variables = tuple(str(name) for name in listed(variables))
            if not self.variables:
                raise InputError("there must be at least one")
            refuse_repeats(self.variables)
        self.names = {name: graph.var(i) for i, name in enumerate(self.variables)}
        self._known: dict[Node, Scalar] = {}
        with located("parameters"):
            if not isinstance(parameters, Mapping | None):
                raise InputError("expected a dict of names and values")
            refuse_repeats(map(str, parameters or ()))
            given = {str(key): value for key, value in (parameters or {}).items()}
            order = _in_order_of_use(given)
        for name in order:
            value = given[name]
            with located(f"parameters.{name}"):
                if name in self.names:
                    raise InputError("a variable has the same name")
                is_made = isinstance(value, Node) and value.op == "par" and value.value == name
                node = value if is_made else graph.parameter(name, self.constant(value))
                self.names[name] = node
        self.parameters = {name: self.names[name] for name in given}

    def __getstate__(self) -> dict[str, Any]:
        # The values of irrational constants cannot be pickled, and are only a cache.
        return self.__dict__ | {"_known": {}}

    def expression(self, value: Any) -> Node:
        if isinstance(value, Node | Function):
            return value if isinstance(value, Node) else value.node()
        if getattr(value, "shape", None) in ((1,), (1, 1)) and hasattr(value, "tolist"):
            value = value[0] if len(value.shape) == 1 else value[0, 0]
        if isinstance(value, str):
            node = parse(value, self.names, DEFINITIONS)
        elif hasattr(value, "free_symbols") and hasattr(value, "args"):
            from verify.expression.sympy_bridge import from_sympy

            node = from_sympy(value, self.names, DEFINITIONS)
        else:
            return graph.num(value)
        return self._checked(node)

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

    def constraint(self, name: str, value: Any) -> Constraint | MatrixConstraint | Complements:
        """From text, a SymPy relation, (lower, expression, upper), or `psd`."""
        if isinstance(value, Constraint | MatrixConstraint):
            return value
        if isinstance(value, str) and (chains := parse_complements(value, self.names, DEFINITIONS)):
            left, right = (
                from_comparison(f"{name} ({place})", [*map(self._checked, sides)], relations)
                for place, (sides, relations) in zip(("left", "right"), chains)
            )
            return Complements(left, right)
        if isinstance(value, str) and (matrix := parse_matrix(value, self.names, DEFINITIONS)):
            value = Psd([[*map(self._checked, row)] for row in matrix])
        if isinstance(value, Psd):
            rows = [[*map(self.function, listed(row))] for row in listed(value.rows)]
            return from_matrix(name, rows, self.variables)
        if isinstance(value, tuple) and len(value) == 3:
            lower, upper = self.bound(value[0], -float("inf")), self.bound(value[2], float("inf"))
            return Constraint(name, self.function(value[1]), lower, upper)
        if isinstance(value, str):
            sides, relations = parse_comparison(value, self.names, DEFINITIONS)
        else:
            from verify.expression.sympy_bridge import comparison

            sides, relations = comparison(value, self.names, DEFINITIONS)
        return from_comparison(name, [self._checked(side) for side in sides], relations)

    def point(self, values: Any, key: str = "point") -> list[Node]:
        """From a mapping by name or symbol, a list in the variables' order, or a result."""
        with located(key):
            if isinstance(values, Reportable) or type(values).__name__ == "OptimizeResult":
                values = _point_in(values)
            if hasattr(values, "items"):
                given, known = {str(k): value for k, value in values.items()}, set(self.variables)
                missing = [name for name in self.variables if name not in given]
                for name in (name for name in given if name not in known):
                    hint = suggestion(name, missing)
                    raise InputError(f"unknown variable '{shorten(name, 200)}'{hint}")
                if missing:
                    raise InputError(f"no value for {listing(quoted(missing))}")
                values = [given[name] for name in self.variables]
            values = listed(values)
            if len(values) != len(self.variables):
                lacks_intercept = self.variables[len(values) :] == ("intercept",)
                hint = "; add the intercept as the last value" * lacks_intercept
                raise InputError(f"{len(values)} values for {len(self.variables)} variables{hint}")
        point = []
        for name, value in zip(self.variables, values):
            try:
                point.append(self.constant(value))
            except InputError as error:
                raise InputError(f"{key}.{name}: {error}") from None
        return point

    def _checked(self, top: Node) -> Node:
        """Refuse log(-1), huge constants and huge powers now, while their key is known."""
        if top.op == "num":
            return top
        powers: dict[Node, float] = {}
        for node in postorder([top], lambda node: node.args if node.degree else ()):
            if not node.degree:
                constant_value(node, self._known)
            elif node.args:
                powers[node] = max(powers.get(arg, 1.0) for arg in node.args)
                if node.op == "pow":
                    powers[node] *= exponent_size(constant_value(node.args[1], self._known))
                    if powers[node] > graph.MAX_POWER:
                        raise InputError(
                            f"a power of a power is too high: the limit is {graph.MAX_POWER:,}"
                        )
        return top


def exact_point(x_exact: Mapping[str, str]) -> dict[str, Node]:
    """The ``x_exact`` of a result. It has SymPy's spelling, whatever the variables are called."""
    names = {"E": graph.call("exp", graph.num(1))}
    return {name: parse(value, names) for name, value in x_exact.items()}


def _point_in(result: Any) -> Any:
    if getattr(result, "x", None) is None:
        raise InputError("this result holds no point")
    # A number too long to read is recovered from its float by refinement.
    with suppress(InputError):
        return exact_point(getattr(result, "x_exact", None) or {}) or result.x
    return result.x


def _in_order_of_use(parameters: Mapping[str, Any]) -> list[str]:
    """The names, each after those that its value mentions."""
    uses = {}
    for name, value in parameters.items():
        symbols = getattr(value, "free_symbols", ())
        mentioned = names_in(value, parameters) if isinstance(value, str) else map(str, symbols)
        uses[name] = sorted(other for other in mentioned if other in parameters)
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = shorten(" uses ".join(reversed(error.args[1])), 80)
        raise InputError(f"a parameter depends on itself: {circle}") from None
