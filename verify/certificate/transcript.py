"""A problem as the text that a certificate holds."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from verify.certificate.symbols import RESERVED, look, symbols_of
from verify.convex.catalogue import DEFINITIONS
from verify.expression.graph import Node
from verify.expression.parser import is_name
from verify.expression.printing import show
from verify.model.function import Function, split
from verify.model.problem import Problem
from verify.model.terms import Term
from verify.walk import postorder

# A deeper part gets a symbol, which keeps each text well within the parser's limit on nesting.
_MAX_DEPTH = 40
_LONG = 12


def transcribe(problem: Problem, parameters: Collection[str] = ()) -> dict[str, Any]:
    """These `parameters` are defined even if nothing uses them."""
    roots = [problem.scope.names[name] for name in parameters]

    def expression(part: Function | Node | None) -> Function | Node | None:
        node = part.rest if isinstance(part, Function) else part
        roots.extend([node] if node and node.op != "num" else [])
        return part

    def term(each: Term) -> dict[str, Any]:
        head = {"name": each.name, "kind": each.kind, "weight": expression(each.weight)}
        return head | {key: [*map(expression, getattr(each, key))] for key in ("args", "settings")}

    inclusion, objective = problem.inclusion, expression(problem.objective)
    parts: dict[str, Any] = {
        "minimize": objective if problem.sense > 0 else None,
        "maximize": objective if problem.sense < 0 else None,
        "F": [] if problem.contacts else problem.F and [*map(expression, problem.F)],
        "q": [*map(term, problem.terms)],
        "constraints": [
            {
                "name": c.name,
                "lower": expression(c.lower),
                "body": expression(c.body),
                "upper": expression(c.upper),
            }
            for c in problem.constraints
        ],
        "cones": [
            {"name": cone.name, "kind": "psd", "args": [*map(expression, cone.args)]}
            for cone in problem.cones
        ],
        "inclusion": inclusion
        and {key: [*map(expression, getattr(inclusion, key))] for key in ("G", "b", "b_eq")}
        | {key: [[*map(str, row)] for row in getattr(inclusion, key)] for key in ("A", "A_eq")},
        "pairs": [
            {"name": p.name, "ends": [end._asdict() for end in p.ends]} for p in problem.pairs
        ],
        "ramps": [{"name": r.name, "argument": expression(r.argument)} for r in problem.ramps],
        "contacts": [
            {
                "name": c.name,
                "u": [*map(expression, c.u)],
                "mu": expression(c.mu),
                "rho": str(c.rho),
            }
            for c in problem.contacts
        ],
    }
    writer = _Writer(problem.variables, len(problem.ramps), roots)
    size = len(problem.variables)
    for ramp, symbol in zip(parts["ramps"], writer.symbols[size:]):
        ramp["symbol"] = symbol
    head = {
        "name": problem.name,
        "form": problem.form,
        "variables": list(problem.variables),
        "symbols": writer.symbols[:size],
        "functions": sorted({n.op for n in postorder(roots, _below) if n.op in DEFINITIONS}),
        "definitions": writer.definitions,
        "parameters": writer.parameters,
    }
    return head | {key: writer.written(part) for key, part in parts.items()}


class _Writer:
    """Gives a symbol to each parameter, choice, shared part and deep part of the expressions."""

    def __init__(self, variables: tuple[str, ...], ramps: int, roots: list[Node]) -> None:
        self.symbols = symbols_of(variables)
        self._taken = {*map(look, (*RESERVED, *self.symbols))}
        order = list(postorder(roots, _below))
        self._parameters = {node.value for node in order if node.op == "par"}
        self.symbols += [self._fresh(f"w{k + 1}") for k in range(ramps)]
        self.parameters: dict[str, str] = {}
        self.definitions: list[dict[str, Any]] = []
        self._short: dict[Node, Node] = {}
        uses = Counter([*roots, *(arg for node in order for arg in _below(node))])
        depth: dict[Node, int] = {}
        for node in order:
            if _is_data(node):
                self._short[node], depth[node] = self._define(node), 0
                continue
            args = tuple(self._short[arg] for arg in node.args)
            short = Node(node.op, args, node.value)
            depth[node] = 1 + max((depth[arg] for arg in node.args), default=0)
            if args and (node.op in ("par", "if") or uses[node] > 1 or depth[node] > _MAX_DEPTH):
                short, depth[node] = self._define(short), 0
            self._short[node] = short

    def _fresh(self, symbol: str, is_parameter: bool = False) -> str:
        while look(symbol) in self._taken or (not is_parameter and symbol in self._parameters):
            symbol, is_parameter = symbol + "_", False
        self._taken.add(look(symbol))
        return symbol

    def _define(self, node: Node) -> Node:
        is_named = node.op == "par" and is_name(node.value)
        symbol = self._fresh(node.value if is_named else f"t{len(self.definitions) + 1}", is_named)
        if node.op == "par":
            self.parameters[node.value] = symbol
        if node.op == "if":
            value: Any = [*map(self._text, node.args)]
        elif _is_data(node):
            value = self._function(split(node))
        else:
            value = self._text(node.args[0] if node.op == "par" else node)
        self.definitions.append({"symbol": symbol, "value": value})
        return Node("par", (), symbol)

    def written(self, part: Any) -> Any:
        if isinstance(part, dict):
            return {key: self.written(value) for key, value in part.items()}
        if isinstance(part, list):
            return [*map(self.written, part)]
        if isinstance(part, Function):
            return self._function(part)
        return self._text(self._short.get(part, part)) if isinstance(part, Node) else part

    def _text(self, node: Node) -> str:
        """A kink is named after its expression, so regrouping a sum would rename it."""
        return str(node.value) if node.op == "num" else show(node, self.symbols, True)

    def _function(self, f: Function) -> str:
        """Its polynomial is written straight from the data, and the rest follows in brackets."""
        x = self.symbols
        monomials = [
            (q / 2, f"{x[i]}^2") if i == j else (q, f"{x[i]}*{x[j]}")
            for i, row in f.Q.items()
            for j, q in row.items()
            if i <= j
        ]
        monomials += [(a, x[j]) for j, a in f.linear.items()]
        terms = [m if a == 1 else f"-{m}" if a == -1 else f"{a}*{m}" for a, m in monomials]
        # Read on its own, the rest would be reordered, and with it the unknowns for its data.
        is_bare = not terms and (not f.rest or any(map(_is_data, postorder([f.rest], _below))))
        terms += [str(f.constant)] if f.constant or is_bare else []
        polynomial = " + ".join(terms).replace(" + -", " - ")
        if not f.rest:
            return polynomial
        return f"{polynomial} + ({self.written(f.rest)})" if terms else str(self.written(f.rest))


def _is_data(node: Node) -> bool:
    """A long affine sum, which is read far more quickly on its own."""
    return node.op == "add" and node.plain and node.degree == 1 and len(node.args) > _LONG


def _below(node: Node) -> tuple[Node, ...]:
    return () if _is_data(node) else node.args
