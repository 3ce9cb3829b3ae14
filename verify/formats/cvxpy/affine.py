"""CVXPY's affine atoms on arrays of functions."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from verify.expression.graph import Node
from verify.formats.cvxpy.algebra import is_variable, product, times
from verify.formats.cvxpy.leaves import dense
from verify.formats.cvxpy.squares import kind
from verify.linear.sparse import Matrix
from verify.model.arrays import Array
from verify.model.function import Function, split, weighted_sum
from verify.model.scope import Scope
from verify.model.squares import total
from verify.scalars.number import ONE

Read = Callable[[Any], Any]
# These only move entries about, so CVXPY's own evaluation on their numbers tells where each goes.
_REARRANGING = {
    "index", "special_index", "reshape", "transpose", "Promote", "broadcast_to", "Hstack", "Vstack",
    "Concatenate", "diag_vec", "diag_mat", "upper_tri", "real", "conj", "imag",
}  # fmt: skip
_NO_NAMES = Scope(["x"], None)


def each(function: Callable[..., Function], *arrays: Any) -> Any:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), object)


def on_nodes(function: Callable[..., Node], *arrays: Any) -> Any:
    return each(lambda *args: split(function(*(f.node() for f in args))), *arrays)


def slices(array: Any, axis: Any) -> Any:
    """A matrix with a row for each entry of a reduction along the axis."""
    axes = np.arange(array.ndim) if axis is None else np.atleast_1d(axis)
    length = math.prod(array.shape[k] for k in axes)
    moved = np.moveaxis(array, axes.tolist(), range(-len(axes), 0))
    return moved.reshape(math.prod(moved.shape[: moved.ndim - len(axes)]), length)


def _rearranged(e: Any, read: Read) -> Any:
    pool, numbers = [Function()], []
    for array in map(read, e.args):
        numbers.append(len(pool) + np.arange(array.size, dtype=float).reshape(array.shape))
        pool += array.flat
    return [pool[k] for k in dense(e.numeric(numbers)).astype(int).reshape(-1).tolist()]


def affine(e: Any, read: Read) -> Any:
    """The entries in any shape, row by row. None for an atom that is not known."""
    name = kind(e)
    if name in _REARRANGING:
        return _rearranged(e, read)
    if name == "MulExpression":
        return matrix_product(e.args[0], e.args[1], read)
    first, *others = args = [*map(read, e.args)]
    match name:
        case "AddExpression":
            stacked = np.stack(np.broadcast_arrays(*args), -1).reshape(-1, len(args))
            return [*map(total, stacked)]
        case "NegExpression":
            return each(lambda f: times(-ONE, f), first)
        case "multiply":
            return each(product, *args)
        case "DivExpression":
            return each(product, first, on_nodes(lambda t: 1 / t, *others))
        case "Sum":
            return [*map(total, slices(first, e.axis))]
        case "Trace" | "trace":
            return [*map(total, slices(np.diagonal(first, 0, -2, -1), -1))]
        case "cumsum":
            axis, array = (0, first.ravel()) if e.axis is None else (e.axis, first)
            sums: Any = [[*accumulate(s, lambda *fs: total(fs))] for s in slices(array, axis)]
            return np.moveaxis(np.reshape(sums, np.moveaxis(array, axis, -1).shape), -1, axis)
        case "kron":
            left, right = (np.atleast_2d(array) for array in args)
            return each(product, left[:, None, :, None], right[None, :, None, :])
        case "conv" | "convolve":
            table = each(product, first.reshape(-1, 1), others[0].reshape(1, -1))[::-1]
            return [total(table.diagonal(k)) for k in range(1 - first.size, others[0].size)]
    return None


def matrix_product(left: Any, right: Any, read: Read) -> Any:
    """A constant factor stays sparse."""
    while kind(left).endswith("_wrap"):
        left = left.args[0]
    if max(left.ndim, right.ndim) <= 2 and min(left.ndim, right.ndim) > 0:
        if kind(left) == "Constant":
            return _by_data(left.value, read(right))
        if kind(right) == "Constant":
            return _by_data(right.value.T, read(left).T).T
    A, B = read(left), read(right)
    if not (A.ndim and B.ndim):
        return each(product, A, B)
    A, B = A[None] if A.ndim == 1 else A, B[:, None] if B.ndim == 1 else B
    return [*map(total, slices(each(product, A[..., None], B[..., None, :, :]), -2))]


def _by_data(data: Any, array: Any) -> Any:
    rows = Array.matrix("a constant", data.reshape(-1, len(array))).rows(_NO_NAMES)
    columns = array.reshape(len(array), -1).T.tolist()
    return np.array([_combinations(rows, column) for column in columns], object).T


def _combinations(rows: Matrix, entries: list[Function]) -> list[Function]:
    """Where the entries are distinct variables, the rows need only other keys."""
    keys = [j for f in entries if is_variable(f) for j in f.linear]
    if len(set(keys)) == len(entries):
        return [Function(linear={keys[k]: a for k, a in row.items()}) for row in rows]
    return [weighted_sum((a, entries[k]) for k, a in row.items()) for row in rows]
