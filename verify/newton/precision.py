"""The three arithmetics of the paper's algorithms.

They differ in how functions are evaluated, linear systems solved and iterates rounded. In between,
every number is held as a rational and each QP or prox is solved exactly for the rounded data, so
that an active set never hangs on a tolerance.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

from flint import arb, fmpq

from verify.errors import InputError, NotSmooth
from verify.linear.exact.elimination import CONSTANT, Echelon
from verify.linear.sparse import Matrix, dense
from verify.newton.loop import Stop
from verify.scalars.number import ONE, ZERO, Scalar, ball, brief, is_rational, midpoint, to_float
from verify.scalars.precision import working_precision

# Exact iterates double in length at each step; this is about 300,000 digits.
MAX_BITS = 1_000_000
MAX_DIGITS = 10_000


class Arithmetic(ABC):
    tolerance: fmpq

    @abstractmethod
    def working(self, value: Scalar) -> Scalar:
        """An exact scalar as one of those in which functions are evaluated."""

    @abstractmethod
    def rational(self, value: Scalar) -> fmpq:
        """A rational as it is, and any other scalar rounded to one."""

    def rounded(self, value: Scalar) -> fmpq:
        """An entry of an iterate."""
        return self.rational(self.working(value))

    @contextmanager
    def precision(self) -> Iterator[None]:
        yield

    def solve(self, matrix: Matrix, right: Sequence[fmpq]) -> list[fmpq]:
        echelon = Echelon(row | {CONSTANT: -b} for row, b in zip(matrix, right, strict=True))
        if len(echelon.solved) < len(right):
            raise Stop("the Newton system is singular")
        return dense(echelon.complete({CONSTANT: ONE}), len(right))


class Exact(Arithmetic):
    tolerance = fmpq(1, 10**30)

    def working(self, value: Scalar) -> Scalar:
        return value

    def rational(self, value: Scalar) -> fmpq:
        if not is_rational(value):
            raise InputError(
                f"exact arithmetic needs rational numbers, but the run meets {brief(value)}; "
                "choose a number of digits instead"
            )
        return fmpq(value)

    def rounded(self, value: Scalar) -> fmpq:
        if (number := self.rational(value)).height_bits() > MAX_BITS:
            raise Stop(f"the exact iterates have grown past {MAX_BITS:,} bits")
        return number


class Digits(Arithmetic):
    def __init__(self, digits: int) -> None:
        if type(digits) is not int or not 5 <= digits <= MAX_DIGITS:
            raise InputError(f"digits must be a whole number from 5 to {MAX_DIGITS:,}")
        self.bits = math.ceil(digits * math.log2(10)) + 16
        self.tolerance = fmpq(1, 10 ** (digits * 9 // 10))

    @contextmanager
    def precision(self) -> Iterator[None]:
        with working_precision(self.bits):
            yield

    def working(self, value: Scalar) -> Scalar:
        return (+ball(value)).mid()

    def rational(self, value: Scalar) -> fmpq:
        if is_rational(value):
            return fmpq(value)
        number, huge = self.working(value), arb(2) ** (MAX_BITS // 10)
        if not abs(cast(Any, number)) < huge:
            raise NotSmooth("a number is too large")
        return midpoint(number) if abs(cast(Any, number)) * huge > 1 else ZERO


class Float(Arithmetic):
    tolerance = fmpq(1, 10**10)

    def working(self, value: Scalar) -> Scalar:
        return to_float(value)

    def rational(self, value: Scalar) -> fmpq:
        if is_rational(value):
            return fmpq(value)
        if not math.isfinite(number := to_float(value)):
            raise NotSmooth("a number is too large for floating point")
        return midpoint(number)

    def solve(self, matrix: Matrix, right: Sequence[fmpq]) -> list[fmpq]:
        import numpy as np
        from scipy.linalg.lapack import dgesvx

        A = np.zeros((len(right), len(right)))
        for row, entries in zip(A, matrix, strict=True):
            row[list(entries)] = [to_float(entry) for entry in entries.values()]
        b = np.array([[to_float(entry)] for entry in right])
        if not (np.isfinite(A).all() and np.isfinite(b).all()):
            raise NotSmooth("a number is too large for floating point")
        # LAPACK's expert driver equilibrates first, so bad scaling alone is not called singular.
        *_, x, _, _, _, info = dgesvx(A, b)
        if info:
            raise Stop("the Newton system is singular to working precision")
        return [self.rational(entry) for entry in x[:, 0].tolist()]
