"""Exact constants such as exp(1) + π: a ball proves them nonzero, and a formula or SymPy zero."""

import operator
from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakValueDictionary

from flint import arb, ctx, fmpq

from verify.arithmetic.formula import Formula, combined
from verify.arithmetic.scalars import (
    Number,
    Operation,
    Rounded,
    Scalar,
    ball,
    is_rational,
    to_sympy,
)
from verify.errors import Undecided
from verify.walk import postorder

PRECISION = 1024
# SymPy is hopeless past this many operations, or with algebraic numbers of higher degree.
MAX_SIZE, _MAX_SIMPLIFIED, _MAX_DEGREE = 3000, 200, 4
_FIELD_OPERATIONS = (operator.add, operator.sub, operator.mul, operator.truediv)


class Symbolic(Number):
    """The value of ``on_balls(*operands)``, where `on_sympy` is the same operation in SymPy.

    With a `formula`, the operands are its atoms. Without one, it is an atom itself.
    """

    __slots__ = (
        "__weakref__", "enclosure", "expression", "formula", "on_balls", "on_sympy", "operands",
        "rank", "size",
    )  # fmt: skip

    def __init__(
        self,
        on_balls: Callable[..., arb],
        on_sympy: Callable[..., Any],
        *operands: Scalar,
        formula: Formula | None = None,
        enclosure: arb | None = None,
    ) -> None:
        self.on_balls, self.on_sympy, self.operands = on_balls, on_sympy, operands
        self.formula = formula
        own = formula.length if formula else 1
        self.size: int = min(MAX_SIZE + 1, own + sum(part.size for part in _parts(self)))
        self.expression: Any = None
        if enclosure is None:
            with ctx.workprec(PRECISION):
                enclosure = on_balls(*map(ball, operands))
        self.enclosure: arb = enclosure
        # Atoms are ordered by value, so that a formula does not depend on which was made first.
        self.rank = enclosure.mid() if enclosure.is_finite() else arb(0)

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

    def __float__(self) -> float:
        # The midpoint of a ball round zero is only rounding error.
        is_noise = self.enclosure.is_finite() and self.enclosure.contains(0)
        return 0.0 if is_noise else super().__float__()

    def __str__(self) -> str:
        """If it is too long to write, 15 digits. Only then does the text have a decimal point."""
        return str(self.to_sympy()) if self.size <= MAX_SIZE else f"{float(self):#.15g}"


# Equal constants must be one atom, or they would not cancel.
_ATOMS: WeakValueDictionary[Hashable, Symbolic] = WeakValueDictionary()


def _atom(key: Hashable, make: Callable[[], Symbolic]) -> Symbolic:
    atom = _ATOMS.get(key)
    if atom is None:
        atom = _ATOMS[key] = make()
    return atom


def formula_of(x: Scalar) -> Formula:
    """Of any exact scalar."""
    if is_rational(x):
        return Formula.constant(x)
    if isinstance(x, Symbolic):
        return x.formula or Formula.linear(x)
    key, core, slope, offset = x.as_linear()
    return Formula.linear(_atom(key, lambda: Symbolic(_same, _same, core)), slope, offset)


def _same(x: Any) -> Any:
    return x


def combine_lazily(operation: Operation, left: Scalar, right: Scalar) -> Scalar:
    """A field operation whose result is as exact as the less exact operand."""
    if isinstance(left, Rounded) or isinstance(right, Rounded):
        return Rounded(operation(ball(left), ball(right)))
    if isinstance(left, arb) or isinstance(right, arb):
        return operation(ball(left), ball(right))
    is_hopeless = _outgrew_formulas(left) or _outgrew_formulas(right)
    formula = None if is_hopeless else combined(operation, formula_of(left), formula_of(right))
    if formula is None:
        return Symbolic(operation, operation, left, right)
    if not formula.atoms:
        return formula.value([], fmpq)
    with ctx.workprec(PRECISION):
        direct = operation(ball(left), ball(right))
    # Expanding can lose digits and can save them, so the formula is evaluated only if need be.
    return Symbolic(
        lambda *atoms: formula.value(atoms, arb),
        lambda *atoms: formula.value(atoms, to_sympy),
        *formula.atoms,
        formula=formula,
        enclosure=direct if direct.rel_accuracy_bits() > PRECISION // 2 else None,
    )


def _outgrew_formulas(x: Scalar) -> bool:
    return isinstance(x, Symbolic) and x.on_balls in _FIELD_OPERATIONS


def _parts(number: Symbolic) -> list[Symbolic]:
    return [operand for operand in number.operands if isinstance(operand, Symbolic)]


def _sympy(name: str) -> Any:
    import sympy

    return getattr(sympy, name)


def _applied(
    name: str, on_balls: Callable[..., arb], on_sympy: Callable[..., Any], *operands: Scalar
) -> Symbolic:
    key = (name, *(formula_of(operand).key for operand in operands))
    return _atom(key, lambda: Symbolic(on_balls, on_sympy, *operands))


def function_value(name: str, x: Scalar) -> Symbolic:
    """The value of an elementary function that Arb and SymPy both call `name`."""
    return _applied(name, operator.methodcaller(name), lambda argument: _sympy(name)(argument), x)


def power_value(x: Scalar, exponent: Scalar) -> Symbolic:
    return _applied("pow", operator.pow, operator.pow, x, exponent)


PI = Symbolic(arb.pi, lambda: _sympy("pi"))
