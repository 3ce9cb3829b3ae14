"""The exact value of an expression without variables."""

import operator
from functools import reduce

from flint import arb, fmpq, fmpq_poly

from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.graph import MAX_BITS, MAX_POWER, Node, is_defined, operands
from verify.scalars import elementary
from verify.scalars.algebraic import Algebraic, all_roots
from verify.scalars.number import ZERO, Scalar, ball, is_rational, sign
from verify.scalars.symbolic import PI, combine_lazily

_MODERATE_BITS = 256


def constant_value(top: Node, known: dict[Node, Scalar] | None = None) -> Scalar:
    """Raises `InputError` where the expression has no real value, or one past the limits.

    `known` keeps values from one call to the next.
    """
    if top.op in ("num", "const"):
        return top.value
    values = {} if known is None else known
    stack = [top]
    try:
        while stack:
            if (node := stack.pop()) in values:
                continue
            needed = operands(node)
            if node.op == "if":
                # The branch that is not taken may have no value.
                needed = (needed[_branch(values[needed[0]]) if needed[0] in values else 0],)
            if missing := [arg for arg in needed if arg not in values]:
                stack += [node, *missing]
            else:
                values[node] = _limited(_value(node, [values[arg] for arg in needed]))
    except (NotSmooth, OverflowError, Undecided) as error:
        raise InputError(f"a constant has no usable real value: {error}") from None
    return values[top]


def _branch(condition: Scalar) -> int:
    if sign(condition) == 0:
        raise NotSmooth("a condition is on its boundary")
    return 1 if sign(condition) > 0 else 2


def exponent_size(exponent: Scalar) -> float:
    """The absolute value of an exponent that is within the limit."""
    size = abs(ball(exponent))
    if size > MAX_POWER:
        raise InputError(f"an exponent is too large: the limit is ±{MAX_POWER:,}")
    return float(size)


def _bits(x: Scalar) -> int:
    """The length of the integers in a rational or algebraic number."""
    if isinstance(x, Algebraic):
        return int(max(x.element.numer().height_bits(), x.element.denom().bit_length()))
    return int(fmpq(x).height_bits()) if is_rational(x) else 0


def _limited(x: Scalar) -> Scalar:
    if is_rational(x) or isinstance(x, Algebraic):
        fits = _bits(x) <= MAX_BITS
    else:
        size, largest = abs(ball(x)), arb(2) ** MAX_BITS
        fits = size < largest and not 0 < size < 1 / largest
    if not fits:
        raise InputError(f"a constant is too large or too small: the limit is {MAX_BITS:,} bits")
    if isinstance(x, Algebraic) and abs(abs(x.ball()).log_base(2)) > _MODERATE_BITS:
        # Beside a moderate number it makes clusters of roots, which take minutes to isolate.
        return combine_lazily(operator.add, x, ZERO)
    return x


def _value(node: Node, args: list[Scalar]) -> Scalar:
    match node.op:
        case "num" | "const":
            return node.value
        case "pi":
            return PI
        case "par" | "if":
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
            if (_bits(args[0]) - 1) * exponent_size(args[1]) > MAX_BITS:
                raise InputError(f"a power is too large: the limit is {MAX_BITS:,} bits")
            return ZERO if sign(args[0]) == 0 < sign(args[1]) else elementary.power(*args)
        case "abs":
            return args[0] * sign(args[0])
        case "max":
            return reduce(lambda a, b: a if sign(a - b) > 0 else b, args)
        case "primitive":
            return node.value(args, 0)[0]
        case _ if is_defined(node):
            return args[-1]
        case _:
            return elementary.apply(node.op, args[0], smooth=False)
