"""Values, gradients and Hessians of the stated expressions, by the chain rule.

Nothing is simplified, so x/x and sqrt(x)^2 raise `NotSmooth` at 0.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

from flint import arb, fmpq

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, is_rational, sign
from verify.arithmetic.sparse import add_to
from verify.certificate.chart import Chart, coordinates
from verify.certificate.formal import applied, constant, raised, ramp
from verify.certificate.jets import Jet, chain, composed, mix, times, to_the
from verify.certificate.twins import TWINS
from verify.errors import OnKink
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node

_HALF, _LONG = fmpq(1, 2), 3
Expanded = dict[Node, tuple[Jet, tuple[Node, ...]]]


def _inverse(t: Scalar, a: int, b: int, exponent: Scalar, side: int = 1) -> tuple[Scalar, Scalar]:
    """An inverse function's derivative, ±(a + bt²)^exponent, and the derivative of that."""
    inner = a + b * t * t
    slope = side * raised(inner, exponent)
    return slope, slope * exponent * 2 * b * t / inner


_DERIVATIVES: dict[str, Callable[[Scalar], tuple[Scalar, Scalar]]] = {
    "exp": lambda t: (y := applied("exp", t), y),
    "log": lambda t: (ONE / t, -ONE / t / t),
    "sin": lambda t: (applied("cos", t), -applied("sin", t)),
    "cos": lambda t: (-applied("sin", t), -applied("cos", t)),
    "tan": lambda t: (s := raised(applied("cos", t), -2 * ONE), 2 * s * applied("tan", t)),
    "sinh": lambda t: (applied("cosh", t), applied("sinh", t)),
    "cosh": lambda t: (applied("sinh", t), applied("cosh", t)),
    "tanh": lambda t: (s := raised(applied("cosh", t), -2 * ONE), -2 * s * applied("tanh", t)),
    "asin": lambda t: _inverse(t, 1, -1, -_HALF),
    "acos": lambda t: _inverse(t, 1, -1, -_HALF, -1),
    "atan": lambda t: _inverse(t, 1, 1, -ONE),
    "asinh": lambda t: _inverse(t, 1, 1, -_HALF),
    "acosh": lambda t: _inverse(t, -1, 1, -_HALF),
    "atanh": lambda t: _inverse(t, 1, -1, -ONE),
}


