"""The terms of q, as the user wrote them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from verify.arithmetic.reading import shorten
from verify.arithmetic.scalars import sign
from verify.convex.catalogue import FUNCTIONS
from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.printing import show
from verify.model.function import Function, split

_WORKAROUNDS = {
    "huber": "Add a variable s and minimise (t - s)^2/2 + δ*abs(s), which equals huber(t, δ) at "
    "its best s and allows any affine t",
    "norm": "A norm that is not zero at the solution is smooth there, so it can go in the "
    "objective as sqrt(a^2 + b^2)",
}


@dataclass(frozen=True, eq=False)
class Term:
    """weight * kind(*args), with a weight of at least zero.

    The args of ``abs`` and ``max`` are affine. Those of ``norm`` and ``huber`` are distinct
    variables, each plus a constant.
    """

    name: str
    kind: str
    weight: Node
    args: Sequence[Function]
    delta: Node | None = None

    @property
    def is_curved(self) -> bool:
        return self.kind in ("norm", "huber")

    def node(self) -> Node:
        delta = [self.delta] if self.delta else []
        args = [*(arg.node() for arg in self.args), *delta]
        kind = FUNCTIONS.get(self.kind)
        return self.weight * (kind(*args) if kind else graph.call(self.kind, *args))


def separate(top: Node) -> tuple[Node, list[tuple[Node, Node]]]:
    """An expression's smooth part, and its top-level kinked terms with their weights."""
    kinked: set[int] = set()
    for node in graph.nodes([top]):
        if node.degree and (graph.is_kinked(node) or any(id(a) in kinked for a in node.args)):
            kinked.add(id(node))
    smooth, terms, stack = [], [], [(graph.num(1), top)]
    while stack:
        weight, node = stack.pop()
        if id(node) not in kinked:
            smooth.append(weight * node)
        elif node.op == "add":
            stack.extend((weight, arg) for arg in reversed(node.args))
        elif node.op == "mul" and not all(arg.degree for arg in node.args):
            constant, other = sorted(node.args, key=lambda arg: arg.degree)
            stack.append((weight * constant, other))
        elif graph.is_kinked(node):
            terms.append((weight, node))
        else:
            smooth.append(weight * node)
    return graph.add(smooth), terms


def read_term(weight: Node, node: Node, variables: Sequence[str]) -> Term:
    name = shorten(show(node, variables), 60)
    if sign(constant_value(weight)) < 0:
        raise InputError(f"the term {name} enters with a negative weight, so it is concave")
    kind = "abs" if node.op == "norm" and len(node.args) == 1 else node.op
    args = [split(arg) for arg in (node.args[:1] if kind == "huber" else node.args)]
    term = Term(name, kind, weight, args, node.args[1] if kind == "huber" else None)
    if any(arg.degree > 1 for arg in args):
        is_nested = kind == "max" and any(arg.op in ("abs", "max") for arg in node.args)
        hint = "; list the pieces of an inner abs or max, as in max(a, -a, b)" if is_nested else ""
        raise InputError(f"the arguments of {name} must be affine{hint}")
    if term.is_curved:
        if any(list(arg.linear.values()) != [1] or (arg.rest and arg.rest.degree) for arg in args):
            raise InputError(
                f"each argument of {name} must be a variable plus a constant; only abs and max "
                f"take any affine argument. {_WORKAROUNDS[kind]}"
            )
        if len({i for arg in args for i in arg.linear}) < len(args):
            raise InputError(f"{name} names a variable twice")
    return term


def refuse_overlaps(
    terms: Sequence[Term], constraints: Iterable[tuple[str, Function]], variables: Sequence[str]
) -> None:
    """Curved terms must have their variables to themselves, or the prox has no closed form."""
    owners: dict[int, str] = {}
    kinds = {term.name: term.kind for term in terms}
    parts = [(t.name, arg, t.is_curved) for t in terms for arg in t.args]
    parts += [(f"the constraint '{name}'", body, False) for name, body in constraints]
    for name, function, is_curved in sorted(parts, key=lambda part: not part[2]):
        for i in function.variables() if owners or is_curved else ():
            if i in owners:
                raise InputError(
                    f"{owners[i]} overlaps {name} in the variable '{variables[i]}'; "
                    "only abs terms, max terms and affine constraints may overlap. "
                    + _WORKAROUNDS[kinds[owners[i]]]
                )
            if is_curved:
                owners[i] = name
