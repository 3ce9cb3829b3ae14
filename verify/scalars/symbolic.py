"""Exact constants such as exp(1) + π: a ball proves them nonzero, and only algebra zero."""

import atexit
import operator
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, cast
from weakref import WeakValueDictionary

from flint import arb, ctx, fmpq

from verify.errors import Undecided
from verify.scalars.formula import Formula, combined
from verify.scalars.identities import Algebra, vanishes
from verify.scalars.number import Number, Operation, Rounded, Scalar, ball, is_rational
from verify.scalars.precision import working_precision
from verify.scalars.spelling import written
from verify.scalars.traced import Traced
from verify.walk import postorder

PRECISION = 1024
# A constant of more operations is neither written out nor examined beyond its first ball.
MAX_SIZE = 3000
# Higher precisions, each with the most operations that it is tried on.
_RETRIES = ((4096, MAX_SIZE), (16_384, 300), (32_768, 30))
_FIELD_OPERATIONS = ("add", "sub", "mul", "truediv")
_NEGLIGIBLE = arb(2) ** -900


class Symbolic(Number):
    """The operation `op` on `operands`.

    | op | operands |
    |---|---|
    | formula | the atoms of `formula` |
    | add, sub, mul, truediv | two, if their formula would be too long |
    | algebraic | an algebraic number, which makes it an atom |
    | pi, pow, exp, log, ... | the arguments, which are inside the function's domain |
    """

    __slots__ = (
        "__weakref__", "_is_examined", "enclosure", "formula", "op", "operands", "rank", "size",
    )  # fmt: skip

    def __init__(
        self,
        op: str,
        *operands: Scalar,
        formula: Formula | None = None,
        enclosure: arb | None = None,
    ) -> None:
        self.op, self.operands, self.formula = op, operands, formula
        own = formula.length if formula else 1
        self.size: int = min(MAX_SIZE + 1, own + sum(part.size for part in _parts(self)))
        self._is_examined = False
        if enclosure is None:
            with working_precision(PRECISION):
                enclosure = self._step([*map(ball, operands)], ball, on_balls)
        self.enclosure: arb = enclosure
        # Atoms are ordered by value, so that a formula does not depend on which was made first.
        self.rank = enclosure.mid() if enclosure.is_finite() else arb(0)

    def _step(self, args: list[Any], number: Callable[[Scalar], Any], apply: Any) -> Any:
        if self.formula:
            return self.formula.value(args, number)
        if self.op in _FIELD_OPERATIONS:
            return getattr(operator, self.op)(*args)
        return args[0] if self.op == "algebraic" else apply(self.op, *args)

    def value(self, number: Callable[[Scalar], Any], apply: Any, root: Any = None) -> Any:
        done: dict[int, Any] = {}
        for part in postorder([self], _parts):
            args = [done[id(a)] if isinstance(a, Symbolic) else number(a) for a in part.operands]
            done[id(part)] = part._step(args, number, apply)
        return done[id(self)]

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        return combine_lazily(operation, left, right)

    def sign(self) -> int:
        if not (self._is_examined or _has_sign(self.enclosure)):
            self.enclosure, self._is_examined = self._examined(), True
        if not _has_sign(self.enclosure):
            raise Undecided("a transcendental constant could be proved neither zero nor nonzero")
        return 0 if self.enclosure.is_zero() else 1 if self.enclosure > 0 else -1

    def _examined(self) -> arb:
        """The best enclosure within reach."""
        enclosure = self.enclosure
        count = sum(1 for _ in islice(postorder([self], _parts), MAX_SIZE + 1))
        for precision in [bits for bits, most in _RETRIES if count <= most]:
            # A ball that is not finite may come from a division by zero, which algebra overlooks.
            was_finite = enclosure.is_finite()
            if was_finite and precision == _RETRIES[0][0] and self._vanishes():
                return arb(0)
            with working_precision(precision):
                enclosure = self.value(ball, on_balls)
            if _has_sign(enclosure):
                break
            if enclosure.is_finite() and not was_finite and self._vanishes():
                return arb(0)
        return enclosure

    def _vanishes(self) -> bool:
        if vanishes(lambda algebra: self.value(algebra.number, algebra.apply)):
            return True
        # One number can be held in two fields, so try again with all in a field that holds both.
        operands = (a for part in postorder([self], _parts) for a in part.operands)
        fields = {a.field.key: a for a in operands if hasattr(a, "field")}
        anchor = sum(fields.values())
        if len(fields) < 2 or not isinstance(anchor, Number) or anchor.degree == 1:
            return False

        def number(algebra: Algebra, x: Scalar) -> Any:
            moved = x + anchor - anchor
            return algebra.number(x if isinstance(moved, Symbolic) else moved)

        return vanishes(lambda algebra: self.value(partial(number, algebra), algebra.apply))

    def ball(self) -> arb:
        if ctx.prec <= PRECISION or self.enclosure.is_zero():
            return self.enclosure
        return self.value(ball, on_balls)

    def __float__(self) -> float:
        if not (_has_sign(self.enclosure) or self.enclosure.rad() < _NEGLIGIBLE):
            with suppress(Undecided):
                self.sign()
        # The midpoint of a ball round zero is only rounding error.
        is_noise = self.enclosure.is_finite() and self.enclosure.contains(0)
        return 0.0 if is_noise else super().__float__()

    def __str__(self) -> str:
        """If it is too long to write, 15 digits. Only then does the text have a decimal point."""
        if self.enclosure.is_zero():
            return "0"
        if self.size > MAX_SIZE:
            return f"{float(self):#.15g}"
        return written(self)


