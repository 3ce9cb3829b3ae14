"""Expressions multiplied out, as polynomials in their variables, parameters and other parts."""

from collections.abc import Hashable
from contextlib import suppress
from math import prod

from flint import fmpq

from verify.errors import InputError, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.scalars.number import ONE, is_rational
from verify.walk import bottom_up

# A monomial lists the numbers of its factors, the largest first.
Monomial = tuple[int, ...]
Polynomial = dict[Monomial, fmpq]
_MAX_POWER, _MAX_TERMS = 4, 100_000


def leading(p: Polynomial) -> Monomial:
    """In an order for which the leading monomial of a product is the product of the factors'."""
    return max(p, key=lambda monomial: (len(monomial), monomial))


def combined(*parts: tuple[fmpq, Polynomial]) -> Polynomial:
    total: Polynomial = {}
    for weight, part in parts:
        for monomial, a in part.items():
            total[monomial] = total.get(monomial, 0) + weight * a
    return {monomial: a for monomial, a in total.items() if a}


def product(p: Polynomial, q: Polynomial) -> Polynomial:
    return combined(
        *((a, {tuple(sorted(m + n, reverse=True)): b for n, b in q.items()}) for m, a in p.items())
    )


def quotient(p: Polynomial, q: Polynomial) -> Polynomial | None:
    """p/q, if that is a polynomial."""
    found: Polynomial = {}
    while p and q:
        top, divisor = leading(p), leading(q)
        left = list(top)
        for factor in divisor:
            if factor not in left:
                return None
            left.remove(factor)
        found[tuple(left)] = a = p[top] / q[divisor]
        p = combined((ONE, p), (-ONE, product({tuple(left): a}, q)))
    return None if p else found


class Expansion:
    """Expressions with equal polynomials are equal wherever both are defined."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._factors: list[Node] = []
        self.of = bottom_up(self._expanded, lambda node: () if node.op == "par" else node.args)

    def node(self, p: Polynomial) -> Node:
        return graph.add(
            prod((self._factors[k] for k in monomial), start=graph.num(a))
            for monomial, a in p.items()
        )

    def _expanded(self, node: Node, args: list[Polynomial]) -> Polynomial:
        if node.op == "num":
            return {(): node.value} if node.value else {}
        if node.op == "add":
            return combined(*((ONE, arg) for arg in args))
        factors = args if node.op == "mul" else []
        if node.op == "pow" and node.args[1].op == "num":
            times = node.args[1].value
            factors = args[:1] * int(times) if times in range(2, _MAX_POWER + 1) else []
        if factors and prod(map(len, factors)) <= _MAX_TERMS:
            total = factors[0]
            for factor in factors[1:]:
                total = product(total, factor)
            return total
        if args and all(arg.keys() <= {()} for arg in args):
            with suppress(InputError, Undecided):
                value = constant_value(graph.rebuild(node, [*map(self.node, args)]))
                if is_rational(value):
                    return {(): fmpq(value)} if value else {}
        own = node if node.op == "const" else None if graph.is_defined(node) else node.value
        key = node.op, own, *(frozenset(arg.items()) for arg in args)
        if key not in self._numbers:
            self._numbers[key] = len(self._factors)
            self._factors.append(node)
        return {(self._numbers[key],): ONE}
