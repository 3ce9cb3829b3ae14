"""Values, gradients and Hessians by sparse forward differentiation, in any arithmetic."""

from collections.abc import Callable, Sequence
from typing import Any

from verify.arithmetic import elementary
from verify.arithmetic.scalars import ONE, Scalar, sign
from verify.arithmetic.sparse import Vector
from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.walk import postorder

# The entries (i, j) with i <= j.
Hessian = dict[tuple[int, int], Scalar]
Jet = tuple[Scalar, Vector, Hessian]
Convert = Callable[[Scalar], Scalar]
MAX_OUTER_PRODUCT = 10_000_000


def exactly(x: Scalar) -> Scalar:
    return x


class Tape:
    """Expressions in evaluation order, so that shared parts are differentiated once."""

    def __init__(self, roots: Sequence[Node], labels: Sequence[str]) -> None:
        order = list(postorder(roots, lambda node: graph.operands(node) if node.degree else ()))
        slot = {id(node): k for k, node in enumerate(order)}
        self._outputs = [slot[id(root)] for root in roots]
        self._labels = labels
        self._constants = {k: constant_value(n) for k, n in enumerate(order) if not n.degree}
        self._size = len(order)
        self._defined = {k for k, node in enumerate(order) if graph.is_defined(node)}
        self._steps: list[tuple[int, str, Any]] = [
            (
                k,
                node.op,
                node.value if node.op == "var" else [slot[id(a)] for a in graph.operands(node)],
            )
            for k, node in enumerate(order)
            if node.degree
        ]

    def run(self, x: Sequence[Scalar], order: int, convert: Convert = exactly) -> list[Jet]:
        """Differentiate `order` times. `convert` takes exact constants into x's arithmetic."""
        one = convert(ONE)
        # An error is a value, since the branch of an `if` that is not taken may be undefined.
        failures: dict[int, Exception] = {}
        jets: list[Jet] = [(one, {}, {})] * self._size
        for k, value in self._constants.items():
            jets[k] = convert(value), {}, {}
        for k, op, operands in self._steps:
            try:
                if op == "var":
                    jets[k] = x[operands], {operands: one} if order else {}, {}
                    continue
                if op == "if" and operands[0] not in failures:
                    operands = [operands[1 if _side(jets[operands[0]][0], "if") > 0 else 2]]
                if failures and (failed := [a for a in operands if a in failures]):
                    failures[k] = failures[failed[0]]
                    if k in self._defined and failed == operands[-1:]:
                        # Its arguments are smooth here, so its formula can only be on a kink.
                        raise _on_kink(op, failures[k])
                elif k in self._defined:
                    jets[k] = jets[operands[-1]]
                elif op == "mul":
                    jets[k] = _product(jets[operands[0]], jets[operands[1]], order)
                elif op == "add":
                    jets[k] = _sum([jets[a] for a in operands])
                elif op == "pow":
                    exponent = self._constants[operands[1]]
                    jets[k] = _power(jets[operands[0]], exponent, order, convert)
                else:
                    jets[k] = _call(op, [jets[a] for a in operands], order, convert)
            except (NotSmooth, Undecided) as error:
                failures[k] = error
            except (OverflowError, ZeroDivisionError):
                failures[k] = NotSmooth("a number is too large")
        for k, label in zip(self._outputs, self._labels) if failures else ():
            if k in failures:
                raise type(failures[k])(f"in {label}, {failures[k]}")
        return [jets[k] for k in self._outputs]


def _sum(terms: list[Jet]) -> Jet:
    value, gradient, hessian = terms[0][0], dict(terms[0][1]), dict(terms[0][2])
    for v, g, h in terms[1:]:
        value = value + v
        for i, entry in g.items():
            gradient[i] = gradient[i] + entry if i in gradient else entry
        for cell, entry in h.items():
            hessian[cell] = hessian[cell] + entry if cell in hessian else entry
    return value, gradient, hessian


def _scale(jet: Jet, factor: Scalar, value: Scalar) -> Jet:
    _, gradient, hessian = jet
    return (
        value,
        {i: factor * entry for i, entry in gradient.items()},
        {cell: factor * entry for cell, entry in hessian.items()} if hessian else {},
    )


def _add_outer(hessian: Hessian, left: Vector, right: Vector) -> None:
    """hessian += left rightᵀ + right leftᵀ"""
    if len(left) * len(right) > MAX_OUTER_PRODUCT:
        raise Undecided("the Hessian is dense and too large to hold")
    for i, a in left.items():
        for j, b in right.items():
            cell, entry = (i, j) if i <= j else (j, i), 2 * a * b if i == j else a * b
            hessian[cell] = hessian[cell] + entry if cell in hessian else entry


def _product(a: Jet, b: Jet, order: int) -> Jet:
    value = a[0] * b[0]
    if not a[1]:
        return _scale(b, a[0], value)
    if not b[1]:
        return _scale(a, b[0], value)
    _, gradient, hessian = _sum([_scale(a, b[0], value), _scale(b, a[0], value)])
    if order > 1:
        _add_outer(hessian, a[1], b[1])
    return value, gradient, hessian


def _chain(inner: Jet, value: Scalar, first: Scalar, second: Scalar, order: int) -> Jet:
    jet = _scale(inner, first, value)
    if order > 1:
        half = second / 2
        _add_outer(jet[2], {i: half * entry for i, entry in inner[1].items()}, inner[1])
    return jet


def _power(base: Jet, exponent: Scalar, order: int, convert: Convert) -> Jet:
    x = base[0]
    if not order or exponent == 0:
        return convert(elementary.power(x, exponent)), {}, {}
    if exponent == 1:
        return base
    lowest = convert(elementary.power(x, exponent - 2))
    first, second = convert(exponent) * lowest * x, convert(exponent * (exponent - 1)) * lowest
    return _chain(base, lowest * x * x, first, second, order)


def _on_kink(name: str, error: Exception) -> Exception:
    verb = "may lie" if isinstance(error, Undecided) else "lies"
    return type(error)(f"the point {verb} on the kink of '{name}'")


def _side(x: Scalar, name: str, on_kink: bool = False) -> int:
    try:
        if (side := sign(x)) or on_kink:
            return side
    except Undecided:
        raise Undecided(f"the point may lie on the kink of '{name}'") from None
    raise NotSmooth(f"the point lies on the kink of '{name}'")


def _call(name: str, args: list[Jet], order: int, convert: Convert) -> Jet:
    first = args[0]
    x = first[0]
    match name:
        case "if":
            return first
        case "abs":
            side = _side(x, name, on_kink=not order)
            return _scale(first, side, side * x)
        case "max":
            best = first
            for other in args[1:]:
                best = other if _side(other[0] - best[0], "max", on_kink=True) > 0 else best
            if order and sum(other is best or not sign(other[0] - best[0]) for other in args) > 1:
                raise NotSmooth("the point lies on the kink of 'max' or 'min'")
            return best
    y = elementary.apply(name, x)
    return _chain(first, y, *elementary.derivatives(name, x, y), order) if order else (y, {}, {})
