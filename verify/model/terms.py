"""The terms of q, and those of a convex constraint, as the user wrote them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from verify.convex.catalogue import TERMS
from verify.convex.kind import Kind
from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.printing import show
from verify.model.function import Function, split
from verify.scalars.number import sign
from verify.scalars.reading import shorten
from verify.walk import postorder

_NAME_LENGTH = 60


@dataclass(frozen=True, eq=False)
class Term:
    """weight * kind(*args, *settings), with a weight of at least zero."""

    name: str
    kind: str
    weight: Node
    args: Sequence[Function]
    settings: Sequence[Node] = ()

    @property
    def function(self) -> Kind:
        return TERMS[self.kind]

    @property
    def is_curved(self) -> bool:
        return not self.function.pieces(1)

    def node(self) -> Node:
        return self.weight * self.function.node([*(a.node() for a in self.args), *self.settings])

    def rewritten(self, substitute: Callable[[Node], Node]) -> "Term":
        args, settings = [arg.rewritten(substitute) for arg in self.args], self.settings
        term = Term(
            self.name, self.kind, substitute(self.weight), args, [*map(substitute, settings)]
        )
        term.node()  # checks the settings
        return _convex(term)


def _not_plain(roots: Iterable[Node]) -> Iterator[Node]:
    """The nodes, without those inside polynomials, which are most of a large model."""
    return postorder(roots, lambda node: () if node.plain else node.args)


def separate(top: Node) -> tuple[Node, list[tuple[Node, Node]]]:
    """An expression's smooth part, and its top-level kinked terms with their weights."""
    kinked: set[int] = set()
    for node in _not_plain([top]):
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


def convex_part(top: Node, sense: int = 1) -> tuple[Node, list[tuple[Node, Node]]]:
    """As `separate`, but terms that are concave in `sense` times the expression stay in it."""
    smooth, found = separate(top)
    rest, terms = [smooth], []
    for weight, node in found:
        if sense * sign(constant_value(weight)) < 0:
            rest.append(weight * node)
        else:
            terms.append((weight, node))
    return graph.add(rest), terms


def has_kink(roots: Iterable[Node]) -> bool:
    return any(
        node.degree and (graph.is_kinked(node) or node.op == "if") for node in _not_plain(roots)
    )


def read_term(weight: Node, node: Node, variables: Sequence[str]) -> Term:
    name, kind = name_of(node, variables), TERMS[node.op]
    count = len(node.args) - len(kind.settings)
    # The second-order cone in the plane is polyhedral.
    op = "abs" if count == 1 and kind.cone(1) else node.op
    return _convex(Term(name, op, weight, [*map(split, node.args[:count])], node.args[count:]))


def name_of(node: Node, variables: Sequence[str]) -> str:
    """Only the start of a long sum can show, so the rest is not printed."""
    args = []
    for arg in node.args[:_NAME_LENGTH]:
        if arg.op == "add" and len(arg.args) > _NAME_LENGTH:
            args.append(Node("add", arg.args[:_NAME_LENGTH]))
            break
        args.append(arg)
    return shorten(show(Node(node.op, tuple(args)), variables), _NAME_LENGTH)


def _is_nested(node: Node) -> bool:
    return any(inner.degree and graph.is_kinked(inner) for inner in _not_plain(node.args))


def _convex(term: Term) -> Term:
    if sign(constant_value(term.weight)) < 0:
        raise InputError(f"the term {term.name} enters with a negative weight, so it is concave")
    return term


def convex_terms(top: Node, variables: Sequence[str]) -> tuple[Node, list[Term]]:
    """An expression as a remainder plus terms of positive weight. The remainder may have kinks."""
    smooth, found = separate(top)
    rest, terms = [smooth], []
    for weight, node in found:
        if sign(constant_value(weight)) > 0 and not _is_nested(node):
            terms.append(read_term(weight, node, variables))
        else:
            rest.append(weight * node)
    return graph.add(rest), numbered(terms)


def numbered(terms: Sequence[Term], taken: Iterable[str] = ()) -> list[Term]:
    """The terms with distinct names: the second ``abs(x)`` is ``abs(x) #2``."""
    seen, named = Counter(taken), []
    for term in terms:
        seen[term.name] += 1
        is_repeat = seen[term.name] > 1
        named.append(replace(term, name=f"{term.name} #{seen[term.name]}") if is_repeat else term)
    return named
