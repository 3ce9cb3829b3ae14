"""The exact value of an expression without variables."""

from functools import reduce

from flint import fmpq_poly

from verify.arithmetic import elementary
from verify.arithmetic.algebraic import all_roots
from verify.arithmetic.scalars import ZERO, Scalar, sign
from verify.arithmetic.symbolic import PI
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.graph import Node, nodes


def constant_value(top: Node) -> Scalar:
    """Raises `InputError` where the expression has no real value."""
    if top.op == "num":
        return top.value
    values: dict[int, Scalar] = {}
    try:
        for node in nodes([top]):
            values[id(node)] = _value(node, [values[id(arg)] for arg in node.args])
    except (NotSmooth, OverflowError, Undecided) as error:
        raise InputError(f"a constant has no usable real value: {error}") from None
    return values[id(top)]


def _value(node: Node, args: list[Scalar]) -> Scalar:
    match node.op:
        case "num":
            return node.value
        case "pi":
            return PI
        case "par":
            return args[0]
        case "root":
            coefficients, index = node.value
            roots = all_roots(fmpq_poly(list(coefficients)))
            if not 0 <= index < len(roots):
                raise NotSmooth(f"the polynomial has no real root number {index}")
            return roots[index]
        case "add":
            return sum(args[1:], args[0])
        case "mul":
            return args[0] * args[1]
        case "pow":
            return ZERO if sign(args[0]) == 0 < sign(args[1]) else elementary.power(*args)
        case "abs":
            return args[0] * sign(args[0])
        case "max":
            return reduce(lambda a, b: a if sign(a - b) > 0 else b, args)
        case "norm":
            square = sum(a * a for a in args)
            return elementary.sqrt(square) if sign(square) else ZERO
        case "huber":
            size, delta = args[0] * sign(args[0]), args[1]
            return size * size / 2 if sign(size - delta) < 0 else delta * (size - delta / 2)
        case "if":
            if sign(args[0]) == 0:
                raise NotSmooth("a condition is on its boundary")
            return args[1] if sign(args[0]) > 0 else args[2]
        case _:
            return elementary.apply(node.op, args[0], smooth=False)
