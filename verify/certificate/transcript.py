"""A problem as the text that a certificate holds."""

from collections import Counter
from typing import Any

from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.parser import is_name
from verify.expression.printing import show
from verify.model.function import Function
from verify.model.problem import Problem

# A deeper part gets a symbol, which keeps each text well within the parser's limit on nesting.
_MAX_DEPTH = 40


def transcribe(problem: Problem) -> dict[str, Any]:
    roots: list[Node] = []

    def expression(part: Function | Node | None) -> Node | None:
        node = part.node() if isinstance(part, Function) else part
        roots.extend([node] if node else [])
        return node

    inclusion, objective = problem.inclusion, expression(problem.objective)
    parts: dict[str, Any] = {
        "minimize": objective if problem.sense > 0 else None,
        "maximize": objective if problem.sense < 0 else None,
        "F": problem.F and [*map(expression, problem.F)],
        "q": [
            {"name": term.name, "kind": term.kind, "weight": expression(term.weight)}
            | {"args": [*map(expression, term.args)], "delta": expression(term.delta)}
            for term in problem.terms
        ],
        "constraints": [
            {"name": c.name, "lower": expression(c.lower)}
            | {"body": expression(c.body), "upper": expression(c.upper)}
            for c in problem.constraints
        ],
        "inclusion": inclusion
        and {key: [*map(expression, getattr(inclusion, key))] for key in ("G", "b", "b_eq")}
        | {key: [[*map(str, row)] for row in getattr(inclusion, key)] for key in ("A", "A_eq")},
    }
    writer = _Writer(problem.variables, roots)
    head = {"name": problem.name, "form": problem.form, "variables": list(problem.variables)}
    definitions = {"symbols": writer.symbols, "definitions": writer.definitions}
    return head | definitions | {key: writer.written(part) for key, part in parts.items()}


class _Writer:
    """Gives a symbol to each parameter, choice, shared part and deep part of the expressions."""

    def __init__(self, variables: tuple[str, ...], roots: list[Node]) -> None:
        self._taken = {"pi", "π"}
        own = {name for name in variables if is_name(name)} - self._taken
        self._taken |= own
        self.symbols = [v if v in own else self._fresh(f"x{k}") for k, v in enumerate(variables, 1)]
        self.definitions: list[dict[str, Any]] = []
        self._short: dict[Node, Node] = {}
        order = list(graph.nodes(roots))
        uses = Counter([*roots, *(arg for node in order for arg in node.args)])
        depth: dict[Node, int] = {}
        for node in order:
            args = tuple(self._short[arg] for arg in node.args)
            short = Node(node.op, args, node.value)
            depth[node] = 1 + max((depth[arg] for arg in node.args), default=0)
            if args and (node.op in ("par", "if") or uses[node] > 1 or depth[node] > _MAX_DEPTH):
                short, depth[node] = self._define(short), 0
            self._short[node] = short

    def _fresh(self, symbol: str) -> str:
        while symbol in self._taken:
            symbol += "_"
        self._taken.add(symbol)
        return symbol

    def _define(self, node: Node) -> Node:
        is_named = node.op == "par" and is_name(node.value)
        symbol = self._fresh(node.value if is_named else f"t{len(self.definitions) + 1}")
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
