"""A smooth scalar function whose rational affine and quadratic parts are held as sparse data."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from flint import fmpq

from verify.expression import graph
from verify.expression.graph import Node
from verify.linear.sparse import Vector, add_to, scaled
from verify.parallel.clock import stop_if_late
from verify.scalars.number import ONE, ZERO
from verify.walk import postorder

# A product with more terms stays a formula.
MAX_EXPANSION = 4_000_000


@dataclass(frozen=True, slots=True, eq=False)
class Function:
    """constant + linear·x + ½ xᵀQx + rest(x)

    `Q` maps i to row i and is symmetric. Entries are nonzero ``fmpq`` and are never changed once
    built, so functions may share them. Parameters and irrational constants stay in `rest`.
    """

    constant: fmpq = ZERO
    linear: Vector = field(default_factory=dict)
    Q: dict[int, Vector] = field(default_factory=dict)
    rest: Node | None = None

    @property
    def degree(self) -> int:
        return max(2 * bool(self.Q), int(bool(self.linear)), self.rest.degree if self.rest else 0)

    def variables(self) -> set[int]:
        return {*self.linear, *self.Q, *graph.variables_of([self.rest] if self.rest else [])}

    def node(self) -> Node:
        """The whole function as one expression."""
        x = graph.var
        quadratic = [
            (x(i) ** 2 * (q / 2) if i == j else x(i) * x(j) * q)
            for i, row in self.Q.items()
            for j, q in row.items()
            if i <= j
        ]
        linear = [graph.multiple(self.linear[i], i) for i in sorted(self.linear)]
        rest = [self.rest] if self.rest else []
        return graph.add([*quadratic, *linear, *rest, graph.num(self.constant)])

    def curved_parts(self) -> Iterator[tuple[Node, fmpq]]:
        """The summands of `rest` that are not affine, each with its rational factor."""
        stack = [(self.rest, ONE)] if self.rest else []
        while stack:
            node, weight = stack.pop()
            if node.degree > 1 and (summands := _summands(node)):
                weight = weight * node.args[0].value if node.op == "mul" else weight
                stack += [(summand, weight) for summand in summands]
            elif node.degree > 1:
                yield node, weight

    def rewritten(self, substitute: Callable[[Node], Node]) -> "Function":
        return replace(self, rest=substitute(self.rest)) if self.rest else self


def weighted_sum(parts: Iterable[tuple[fmpq, Function]]) -> Function:
    stop_if_late()
    constant, rests = ZERO, []
    linear: Vector = {}
    Q: dict[int, Vector] = {}
    for weight, part in parts:
        constant += weight * part.constant
        add_to(linear, part.linear, weight)
        for i, row in part.Q.items():
            add_to(Q.setdefault(i, {}), row, weight)
        if part.rest:
            rests.append(part.rest * weight)
    Q = {i: row for i, row in Q.items() if row}
    return Function(constant, linear, Q, graph.add(rests) if rests else None)


def split(top: Node) -> Function:
    """Collect an expression's rational affine and quadratic terms."""
    if top.op == "num":
        return Function(top.value)
    if top.op == "var":
        return Function(linear={top.value: ONE})
    if top.op == "add" and top.plain and top.degree == 1 and (flat := _flat_sum(top.args)):
        return flat
    stop_if_late()
    constant, rests, products = ZERO, [], []
    linear: Vector = {}
    parts = [*weighted_parts(top)]
    keeps_squares = outgrows_data([len(n.args[0].args) for n, _ in parts if _is_long_square(n)])
    for node, weight in parts:
        if node.op == "num":
            constant += weight * node.value
        elif node.op == "var":
            add_to(linear, {node.value: ONE}, weight)
        elif keeps_squares and _is_long_square(node):
            rests.append(node * weight)
        elif node.plain and node.degree == 2 and (product := _expand(node)):
            products.append((weight, product))
        else:
            rests.append(node * weight)
    rests.reverse()
    own = Function(constant, linear, {}, graph.add(rests) if rests else None)
    return weighted_sum([(ONE, own), *reversed(products)]) if products else own


def weighted_parts(top: Node) -> Iterator[tuple[Node, fmpq]]:
    """Each summand once, with the sum of its rational factors."""
    weights = {id(top): ONE}
    for node in reversed(list(postorder([top], _summands))):
        weight = weights[id(node)]
        if summands := _summands(node):
            weight = weight * node.args[0].value if node.op == "mul" else weight
            for summand in summands:
                weights[id(summand)] = weights.get(id(summand), ZERO) + weight
        else:
            yield node, weight


def _is_long_square(node: Node) -> bool:
    return is_square(node) and node.args[0].op == "add"


def is_square(node: Node) -> bool:
    """Whether it is the square of an affine function with rational coefficients."""
    return node.op == "pow" and node.plain and node.degree == 2


def outgrows_data(widths: Sequence[int]) -> bool:
    """Whether the squares of sums with so many terms each are best left as they are. That is so
    where expanding them is much work, and gives a matrix with more entries than they have."""
    return sum(w * w for w in widths) > MAX_EXPANSION and sum(widths) > 2 * len(widths) ** 2


def _flat_sum(terms: Iterable[Node]) -> Function | None:
    """A sum of multiples of variables, which is what wide rows are, needs no walk."""
    constant, linear = ZERO, Vector()
    for term in terms:
        if term.op == "num":
            constant += term.value
            continue
        is_multiple = term.op == "mul" and term.args[0].op == "num"
        factor, variable = (term.args[0].value, term.args[1]) if is_multiple else (ONE, term)
        if variable.op != "var" or variable.value in linear:
            return None
        linear[variable.value] = factor
    return Function(constant, linear)


def _summands(node: Node) -> tuple[Node, ...]:
    if node.op == "mul" and node.args[0].op == "num":
        return node.args[1:]
    return node.args if node.op == "add" else ()


def _expand(node: Node) -> Function | None:
    """A product of two affine factors."""
    a = split(node.args[0])
    b = a if node.op == "pow" else split(node.args[1])
    return affine_product(a, b) if len(a.linear) * len(b.linear) <= MAX_EXPANSION else None


def affine_product(a: Function, b: Function) -> Function:
    """The product of their rational affine parts."""
    linear = scaled(a.linear, b.constant)
    add_to(linear, b.linear, a.constant)
    Q = {i: scaled(b.linear, value) for i, value in a.linear.items()}
    for j, value in b.linear.items():
        add_to(Q.setdefault(j, {}), a.linear, value)
    return Function(a.constant * b.constant, linear, {i: row for i, row in Q.items() if row})
