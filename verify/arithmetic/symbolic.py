"""Exact constants such as exp(1) + π: a ball proves them nonzero, and SymPy proves them zero."""

import operator
from collections.abc import Callable
from typing import Any

from flint import arb, ctx

from verify.arithmetic.scalars import Number, Operation, Rounded, Scalar, ball, text, to_sympy
from verify.errors import Undecided
from verify.walk import postorder

PRECISION = 1024
# SymPy is hopeless past this many operations, or with algebraic numbers of higher degree.
MAX_SIZE, _MAX_SIMPLIFIED, _MAX_DEGREE = 3000, 200, 4


class Symbolic(Number):
    """The value of ``on_balls(*operands)``, where `on_sympy` is the same operation in SymPy."""

    __slots__ = ("enclosure", "expression", "on_balls", "on_sympy", "operands", "size")

    def __init__(
        self, on_balls: Callable[..., arb], on_sympy: Callable[..., Any], *operands: Scalar
    ) -> None:
        self.on_balls, self.on_sympy, self.operands = on_balls, on_sympy, operands
        self.size: int = min(MAX_SIZE + 1, 1 + sum(part.size for part in _parts(self)))
        self.expression: Any = None
        with ctx.workprec(PRECISION):
            self.enclosure = on_balls(*map(ball, operands))

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        return combine_lazily(operation, left, right)

    def sign(self) -> int:
        if self.enclosure.is_finite() and not self.enclosure.contains(0):
            return 1 if self.enclosure > 0 else -1
        if self.enclosure.is_zero():
            return 0
        if self.size <= MAX_SIZE and self.enclosure.is_finite() and self._simplifies_to_zero():
            self.enclosure, self.expression = arb(0), to_sympy(0)
            return 0
        raise Undecided("a transcendental constant could be proved neither zero nor nonzero")

    def _simplifies_to_zero(self) -> bool:
        numbers = (a for part in postorder([self], _parts) for a in part.operands)
        if any(isinstance(a, Number) and a.degree > _MAX_DEGREE for a in numbers):
            return False
        expression = self.to_sympy()
        if expression == 0 or (expression := expression.expand()) == 0:
            return True
        return bool(expression.count_ops() <= _MAX_SIMPLIFIED and expression.simplify() == 0)

    def ball(self) -> arb:
        if ctx.prec <= PRECISION:
            return self.enclosure
        balls: dict[int, arb] = {}
        for part in postorder([self], _parts):
            balls[id(part)] = part.on_balls(
                *(balls[id(a)] if isinstance(a, Symbolic) else ball(a) for a in part.operands)
            )
        return balls[id(self)]

    def to_sympy(self) -> Any:
        if self.expression is None:
            for part in postorder([self], lambda p: _parts(p) if p.expression is None else []):
                if part.expression is None:
                    part.expression = part.on_sympy(*map(to_sympy, part.operands))
        return self.expression

    def __str__(self) -> str:
        return str(self.to_sympy()) if self.size <= MAX_SIZE else text(self.enclosure)


def combine_lazily(operation: Operation, left: Scalar, right: Scalar) -> Scalar:
    """A field operation whose result is as exact as the less exact operand."""
    if isinstance(left, Rounded) or isinstance(right, Rounded):
        return Rounded(operation(ball(left), ball(right)))
    if isinstance(left, arb) or isinstance(right, arb):
        return operation(ball(left), ball(right))
    return Symbolic(operation, operation, left, right)


def _parts(number: Symbolic) -> list[Symbolic]:
    return [operand for operand in number.operands if isinstance(operand, Symbolic)]


def _sympy(name: str) -> Any:
    import sympy

    return getattr(sympy, name)


def function_value(name: str, x: Scalar) -> Symbolic:
    """The value of an elementary function that Arb and SymPy both call `name`."""
    return Symbolic(operator.methodcaller(name), lambda argument: _sympy(name)(argument), x)


PI = Symbolic(arb.pi, lambda: _sympy("pi"))
