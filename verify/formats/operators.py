"""Operators of modelling systems that the expression graph has no node for.

A truth value is the node ``if(c, 1, 0)``, which has no value on the boundary c = 0.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

from verify.errors import InputError, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import MINUS_ONE, Node, add, call, num
from verify.model.dropped import Dropped, dropped
from verify.scalars.number import sign

TRUE, FALSE = num(1), num(0)


def _is_truth(node: Node) -> bool:
    return node.op == "if" and node.args[1] is TRUE and node.args[2] is FALSE


def _margin(truth: Node) -> Node:
    """An expression that is positive where `truth` holds and negative where it does not."""
    if _is_truth(truth):
        return truth.args[0]
    return MINUS_ONE if is_tie(truth, FALSE) else _branch(truth, TRUE, TRUE)


def _branch(margin: Node, positive: Node, negative: Node) -> Node:
    if margin.op == "num":
        return positive if margin.value > 0 else negative
    return call("if", margin, positive, negative)


def choose(truth: Node, then: Node, otherwise: Node = FALSE) -> Node:
    return _branch(_margin(truth), then, otherwise)


def is_tie(left: Node, right: Node) -> bool:
    """Whether both are constants, and equal."""
    try:
        return not (left.degree or right.degree or sign(constant_value(left - right)))
    except Undecided as error:
        raise InputError(f"a condition on constants cannot be decided: {error}") from None


def ties(sides: Sequence[Node]) -> list[Dropped]:
    """A comparison of equal constants is decided now, and forgets the parameters in it."""
    return dropped("a condition", (a - b for a, b in pairwise(sides) if is_tie(a, b)))


def ties_with_zero(numbers: Sequence[Node]) -> list[Dropped]:
    """For numbers whose sign is asked for, or that stand for truth values."""
    return [tie for number in numbers if not _is_truth(number) for tie in ties([number, FALSE])]


def less(left: Node, right: Node) -> Node:
    return FALSE if is_tie(left, right) else _branch(right - left, TRUE, FALSE)


def at_most(left: Node, right: Node) -> Node:
    return negation(less(right, left))


def unequal(left: Node, right: Node) -> Node:
    return FALSE if is_tie(left, right) else choose(left - right, TRUE)


def equal(left: Node, right: Node) -> Node:
    return negation(unequal(left, right))


def negation(truth: Node) -> Node:
    return _branch(-_margin(truth), TRUE, FALSE)


def conjunction(*truths: Node) -> Node:
    # Not min, whose kink at equal margins is no boundary of the condition.
    margin = reduce(lambda a, b: _branch(a, b, MINUS_ONE), map(_margin, truths))
    return _branch(margin, TRUE, FALSE)


def disjunction(*truths: Node) -> Node:
    return negation(conjunction(*map(negation, truths)))


def signum(x: Node) -> Node:
    return FALSE if is_tie(x, FALSE) else _branch(x, TRUE, MINUS_ONE)


def atan2(y: Node, x: Node) -> Node:
    """By the half angle, which is smooth wherever atan2 is."""
    if is_tie(y, FALSE) and not x.degree:
        return call("acos", TRUE if is_tie(x, FALSE) else signum(x))
    return 2 * call("atan", y / (call("sqrt", x**2 + y**2) + x))


def piecewise_linear(slopes: Sequence[Node], breakpoints: Sequence[Node], x: Node) -> Node:
    """The continuous function with these slopes that is zero at zero."""
    terms = [slopes[0] * x]
    for (before, after), at in zip(pairwise(slopes), breakpoints):
        if not is_tie(before, after):
            offset = choose(less(at, FALSE), at)
            terms.append((after - before) * (call("max", x - at, FALSE) + offset))
    return add(terms)


def log_sum_exp(exponents: Sequence[Node], shift: int = 0) -> Node:
    """Every shift gives the same function. One near the largest exponent avoids overflow."""
    return call("log", add(call("exp", t - shift) for t in exponents)) + shift


def function(name: str) -> Callable[..., Node]:
    return lambda *args: call(name, *args)
