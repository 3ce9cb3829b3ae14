"""NumPy, SciPy, SymPy and list data as exact sparse rows.

An entry is an ``fmpq``, or a constant `Node` if it is irrational or has a parameter.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, cast

import numpy as np
from flint import fmpq, fmpz

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.linear.gram import shortest_decimals
from verify.linear.sparse import Matrix, Vector
from verify.model.function import Function
from verify.model.scope import Scope, located
from verify.scalars.number import ZERO
from verify.scalars.reading import shorten

# Enough for the smallest double, 5e-324, and for 17 digits just above it.
_POWERS_OF_TEN = [fmpz(10) ** k for k in range(345)]


@dataclass(frozen=True)
class Array:
    """A matrix whose shape is known and whose entries are not yet read. `key` names it."""

    key: str
    data: Any

    @classmethod
    def matrix(cls, key: str, given: Any) -> "Array":
        """A one-dimensional array is a single row."""
        data = _as_array(key, given)
        if data.ndim not in (1, 2):
            raise InputError(f"{key}: expected a matrix, not {_described(data)}")
        return cls(
            key, data if data.ndim == 2 else data.reshape(min(data.shape[0], 1), data.shape[0])
        )

    @property
    def height(self) -> int:
        return int(self.data.shape[0])

    @property
    def width(self) -> int:
        return int(self.data.shape[1])

    def require_square(self) -> int:
        if self.height != self.width:
            raise InputError(
                f"{self.key}: expected a square matrix, not {self.height}×{self.width}"
            )
        return self.width

    def is_visibly_symmetric(self) -> bool:
        data = self.data
        if hasattr(data, "tocsr"):
            return not (data.tocsr() != data.T.tocsr()).nnz
        return data.dtype != object and np.array_equal(data, data.T)

    def rows(self, scope: Scope) -> Matrix:
        data = self.data
        if hasattr(data, "tocsr"):
            data = data.tocsr().copy()
            data.sum_duplicates()
            data.eliminate_zeros()
            starts, columns, entries = data.indptr, data.indices, data.data
        else:
            owners, columns = np.nonzero(np.ones(data.shape) if data.dtype == object else data)
            starts = np.searchsorted(owners, np.arange(self.height + 1))
            entries = data[owners, columns]
        try:
            values = _exact(entries, scope)
        except _BadEntry as bad:
            k, cause = bad.args
            row = np.searchsorted(starts, k, "right") - 1
            raise InputError(f"{self.key}[{row}, {columns[k]}]: {cause}") from None
        keys = columns.tolist()
        rows = [dict(zip(keys[a:b], values[a:b])) for a, b in pairwise(starts.tolist())]
        if data.dtype == object:
            return [{j: value for j, value in row.items() if value != ZERO} for row in rows]
        return rows


def flat(key: str, given: Any) -> Any:
    """A vector, a row, a column or a single number as a one-dimensional array."""
    data = _as_array(key, given)
    if sum(length != 1 for length in data.shape) > 1:
        raise InputError(f"{key}: expected a vector, not {_described(data)}")
    return (data.toarray() if hasattr(data, "toarray") else data).reshape(-1)


def vector(key: str, given: Any, size: int, scope: Scope, absent: float | None = None) -> list[Any]:
    """With `absent`, the vector holds bounds: that infinity and None give None, and a single
    number stands for all."""
    data = flat(key, given)
    if absent is not None and np.ndim(given if len(data) == 1 else data) == 0:
        data = np.repeat(data, size)
    if len(data) != size:
        raise InputError(f"{key}: expected {size} entries, not {len(data)}")
    present = np.arange(size)
    if absent is not None:
        present = np.flatnonzero([not _is_absent(value, absent) for value in data.tolist()])
    try:
        values = dict(zip(present.tolist(), _exact(data[present], scope)))
    except _BadEntry as bad:
        k, cause = bad.args
        raise InputError(f"{key}[{present[k]}]: {cause}") from None
    return [values.get(i) for i in range(size)]


def affine_function(row: Vector, constant: Any = ZERO) -> Function:
    rest = [entry * graph.var(j) for j, entry in take_nodes(row)]
    if isinstance(constant, Node):
        rest, constant = [*rest, constant], ZERO
    return Function(constant, row, {}, graph.add(rest) if rest else None)


def take_nodes(row: Vector) -> list[tuple[int, Node]]:
    """Remove and return the entries that are not plain rationals."""
    found = [j for j, entry in row.items() if isinstance(entry, Node)] if has_nodes([row]) else []
    return [(j, cast(Node, row.pop(j))) for j in found]


def _is_absent(value: Any, infinity: float) -> bool:
    return value is None or (not hasattr(value, "__len__") and bool(value == infinity))


class _BadEntry(Exception):
    """Holds the position of an entry, and what is wrong with it."""


def _described(data: Any) -> str:
    return f"an array of shape {data.shape}" if data.ndim else shorten(repr(data.item()))


def _as_array(key: str, given: Any) -> Any:
    with located(key):
        if np.ma.is_masked(given):
            raise InputError("the array has masked entries")
        if hasattr(given, "tocsr"):
            data = given
        elif hasattr(given, "dtype"):
            data = np.asarray(given)
        else:
            data = _from_lists(given)
        if data.dtype.kind not in "biufO":
            raise InputError(f"expected real numbers, not {data.dtype.name}")
    return data


def _from_lists(given: Any) -> Any:
    """NumPy's own conversion would round a long integer or a float32 that stands beside a float."""
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, list | tuple):
        given = [list(row) if isinstance(row, np.ndarray) and row.ndim else row for row in given]
    uneven = InputError("the rows have different lengths")
    try:
        data = np.array(given, dtype=object)
    except ValueError:
        raise uneven from None
    kinds = set(map(type, data.reshape(-1).tolist()))
    if kinds & {list, tuple}:
        raise uneven
    return data.astype(float) if kinds <= {float, np.float64, bool, np.bool_} else data


def _exact(entries: Any, scope: Scope) -> list[Any]:
    if entries.dtype == object:
        return [_constant(k, entry, scope) for k, entry in enumerate(entries.tolist())]
    for k in np.flatnonzero(~np.isfinite(entries))[:1]:
        raise _BadEntry(k, f"{entries[k]} is not allowed here")
    distinct, positions = np.unique(entries, return_inverse=True)
    if entries.dtype.kind != "f":
        values = [fmpq(int(value)) for value in distinct.tolist()]
    elif entries.dtype == float:
        values = [*map(_decimal, *(part.tolist() for part in shortest_decimals(distinct)))]
    else:
        values = [_constant(0, value, scope) for value in distinct]
    return list(np.fromiter(values, object, len(values))[positions])


def _constant(position: int, entry: Any, scope: Scope) -> Any:
    if isinstance(entry, bool | np.bool_):
        return fmpq(int(entry))
    if type(entry) is int and entry.bit_length() < 64:
        return fmpq(entry)
    try:
        node = scope.constant(entry)
    except InputError as error:
        raise _BadEntry(position, str(error)) from None
    return node.value if node.op == "num" else node


def _decimal(digits: int, places: int) -> fmpq:
    if places < 0:
        return fmpq(digits * _POWERS_OF_TEN[-places])
    return fmpq(digits, _POWERS_OF_TEN[places])


def has_nodes(rows: Matrix) -> bool:
    return any(Node in map(type, row.values()) for row in rows)
