"""The expression graph and its constructors.

Only rational constants are folded. Nothing else is simplified, because x/x and sqrt(x)^2 must stay
undefined where the user's formula is.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from flint import fmpq

from verify.errors import InputError
from verify.scalars.number import is_rational
from verify.scalars.reading import rational
from verify.walk import bottom_up, postorder

MAX_POWER = 10_000
MAX_BITS = 100_000
NONLINEAR = 3
# A value, a gradient and the rows of a Hessian. What was not asked for may be empty.
Derivatives = tuple[Any, Any, Any]
Primitive = Callable[[Sequence[Any], int], Derivatives]


class Node:
    """One operation.

    | op | args | value |
    |---|---|---|
    | num, var, pi | | the rational, the variable's index |
    | const | | any other scalar, which only a chart holds |
    | root | | integer coefficients from the constant term up, and the real root's index |
    | par | its constant value | the parameter's name |
    | add, mul, pow | any number, two, base and constant exponent | |
    | exp, log, sin, ... | one | |
    | abs, max | as typed | |
    | the name of a `Definition` | as typed | a `Defined` |
    | primitive | any number | a `Primitive`; it occurs only in the formula of a `Defined` |
    | if | c, the value where c > 0, the value where c < 0 | |

    `degree` is 0, 1, 2 or NONLINEAR. `plain` marks a polynomial with rational coefficients.
    """

    __slots__ = ("args", "degree", "op", "plain", "value")

    def __init__(
        self,
        op: str,
        args: tuple["Node", ...] = (),
        value: Any = None,
        degree: int = 0,
        plain: bool = False,
    ) -> None:
        self.op, self.args, self.value, self.degree, self.plain = op, args, value, degree, plain

    def pickled_parts(self) -> tuple["Node", ...]:
        """See `verify.parallel.pickling`."""
        return operands(self)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Node, (self.op, self.args, self.value, self.degree, self.plain)

    def __add__(self, other: Any) -> "Node":
        return add([self, num(other)])

    def __sub__(self, other: Any) -> "Node":
        return add([self, -num(other)])

    def __rsub__(self, other: Any) -> "Node":
        return add([num(other), -self])

    def __mul__(self, other: Any) -> "Node":
        return mul(self, num(other))

    def __truediv__(self, other: Any) -> "Node":
        return mul(self, power(num(other), MINUS_ONE))

    def __rtruediv__(self, other: Any) -> "Node":
        return num(other) / self

    def __pow__(self, other: Any) -> "Node":
        return power(self, num(other))

    def __neg__(self) -> "Node":
        return mul(MINUS_ONE, self)

    __radd__ = __add__
    __rmul__ = __mul__


class Defined(NamedTuple):
    """How to call a defined function on other arguments, and its formula in the present ones."""

    call: Callable[[Sequence[Node]], Node]
    formula: Node
    is_smooth: bool = False


def is_defined(node: Node) -> bool:
    return type(node.value) is Defined


def is_kinked(node: Node) -> bool:
    return node.op in KINKED or (is_defined(node) and not node.value.is_smooth)


def operands(node: Node) -> tuple[Node, ...]:
    """What to evaluate before a node. A defined function has the value of its last operand."""
    return (*node.args, node.value.formula) if is_defined(node) else node.args


def num(value: Any) -> Node:
    """A number as a node. A node is returned as it is."""
    if isinstance(value, Node):
        return value
    number = rational(value)
    if number.height_bits() > MAX_BITS:
        raise InputError(f"a number is too large: the limit is {MAX_BITS:,} bits")
    return Node("num", (), number, 0, True)


def constant(value: Any) -> Node:
    """A computed scalar of any arithmetic as a node."""
    return Node("num", (), fmpq(value), 0, True) if is_rational(value) else Node("const", (), value)


MINUS_ONE = num(-1)
PI = Node("pi")


def var(index: int) -> Node:
    return Node("var", (), index, 1, True)


_shared_var = lru_cache(2**14)(var)


def multiple(factor: Any, index: int) -> Node:
    """factor·x, as `mul` gives it. Data make millions of these, so a rational takes a short cut."""
    if type(factor) is not fmpq or not 1 < factor.height_bits() <= MAX_BITS:
        return var(index) * factor
    return Node("mul", (Node("num", (), factor, 0, True), _shared_var(index)), None, 1, True)


def parameter(name: str, value: Node) -> Node:
    return Node("par", (value,), name)


def root(coefficients: Sequence[int], index: int) -> Node:
    return Node("root", (), (tuple(coefficients), index))


def add(terms: Iterable[Node]) -> Node:
    kept, constant, degree, plain = [], fmpq(0), 0, True
    for term in terms:
        if term.op == "num":
            constant = num(constant + term.value).value if constant else term.value
        else:
            kept.append(term)
            degree, plain = max(degree, term.degree), plain and term.plain
    if constant or not kept:
        kept.append(num(constant))
    return kept[0] if len(kept) == 1 else Node("add", tuple(kept), None, degree, plain)


def mul(left: Node, right: Node) -> Node:
    if right.op == "num":
        left, right = right, left
    if left.op == "num":
        if right.op == "num":
            return num(left.value * right.value)
        if left.value == 1:
            return right
        if left.value == 0 and right.plain:
            return left
        if right.op == "mul" and right.args[0].op == "num":
            return mul(mul(left, right.args[0]), right.args[1])
    degree = min(left.degree + right.degree, NONLINEAR)
    return Node("mul", (left, right), None, degree, left.plain and right.plain)


def power(base: Node, exponent: Node) -> Node:
    if exponent.degree:
        return call("exp", mul(exponent, call("log", base)))
    if exponent.op == "num":
        if max(exponent.value, -exponent.value) > MAX_POWER:
            raise InputError(f"an exponent is too large: the limit is ±{MAX_POWER:,}")
        if exponent.value.denominator == 1:
            return _integer_power(base, exponent, int(exponent.value.numerator))
    return Node("pow", (base, exponent), None, NONLINEAR if base.degree else 0)


def _integer_power(base: Node, exponent: Node, n: int) -> Node:
    if base.op == "num":
        if base.value == 0 and n < 0:
            raise InputError("there is a division by zero")
        if (base.value.height_bits() - 1) * abs(n) > MAX_BITS:
            raise InputError(f"a power is too large: the limit is {MAX_BITS:,} bits")
        return num(base.value**n)
    if n == 1:
        return base
    if n == 0 and base.plain:
        return num(1)
    degree = min(base.degree * n, NONLINEAR) if n > 0 or not base.degree else NONLINEAR
    return Node("pow", (base, exponent), None, degree, base.plain and n > 0)


_COMPOSED: dict[str, Callable[[Node], Node]] = {
    "sqrt": lambda x: x ** fmpq(1, 2),
    "log2": lambda x: call("log", x) / call("log", num(2)),
    "log10": lambda x: call("log", x) / call("log", num(10)),
    "cot": lambda x: call("cos", x) / call("sin", x),
    "sec": lambda x: 1 / call("cos", x),
    "csc": lambda x: 1 / call("sin", x),
    "coth": lambda x: 1 / call("tanh", x),
    "sech": lambda x: 1 / call("cosh", x),
    "csch": lambda x: 1 / call("sinh", x),
    "acot": lambda x: call("atan", 1 / x),
    "asec": lambda x: call("acos", 1 / x),
    "acsc": lambda x: call("asin", 1 / x),
    "acoth": lambda x: call("atanh", 1 / x),
    "asech": lambda x: call("acosh", 1 / x),
    "acsch": lambda x: call("asinh", 1 / x),
}
COMPOSED = frozenset({*_COMPOSED, "min"})
KINKED = frozenset({"abs", "max"})


def call(name: str, *args: Node) -> Node:
    """An elementary, composed or kinked function, or ``if``."""
    if name in _COMPOSED:
        return _COMPOSED[name](*args)
    if name == "min":
        return -call("max", *(-x for x in args))
    if name == "max" and len(args) == 1:
        return args[0]
    return Node(name, args, None, NONLINEAR if any(arg.degree for arg in args) else 0)


def primitive(derivatives: Primitive, args: Sequence[Node]) -> Node:
    """A function without a short formula. It gives its own derivatives, up to a given order, in
    the arithmetic of its arguments."""
    degree = NONLINEAR if any(arg.degree for arg in args) else 0
    return Node("primitive", tuple(args), derivatives, degree)


def nodes(roots: Iterable[Node]) -> Iterator[Node]:
    """Every node once, each after its arguments."""
    return postorder(roots, lambda node: node.args)


def variables_of(roots: Iterable[Node]) -> set[int]:
    return {node.value for node in nodes(roots) if node.op == "var"}


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    """The same operation on other arguments."""
    match node.op:
        case "add":
            return add(args)
        case "mul":
            return mul(*args)
        case "pow":
            return power(*args)
        case "par":
            return args[0] if args[0].degree else parameter(node.value, args[0])
        case _ if is_defined(node):
            defined: Defined = node.value
            return defined.call(args)
        case _:
            return call(node.op, *args) if args else node


def parameters_of(roots: Iterable[Node]) -> set[str]:
    return {node.value for node in nodes(roots) if node.op == "par"}


def substitution(values: dict[str, Node]) -> Callable[[Node], Node]:
    """A function that puts new values, constant or not, in place of the named parameters."""

    def substitute(node: Node, args: list[Node]) -> Node:
        if node.op == "par" and node.value in values:
            args = [values[node.value]]
        return rebuild(node, args) if tuple(args) != node.args else node

    return bottom_up(substitute, lambda node: node.args)
