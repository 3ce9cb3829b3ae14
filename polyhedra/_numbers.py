"""Read users' numbers, vectors and matrices as exact rationals, and cross to and from FLINT."""

import numbers
import operator
import reprlib
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat, fmpz

Vector: TypeAlias = tuple[Fraction, ...]
Rows: TypeAlias = tuple[Vector, ...]
VectorLike: TypeAlias = Iterable[Any]
RowsLike: TypeAlias = Iterable[Iterable[Any]]

ZERO, ONE = Fraction(0), Fraction(1)
MAX_EXPONENT = 10_000  # expanding 1e999999999 would not finish


def _from_text(text: str) -> Fraction:
    shown = reprlib.repr(text)
    text = text.replace("−", "-").lower()
    try:
        if abs(int(text.partition("e")[2] or 0)) <= MAX_EXPONENT:
            return Fraction(text)
    except ZeroDivisionError:
        raise ValueError(f"{shown} has a zero denominator") from None
    except ValueError:
        raise ValueError(f"{shown} cannot be read as a finite decimal or a ratio p/q") from None
    raise ValueError(f"{shown} has an exponent beyond ±{MAX_EXPONENT}")


def read_number(value: Any) -> Fraction:
    """The rational that `value` stands for. A float stands for its shortest decimal."""
    if type(value) is Fraction:
        return value
    if type(value) is int:
        return Fraction(value) if value else ZERO
    if isinstance(value, float):
        return _from_text(repr(float(value)))
    if isinstance(value, str | Decimal):
        return _from_text(str(value))
    try:
        return Fraction(operator.index(value.numerator), operator.index(value.denominator))
    except (AttributeError, TypeError):
        if not isinstance(value, numbers.Real):
            raise ValueError(f"{reprlib.repr(value)} is not a rational number") from None
    # NumPy prints a float's shortest decimal at its own precision; SymPy cuts a double short.
    is_double = not hasattr(value, "dtype") and value == float(value)
    return _from_text(repr(float(value)) if is_double else str(value))


def _items(values: Any, name: str, kind: str) -> list[Any] | tuple[Any, ...]:
    if isinstance(values, list | tuple):
        return values
    if not isinstance(values, str | bytes | Mapping | Set):
        try:
            return list(values)
        except TypeError:
            pass
    raise ValueError(f"{name} must be a sequence of {kind}, not {reprlib.repr(values)}")


def read_vector(values: VectorLike, name: str, length: int | None = None) -> Vector:
    """A tuple of Fractions; errors call it `name`."""
    entries = []
    for index, value in enumerate(_items(values, name, "numbers")):
        try:
            entries.append(read_number(value))
        except ValueError as error:
            raise ValueError(f"{name}[{index}]: {error}") from None
    if length is not None and len(entries) != length:
        raise ValueError(f"{name} has length {len(entries)}, expected {length}")
    return tuple(entries)


def _read_rows(matrix: Any, name: str) -> Rows:
    if hasattr(matrix, "toarray"):  # SciPy's sparse matrices
        matrix = matrix.toarray()
    if hasattr(matrix, "dtype"):
        matrix = getattr(matrix, "A", matrix)  # the rows of a numpy.matrix are matrices
    elif hasattr(matrix, "tolist"):  # SymPy and FLINT iterate over entries, not rows
        matrix = matrix.tolist()
    rows = _items(matrix, name, "rows")
    return tuple(read_vector(row, f"{name}[{index}]") for index, row in enumerate(rows))


def read_matrices(ambient: int | None, **matrices: RowsLike) -> tuple[int, list[Rows]]:
    """The common width of the named matrices, and the rows of each."""
    if ambient is not None:
        if not isinstance(ambient, numbers.Integral) or ambient < 0:
            raise ValueError(f"ambient must be a nonnegative integer, not {ambient!r}")
        ambient = int(ambient)
    read = [_read_rows(matrix, name) for name, matrix in matrices.items()]
    for name, rows in zip(matrices, read):
        for index, row in enumerate(rows):
            if ambient is None:
                ambient = len(row)
            if len(row) != ambient:
                raise ValueError(f"{name}[{index}] has length {len(row)}, expected {ambient}")
    if ambient is None:
        shapes: list[Any] = [getattr(matrix, "shape", ()) for matrix in matrices.values()]
        ambient = next((shape[1] for shape in shapes if len(shape) == 2), None)
    if ambient is None:
        raise ValueError("there is no row to tell the dimension of the space: give ambient")
    return ambient, read


def to_flint(vector: Iterable[Fraction]) -> list[fmpq]:
    return [fmpq(*value.as_integer_ratio()) for value in vector]


def to_integer_column(vector: list[Fraction]) -> tuple[fmpq_mat, fmpz]:
    """The vector times the least common denominator of its entries, and that denominator."""
    denominators = [fmpz(value.denominator) for value in vector]
    scale = reduce(fmpz.lcm, denominators, fmpz(1))
    entries = [scale // q * value.numerator for value, q in zip(vector, denominators)]
    return fmpq_mat(len(entries), 1, entries), scale


class _LowestTerms:
    """Fraction copies a Rational without a gcd, which is most of the cost of a long number."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, value: fmpq) -> None:
        self.numerator, self.denominator = int(value.p), int(value.q)


numbers.Rational.register(_LowestTerms)


def from_flint(vector: Iterable[fmpq]) -> Vector:
    return tuple([Fraction(_LowestTerms(value)) if value else ZERO for value in vector])  # type: ignore[call-overload]
