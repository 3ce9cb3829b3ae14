"""Rational functions of a few named constants, in lowest terms, so that π − π is visibly zero.

The constants are treated as independent. An identity found here holds whatever their values, but
one that depends on those values, such as sin² + cos² = 1, is left to `identities`.
"""

import math
import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

_MAX_ATOMS, _MAX_TERMS, _MAX_DEGREE = 8, 60, 64
_RING = fmpq_mpoly_ctx.get(("t", _MAX_ATOMS), "lex")
_T, _ONE = _RING.gens(), _RING.constant(1)


@dataclass(frozen=True, slots=True, eq=False)
class Formula:
    """top/bottom, where the ring's generator k stands for `atoms[k]`. Every atom occurs, and they
    are in the order of their `rank`."""

    atoms: tuple[Any, ...]
    top: fmpq_mpoly
    bottom: fmpq_mpoly

    @staticmethod
    def constant(value: fmpq) -> "Formula":
        return Formula((), _RING.constant(value), _ONE)

    @staticmethod
    def linear(atom: Any, slope: fmpq | int = 1, offset: fmpq | int = 0) -> "Formula":
        return Formula((atom,), _T[0] * slope + offset, _ONE)

    @property
    def key(self) -> Hashable:
        """Equal for equal formulas. Atoms are compared by identity."""
        return self.atoms, tuple(self.top.terms()), tuple(self.bottom.terms())

    @property
    def length(self) -> int:
        return len(self.top) + len(self.bottom)

    def as_multiple(self) -> tuple[fmpq, Any]:
        """c and the atom, if this is c times one atom. Otherwise the atom is None."""
        slope = self.top.leading_coefficient()
        is_multiple = len(self.atoms) == 1 and self.top == _T[0] * slope and self.bottom == _ONE
        return slope, self.atoms[0] if is_multiple else None

    def as_square(self) -> "tuple[fmpq, Formula] | None":
        """c and f, if this is cf²."""
        c, factors = (self.top * self.bottom).factor_squarefree()
        if any(power % 2 for _, power in factors):
            return None
        root = math.prod((factor ** (power // 2) for factor, power in factors), start=_ONE)
        return c, Formula(self.atoms, root, self.bottom)

    def value(self, atoms: Sequence[Any], number: Callable[[fmpq], Any]) -> Any:
        """In any arithmetic, given its values of the atoms and its way to read a coefficient."""

        def of(polynomial: fmpq_mpoly) -> Any:
            total = number(fmpq(0))
            for powers, coefficient in polynomial.terms():
                term = number(coefficient)
                for atom, power in zip(atoms, powers):
                    for _ in range(power):
                        term = term * atom
                total = total + term
            return total

        return of(self.top) / of(self.bottom)

    def _over(self, atoms: tuple[Any, ...]) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Top and bottom with the generators standing for other atoms."""
        if self.atoms == atoms[: len(self.atoms)]:
            return self.top, self.bottom
        images = [_T[atoms.index(atom)] if atom in atoms else _ONE for atom in self.atoms]
        images += _T[len(images) :]
        return self.top.compose(*images), self.bottom.compose(*images)


def combined(operation: Callable[[Any, Any], Any], left: Formula, right: Formula) -> Formula | None:
    """The result of a field operation, or None if it is too long to be worth keeping."""
    atoms = tuple(sorted(dict.fromkeys(left.atoms + right.atoms), key=lambda atom: atom.rank))
    if len(atoms) > _MAX_ATOMS:
        return None
    (a, b), (c, d) = left._over(atoms), right._over(atoms)
    if operation is operator.mul:
        top, bottom = a * c, b * d
    elif operation is operator.truediv:
        if c.is_zero():
            raise ZeroDivisionError
        top, bottom = a * d, b * c
    else:
        top, bottom = operation(a * d, c * b), b * d
    if not bottom.is_one():
        common = top.gcd(bottom)
        common *= (bottom / common).leading_coefficient()
        top, bottom = top / common, bottom / common
    degrees = [*map(max, top.degrees(), bottom.degrees())]
    if len(top) + len(bottom) > _MAX_TERMS or max(degrees) > _MAX_DEGREE:
        return None
    used = tuple(atom for atom, degree in zip(atoms, degrees) if degree > 0)
    return Formula(used, *Formula(atoms, top, bottom)._over(used))
