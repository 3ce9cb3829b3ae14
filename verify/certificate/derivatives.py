"""Values, gradients and Hessians of the stated expressions, by the chain rule.

Nothing is simplified, so x/x and sqrt(x)^2 raise `NotSmooth` at 0.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from flint import fmpq

from verify.arithmetic.elementary import apply, power
from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Vector, add_to
from verify.errors import NotSmooth
from verify.expression.constants import constant_value
from verify.expression.graph import Node

_HALF = fmpq(1, 2)


def _inverse(t: Scalar, a: int, b: int, exponent: Scalar, side: int = 1) -> tuple[Scalar, Scalar]:
    """An inverse function's derivative, ±(a + bt²)^exponent, and the derivative of that."""
    inner = a + b * t * t
    slope = side * power(inner, exponent)
    return slope, slope * exponent * 2 * b * t / inner


_DERIVATIVES: dict[str, Callable[[Scalar], tuple[Scalar, Scalar]]] = {
    "exp": lambda t: (apply("exp", t), apply("exp", t)),
    "log": lambda t: (ONE / t, -ONE / t / t),
    "sin": lambda t: (apply("cos", t), -apply("sin", t)),
    "cos": lambda t: (-apply("sin", t), -apply("cos", t)),
    "tan": lambda t: (s := power(apply("cos", t), -2), 2 * s * apply("tan", t)),
    "sinh": lambda t: (apply("cosh", t), apply("sinh", t)),
    "cosh": lambda t: (apply("sinh", t), apply("cosh", t)),
    "tanh": lambda t: (s := power(apply("cosh", t), -2), -2 * s * apply("tanh", t)),
    "asin": lambda t: _inverse(t, 1, -1, -_HALF),
    "acos": lambda t: _inverse(t, 1, -1, -_HALF, -1),
    "atan": lambda t: _inverse(t, 1, 1, -ONE),
    "asinh": lambda t: _inverse(t, 1, 1, -_HALF),
    "acosh": lambda t: _inverse(t, -1, 1, -_HALF),
    "atanh": lambda t: _inverse(t, 1, -1, -ONE),
}


class Jet(NamedTuple):
    """The Hessian's keys are pairs (i, j)."""

    value: Scalar
    gradient: Vector
    hessian: dict[Any, Scalar]


def mix(parts: Iterable[tuple[Scalar, Jet]]) -> Jet:
    """A linear combination."""
    value, total = ZERO, Jet(ZERO, {}, {})
    for weight, jet in parts:
        value = value + weight * jet.value
        add_to(total.gradient, jet.gradient, weight)
        add_to(total.hessian, jet.hessian, weight)
    return total._replace(value=value)


def _side(t: Scalar) -> int:
    if not (side := sign(t)):
        raise NotSmooth("the point lies on a kink")
    return side


class Derivatives:
    """The jets of expressions at x. Hessians are meaningless unless `twice` is set."""

    def __init__(self, x: Sequence[Scalar], twice: bool = False) -> None:
        self._x, self._twice = x, twice
        self._known: dict[Node, Jet] = {}

    def __call__(self, top: Node) -> Jet:
        known, stack = self._known, [top]
        while stack:
            node = stack.pop()
            needed = node.args if node.degree else ()
            if node.op == "if" and needed:
                # The branch that is not taken may be undefined.
                test = known.get(needed[0])
                needed = (needed[0 if test is None else 1 if _side(test.value) > 0 else 2],)
            if missing := [arg for arg in needed if arg not in known]:
                stack += [node, *missing]
            elif node not in known:
                known[node] = self._step(node, [known[arg] for arg in needed])
        return known[top]

    def _step(self, node: Node, args: list[Jet]) -> Jet:
        if not node.degree:
            return Jet(constant_value(node), {}, {})
        if node.op == "var":
            return Jet(self._x[node.value], {node.value: ONE}, {})
        first, t = args[0], args[0].value
        match node.op:
            case "if":
                return first
            case "add":
                return mix((ONE, arg) for arg in args)
            case "mul":
                return self._product(*args)
            case "pow":
                return self._power(first, args[1].value)
            case "abs":
                return mix([(_side(t) * ONE, first)])
            case "max":
                top = reduce(lambda a, b: b if sign(b.value - a.value) > 0 else a, args)
                for other in (arg for arg in args if arg is not top):
                    _side(top.value - other.value)
                return top
            case "norm":
                return self._power(mix((ONE, self._product(a, a)) for a in args), _HALF)
            case "huber":
                delta = args[1].value
                if _side(t * t - delta * delta) < 0:
                    return self._chain(first, t * t / 2, t, ONE)
                return self._chain(first, delta * (sign(t) * t - delta / 2), sign(t) * delta, ZERO)
        return self._chain(first, apply(node.op, t), *_DERIVATIVES[node.op](t))

    def _power(self, base: Jet, p: Scalar) -> Jet:
        t = base.value
        first = ZERO if p == 0 else p * power(t, p - 1)
        second = ZERO if p == 0 or p == 1 else p * (p - 1) * power(t, p - 2)
        return self._chain(base, power(t, p), first, second)

    def _product(self, a: Jet, b: Jet) -> Jet:
        jet = mix([(b.value, a), (a.value, b)])
        self._add_outer(jet, a.gradient, b.gradient, ONE)
        self._add_outer(jet, b.gradient, a.gradient, ONE)
        return jet._replace(value=a.value * b.value)

    def _chain(self, inner: Jet, value: Scalar, first: Scalar, second: Scalar) -> Jet:
        jet = mix([(first, inner)])
        self._add_outer(jet, inner.gradient, inner.gradient, second)
        return jet._replace(value=value)

    def _add_outer(self, jet: Jet, left: Vector, right: Vector, factor: Scalar) -> None:
        for i, a in left.items() if self._twice else ():
            row: dict[Any, Scalar] = {(i, j): b for j, b in right.items()}
            add_to(jet.hessian, row, factor * a)