def _has_sign(enclosure: arb) -> bool:
    return bool(enclosure > 0 or enclosure < 0 or enclosure.is_zero())


def on_balls(name: str, *args: arb) -> arb:
    return args[0] ** args[1] if name == "pow" else getattr(arb, name)(*args)


# Equal constants must be one atom, or they would not cancel.
_ATOMS: WeakValueDictionary[Hashable, Symbolic] = WeakValueDictionary()
# Dropping an atom hashes its key, which python-flint cannot do once Python is shutting down.
atexit.register(_ATOMS.clear)


def _atom(key: Hashable, op: str, *operands: Scalar) -> Symbolic:
    atom = _ATOMS.get(key)
    if atom is None:
        atom = _ATOMS[key] = Symbolic(op, *operands)
    return atom


def formula_of(x: Scalar) -> Formula:
    """Of any exact scalar."""
    if is_rational(x):
        return Formula.constant(x)
    if isinstance(x, Symbolic):
        return x.formula or Formula.linear(x)
    key, core, slope, offset = cast(Any, x).as_linear()
    return Formula.linear(_atom(key, "algebraic", core), slope, offset)


def combine_lazily(operation: Operation, left: Scalar, right: Scalar) -> Scalar:
    """A field operation whose result is as exact as the less exact operand."""
    if isinstance(left, Rounded) or isinstance(right, Rounded):
        return Rounded(operation(ball(left), ball(right)))
    if isinstance(left, arb) or isinstance(right, arb):
        return operation(ball(left), ball(right))
    if isinstance(right, Traced):
        return right.combine(operation, left, right)
    is_hopeless = _outgrew_formulas(left) or _outgrew_formulas(right)
    formula = None if is_hopeless else combined(operation, formula_of(left), formula_of(right))
    if formula is None:
        return Symbolic(operation.__name__, left, right)
    if not formula.atoms:
        return formula.value([], fmpq)
    with working_precision(PRECISION):
        direct = operation(ball(left), ball(right))
    # Expanding can lose digits and can save them, so the formula is evaluated only if need be.
    enclosure = direct if direct.rel_accuracy_bits() > PRECISION // 2 else None
    return Symbolic("formula", *formula.atoms, formula=formula, enclosure=enclosure)


def _outgrew_formulas(x: Scalar) -> bool:
    return isinstance(x, Symbolic) and x.op in _FIELD_OPERATIONS


def _parts(number: Symbolic) -> list[Symbolic]:
    return [operand for operand in number.operands if isinstance(operand, Symbolic)]


def function_value(name: str, *args: Scalar) -> Symbolic:
    """The value of "pow" or of an elementary function."""
    return _atom((name, *(formula_of(arg).key for arg in args)), name, *args)


PI = Symbolic("pi")
