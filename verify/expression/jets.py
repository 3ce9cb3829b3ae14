"""Values, gradients and Hessians by sparse forward differentiation, in any arithmetic."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from functools import reduce
from typing import Any

from flint import arb

from verify.errors import Cause, InputError, NotSmooth, OnKink, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.linear.sparse import Vector
from verify.scalars import elementary
from verify.scalars.number import ONE, ZERO, Scalar, ball, is_rational, sign

# The entries (i, j) with i <= j.
Hessian = dict[tuple[int, int], Scalar]
Jet = tuple[Scalar, Vector, Hessian]
Convert = Callable[[Scalar], Scalar]
MAX_OUTER_PRODUCT = 10_000_000
_TWO = 2 * ONE


def exactly(x: Scalar) -> Scalar:
    return x


class Tape:
    """Expressions in evaluation order. Equal parts share a slot, and are differentiated once.

    A step is its slot, its operation and its operands' slots, or for "var" the variable's index.
    Beside the graph's operations there are "same", a defined function, which has the value of its
    last operand, and "ramp", a power for which `is_extended` holds: it is 0 where its base is <= 0.
    """

    def __init__(
        self,
        roots: Sequence[Node],
        labels: Sequence[str],
        is_extended: Callable[[Node], bool] = lambda power: False,
    ) -> None:
        self._roots, self._labels, self._is_extended = roots, labels, is_extended
        self.steps: list[tuple[int, str, Any]] = []
        self.constants: dict[int, Scalar] = {}
        # Constants without a value, which are harmless in a branch that is not taken.
        self.undefined: dict[int, Exception] = {}
        self._defined: dict[int, Node] = {}
        self.primitives: dict[int, graph.Primitive] = {}
        slot: dict[Node, int] = {}
        shared: dict[Hashable, int] = {}
        known: dict[Node, Scalar] = {}
        # The walk is written out, since this loop is a tenth of a large audit.
        stack, waiting = list(roots)[::-1], set[Node]()
        while stack:
            if (node := stack.pop()) in slot:
                continue
            op, operands = node.op, node.value
            if not node.degree:
                key: Hashable = str(operands) if op == "num" else node
            elif op == "var":
                key = operands
            else:
                below = node.args if operands is None else graph.operands(node)
                if node not in waiting:
                    waiting.add(node)
                    stack += node, *below
                    continue
                operands = tuple([slot[arg] for arg in below])
                key = node.value if op == "primitive" else op, operands
            k = slot[node] = shared.setdefault(key, count := len(shared))
            if k < count:
                continue
            if not node.degree:
                try:
                    self.constants[k] = constant_value(node, known)
                except InputError as error:
                    self.undefined[k] = error
                continue
            if node.value is not None and graph.is_defined(node):
                self._defined[k], op = node, "same"
            elif op == "primitive":
                self.primitives[k] = node.value
            elif op == "pow" and operands[1] in self.constants and is_extended(node):
                op = "ramp"
            self.steps.append((k, op, operands))
        self.size, self.outputs = len(shared), [slot[root] for root in roots]

    @property
    def has_kinks(self) -> bool:
        return any(op in ("abs", "max", "if", "same") for _, op, _ in self.steps)

    def only(self, output: int) -> "Tape":
        return Tape([self._roots[output]], [self._labels[output]], self._is_extended)

    def run(
        self, x: Sequence[Scalar] | Vector, order: int, convert: Convert = exactly
    ) -> list[Jet]:
        """Differentiate `order` times. `convert` takes exact constants into x's arithmetic.

        Outputs may share their dictionaries: do not change them.
        """
        one = convert(ONE)
        # An error is a value, since the branch of an `if` that is not taken may be undefined.
        failures = dict(self.undefined)
        jets: list[Jet] = [(one, {}, {})] * self.size
        for k, value in self.constants.items():
            jets[k] = convert(value), {}, {}
        for k, op, operands in self.steps:
            try:
                if op == "var":
                    jets[k] = x[operands], {operands: one} if order else {}, {}
                    continue
                if op == "if" and operands[0] not in failures:
                    operands = (operands[1 if _side(jets[operands[0]][0], "if") > 0 else 2],)
                if failures and (failed := [a for a in operands if a in failures]):
                    failures[k] = failures[failed[0]]
                    if op == "same" and failed == [operands[-1]]:
                        raise _of_formula(self._defined[k], failures[k])
                elif op == "mul":
                    jets[k] = _product(jets[operands[0]], jets[operands[1]], order)
                elif op == "add":
                    jets[k] = _sum([jets[a] for a in operands])
                elif op == "pow":
                    jets[k] = _power(jets[operands[0]], self.constants[operands[1]], order, convert)
                elif op == "ramp":
                    jets[k] = _ramp(jets[operands[0]], self.constants[operands[1]], order, convert)
                elif op in ("same", "if"):
                    jets[k] = jets[operands[-1]]
                elif op == "primitive":
                    jets[k] = _composed(self.primitives[k], [jets[a] for a in operands], order)
                else:
                    jets[k] = _call(op, [jets[a] for a in operands], order)
            except (NotSmooth, Undecided) as error:
                failures[k] = error
            except (OverflowError, ZeroDivisionError):
                failures[k] = NotSmooth("a number is too large")
        for k, label in zip(self.outputs, self._labels) if failures else ():
            if k in failures:
                failure = copy(failures[k])
                failure.args = (f"in {label}, {failure}",)
                raise failure
        return [jets[k] for k in self.outputs]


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
    (_, gradient, hessian), factor = _scale(a, b[0], value), a[0]
    for i, entry in b[1].items():
        gradient[i] = gradient[i] + factor * entry if i in gradient else factor * entry
    for cell, entry in b[2].items():
        hessian[cell] = hessian[cell] + factor * entry if cell in hessian else factor * entry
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
    if exponent == 2:
        return _chain(base, x * x, 2 * x, convert(_TWO), order)
    if is_rational(exponent) and exponent.denominator == 1:
        lowest = convert(elementary.power(x, exponent - 2))
        value = lowest * x * x
    else:
        value = convert(elementary.power(x, exponent))
        lowest = value / x / x
    first, second = convert(exponent) * lowest * x, convert(exponent * (exponent - 1)) * lowest
    return _chain(base, value, first, second, order)


def _ramp(base: Jet, exponent: Scalar, order: int, convert: Convert) -> Jet:
    """The exponent exceeds `order`."""
    factors = [ONE, exponent, exponent * (exponent - 1)]
    value, first, second = (
        convert(factor) * convert(elementary.ramp(base[0], exponent - k)) if k <= order else ZERO
        for k, factor in enumerate(factors)
    )
    return _chain(base, value, first, second, order)


def _composed(primitive: graph.Primitive, args: list[Jet], order: int) -> Jet:
    value, slopes, curvatures = primitive([arg[0] for arg in args], order)
    if not order:
        return value, {}, {}
    _, gradient, hessian = _sum([_scale(arg, slope, value) for arg, slope in zip(args, slopes)])
    for (_, left, _), row in zip(args, curvatures):
        right: Vector = {}
        for (_, other, _), curvature in zip(args, row) if left else ():
            for j, b in other.items():
                right[j] = right[j] + curvature * b if j in right else curvature * b
        for i, a in left.items():
            for j in (j for j in right if i <= j):
                hessian[i, j] = hessian[i, j] + a * right[j] if (i, j) in hessian else a * right[j]
    return value, gradient, hessian


def _of_formula(node: Node, failure: Exception) -> Exception:
    """Why a defined function has no derivative, although its arguments have."""
    if not node.value.is_smooth and node.value.formula.op != "primitive":
        return _kink(node.op, isinstance(failure, NotSmooth))
    if f"'{node.op}'" not in str(failure):
        failure = copy(failure)
        failure.args = (f"the point is not inside the domain of '{node.op}': {failure}",)
    return failure


def _kink(name: str, is_certain: bool) -> Exception:
    if is_certain:
        return OnKink(f"the point lies on the kink of '{name}'")
    return Undecided(f"the point may lie on the kink of '{name}'", Cause.KINK)


def _side(x: Scalar, name: str, on_kink: bool = False) -> int:
    try:
        if (side := sign(x)) or on_kink:
            return side
    except Undecided:
        raise _kink(name, is_certain=False) from None
    raise _kink(name, is_certain=True)


def _call(name: str, args: list[Jet], order: int) -> Jet:
    first = args[0]
    x = first[0]
    if not order and name in ("abs", "max") and any(isinstance(arg[0], arb) for arg in args):
        # A value needs no side.
        balls = [ball(arg[0]) for arg in args]
        return abs(balls[0]) if name == "abs" else reduce(arb.max, balls), {}, {}
    match name:
        case "abs":
            side = _side(x, name, on_kink=not order)
            return _scale(first, side, side * x)
        case "max":
            best = first
            for other in args[1:]:
                best = other if _side(other[0] - best[0], "max", on_kink=True) > 0 else best
            if order and sum(other is best or not sign(other[0] - best[0]) for other in args) > 1:
                raise OnKink("the point lies on the kink of 'max' or 'min'")
            return best
    y = elementary.apply(name, x)
    return _chain(first, y, *elementary.derivatives(name, x, y), order) if order else (y, {}, {})
