"""A problem as the text that a certificate holds."""

from collections import Counter
from typing import Any

from verify.certificate.symbols import RESERVED, look, symbols_of
from verify.certificate.twins import TWINS
from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.parser import is_name
from verify.expression.printing import show
from verify.model.constraints import Constraint
from verify.model.function import Function
from verify.model.problem import Problem
from verify.model.terms import Term, convex_terms, has_kink

# A deeper part gets a symbol, which keeps each text well within the parser's limit on nesting.
_MAX_DEPTH = 40


def transcribe(problem: Problem) -> dict[str, Any]:
    roots: list[Node] = []

    def expression(part: Function | Node | None) -> Node | None:
        node = part.node() if isinstance(part, Function) else part
        roots.extend([node] if node else [])
        return node

    def term(each: Term, side: int = 1) -> dict[str, Any]:
        head = {"name": each.name, "kind": each.kind, "weight": expression(side * each.weight)}
        return head | {key: [*map(expression, getattr(each, key))] for key in ("args", "settings")}

    def constraint(c: Constraint) -> dict[str, Any]:
        """The terms that are convex on the side of a bound are listed apart from the body."""
        body, q = c.body.node(), list[dict[str, Any]]()
        for side, bound in ((1, c.upper), (-1, c.lower)):
            if bound and not c.is_equality and c.body.rest and has_kink([c.body.rest]):
                rest, terms = convex_terms(side * body, problem.variables)
                body, q = side * rest, q + [term(each, side) for each in terms]
        stated = {"name": c.name, "lower": expression(c.lower), "body": expression(body)}
        return stated | ({"q": q} if q else {}) | {"upper": expression(c.upper)}

    inclusion, objective = problem.inclusion, expression(problem.objective)
    parts: dict[str, Any] = {
        "minimize": objective if problem.sense > 0 else None,
        "maximize": objective if problem.sense < 0 else None,
        "F": problem.F and [*map(expression, problem.F)],
        "q": [*map(term, problem.terms)],
        "constraints": [*map(constraint, problem.constraints)],
        "cones": [
            {"name": cone.name, "kind": "psd", "args": [*map(expression, cone.args)]}
            for cone in problem.cones
        ],
        "inclusion": inclusion
        and {key: [*map(expression, getattr(inclusion, key))] for key in ("G", "b", "b_eq")}
        | {key: [[*map(str, row)] for row in getattr(inclusion, key)] for key in ("A", "A_eq")},
    }
    writer = _Writer(problem.variables, roots)
    head = {"name": problem.name, "form": problem.form, "variables": list(problem.variables)}
    defined = {node.op for node in graph.nodes(roots) if graph.is_defined(node)}
    defined |= {t.kind for t in problem.terms} | {
        n.op
        for c in problem.constraints
        for n in graph.nodes([c.body.rest] if c.body.rest else [])
        if graph.is_defined(n)
    }
    if unknown := sorted(defined - TWINS.keys()):
        raise InputError(f"no certificate can be written, since the checker lacks '{unknown[0]}'")
    functions = sorted({node.op for node in graph.nodes(roots) if graph.is_kinked(node)})
    definitions: dict[str, Any] = {"symbols": writer.symbols, "functions": functions}
    definitions["definitions"] = writer.definitions
    return head | definitions | {key: writer.written(part) for key, part in parts.items()}


class _Writer:
    """Gives a symbol to each parameter, choice, shared part and deep part of the expressions."""

    def __init__(self, variables: tuple[str, ...], roots: list[Node]) -> None:
        self.symbols = symbols_of(variables)
        self._taken = {*map(look, (*RESERVED, *self.symbols))}
        self.definitions: list[dict[str, Any]] = []
        self._short: dict[Node, Node] = {}
        order = list(graph.nodes(roots))
        self._parameters = {node.value for node in order if node.op == "par"}
        uses = Counter([*roots, *(arg for node in order for arg in node.args)])
        depth: dict[Node, int] = {}
        for node in order:
            args = tuple(self._short[arg] for arg in node.args)
            short = Node(node.op, args, node.value)
            depth[node] = 1 + max((depth[arg] for arg in node.args), default=0)
            if args and (node.op in ("par", "if") or uses[node] > 1 or depth[node] > _MAX_DEPTH):
                short, depth[node] = self._define(short), 0
            self._short[node] = short

    def _define(self, node: Node) -> Node:
        is_named = node.op == "par" and is_name(node.value)
        symbol = node.value if is_named else f"t{len(self.definitions) + 1}"
        while look(symbol) in self._taken or (symbol != node.value and symbol in self._parameters):
            symbol += "_"
        self._taken.add(look(symbol))
        if node.op == "if":
            value: Any = [show(arg, self.symbols) for arg in node.args]
        else:
            value = show(node.args[0] if node.op == "par" else node, self.symbols)
        self.definitions.append({"symbol": symbol, "value": value})
        return Node("par", (), symbol)

    def written(self, part: Any) -> Any:
        if isinstance(part, dict):
            return {key: self.written(value) for key, value in part.items()}
        if isinstance(part, list):
            return [*map(self.written, part)]
        return show(self._short[part], self.symbols) if isinstance(part, Node) else part