class Derivatives:
    """The jets of expressions at x, up to an order. Order 0 gives values, on kinks too.

    A fractional power is zero where its base is not positive, if `is_guarded` says that the base is
    never negative at a feasible point, and the exponent exceeds the order. `expanded` keeps the
    quadratic parts of long sums, as jets at zero, from one point to the next.
    """

    def __init__(
        self,
        x: Sequence[Scalar] | Mapping[int, Scalar],
        order: int,
        is_guarded: Callable[[Node], bool] = lambda base: False,
        expanded: Expanded | None = None,
    ) -> None:
        self._x, self._order, self._is_guarded, self._expanded = x, order, is_guarded, expanded
        self._known: dict[Node, Jet] = {}
        self._constants: dict[Node, Scalar] = {}

    def __call__(self, top: Node) -> Jet:
        known, stack = self._known, [top]
        while stack:
            node = stack.pop()
            if node in known:
                continue
            needed = (node.args if self._order else graph.operands(node)) if node.degree else ()
            if node.op == "if" and needed:
                # The branch that is not taken may be undefined.
                test = known.get(needed[0])
                needed = (needed[0 if test is None else 1 if _side(test.value) > 0 else 2],)
            elif needed and self._is_expanded(node):
                needed = self._split(node)[1]
            if missing := [arg for arg in needed if arg not in known]:
                stack.append(node)
                stack += missing
            else:
                known[node] = self._step(node, [known[arg] for arg in needed])
        return known[top]

    def _step(self, node: Node, args: list[Jet]) -> Jet:
        if not node.degree:
            return Jet(
                node.value if node.op == "num" else constant(constant_value(node, self._constants))
            )
        if node.op == "var":
            return Jet(self._x[node.value], {node.value: ONE} if self._order else None)
        if self._is_expanded(node):
            part = self._moved(self._split(node)[0])
            return mix((ONE, jet) for jet in (part, *args)) if args else part
        first, t, twice = args[0], args[0].value, self._order > 1
        match node.op:
            case "if":
                return first
            case "add":
                return mix((ONE, arg) for arg in args)
            case "mul" if not node.args[0].degree:
                return mix([(t, args[1])])
            case "mul":
                return times(first, args[1], twice)
            case "pow":
                return self._power(node.args[0], first, args[1].value)
            case name if name in TWINS:
                return self._off_kink(name, args) if self._order else _value(name, args)
        value = applied(node.op, t)
        return chain(first, value, *_DERIVATIVES[node.op](t), twice) if self._order else Jet(value)

    def _is_expanded(self, node: Node) -> bool:
        return node.op == "add" and len(node.args) > _LONG and self._expanded is not None

    def _split(self, node: Node) -> tuple[Jet, tuple[Node, ...]]:
        """A sum's monomials as a jet at zero, and its other terms."""
        assert self._expanded is not None
        if node not in self._expanded:
            part = graph.add(filter(_is_quadratic, node.args))
            others = tuple(arg for arg in node.args if not _is_quadratic(arg))
            self._expanded[node] = Derivatives(defaultdict(fmpq), 2)(part), others
        return self._expanded[node]

    def _moved(self, at_zero: Jet) -> Jet:
        x = self._x
        value = sum((a * x[j] for j, a in at_zero.gradient.items()), at_zero.value)
        change: dict[int, Scalar] = defaultdict(fmpq)
        for (i, j), a in at_zero.hessian.items():
            change[i] = change[i] + a * x[j]
        value += sum((a * x[i] for i, a in change.items()), ZERO) / 2
        if not self._order:
            return Jet(value)
        gradient = dict(at_zero.gradient)
        add_to(gradient, change, ONE)
        return Jet(value, gradient, at_zero.hessian if self._order > 1 else None)

    def _power(self, node: Node, base: Jet, p: Scalar) -> Jet:
        t, twice = base.value, self._order > 1
        is_whole = is_rational(p) and p.denominator == 1
        if is_whole or ball(t) > 0 or sign(p - self._order) <= 0 or not self._is_guarded(node):
            return to_the(base, p, twice) if self._order else Jet(raised(t, p))
        if not self._order:
            return Jet(ramp(t, p))
        second = p * (p - 1) * ramp(t, p - 2) if twice else ZERO
        return chain(base, ramp(t, p), p * ramp(t, p - 1), second, twice)

    def _off_kink(self, name: str, args: list[Jet]) -> Jet:
        count = len(args) - len(TWINS[name].settings)
        values, chart = [arg.value for arg in args], Chart(count)
        local = TWINS[name].local(coordinates(values[:count]), values[count:], chart)
        if chart.rows:
            raise OnKink("the point lies on a kink")
        return composed([local], args[:count], self._order > 1)[0]


def _is_quadratic(node: Node) -> bool:
    """A monomial only, since the square of a long sum is cheaper as it stands."""
    return (
        node.plain and node.degree <= 2 and node.op != "add" and all(map(_is_quadratic, node.args))
    )


def _side(t: Scalar) -> int:
    if not (side := sign(t)):
        raise OnKink("the point lies on a kink")
    return side


def _value(name: str, args: list[Jet]) -> Jet:
    """A defined function has the value of its formula, which is its last operand."""
    if name not in graph.KINKED:
        return args[-1]
    values = [arg.value for arg in args]
    return Jet(reduce(_larger, values if name == "max" else [values[0], -values[0]]))


def _larger(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(a, arb) or isinstance(b, arb):
        return ball(a).max(ball(b))
    return a if sign(a - b) > 0 else b
