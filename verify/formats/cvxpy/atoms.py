"""CVXPY's expressions as arrays of functions."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
from flint import fmpq

from verify.arithmetic.reading import rational, shorten
from verify.arithmetic.scalars import ONE
from verify.expression import graph
from verify.expression.graph import Node, call
from verify.formats import operators as op
from verify.formats.assembly import outside
from verify.formats.cvxpy import kinks
from verify.formats.cvxpy.algebra import is_number, product, sum_of_squares, times, total
from verify.formats.cvxpy.leaves import Leaves, dense
from verify.formats.cvxpy.squares import kind, least_squares, summands
from verify.model.arrays import Array
from verify.model.function import Function, split, weighted_sum
from verify.model.scope import Scope
from verify.model.terms import has_kink

# These only move entries about, so CVXPY's own evaluation on their numbers tells where each goes.
_REARRANGING = {
    "index", "special_index", "reshape", "transpose", "Promote", "broadcast_to", "Hstack", "Vstack",
    "Concatenate", "diag_vec", "diag_mat", "upper_tri", "real", "conj", "imag",
}  # fmt: skip
_SAME_NAME = ("exp", "log", "sin", "cos", "tan", "sinh", "tanh", "asinh", "atanh")
_ELEMENTWISE: dict[str, Callable[..., Node]] = {
    "log1p": lambda t: call("log", 1 + t),
    "xexp": lambda t: t * call("exp", t),
    "entr": lambda t: -_relative_entropy(t, op.TRUE),
    "rel_entr": lambda s, t: _relative_entropy(s, t),
    "kl_div": lambda s, t: _relative_entropy(s, t) - s + t,
    "maximum": lambda *args: kinks.maximum(args),
    "minimum": lambda *args: -kinks.maximum(-t for t in args),
    **{name: op.function(name) for name in _SAME_NAME},
}
_PUBLIC = {
    "GeoMean": "geo_mean",
    "Pnorm": "pnorm",
    "normNuc": "norm_nuc",
    "MatrixFrac": "matrix_frac",
}
# Past this, exp is near the largest float.
_LARGE_EXPONENT = 300


def _relative_entropy(s: Node, t: Node) -> Node:
    return s if s.op == "num" and not s.value else s * (call("log", s) - _log(t))


def _log(t: Node) -> Node:
    return op.FALSE if t is op.TRUE else call("log", t)


def _each(function: Callable[..., Function], *arrays: Any) -> Any:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), object)


def _on_nodes(function: Callable[..., Node], *arrays: Any) -> Any:
    return _each(lambda *args: split(function(*(f.node() for f in args))), *arrays)


def _slices(array: Any, axis: Any) -> Any:
    """A matrix with a row for each entry of a reduction along the axis."""
    axes = np.arange(array.ndim) if axis is None else np.atleast_1d(axis)
    length = math.prod(array.shape[k] for k in axes)
    return np.moveaxis(array, axes.tolist(), range(-len(axes), 0)).reshape(-1, length)


class Translator:
    """`domains` gathers what atoms such as x³ require to be nonnegative, with the atom's text."""

    def __init__(self, leaves: Leaves) -> None:
        self.domains: list[tuple[str, Any]] = []
        self._leaves, self._scope = leaves, Scope(["x"], None)
        # Each expression is kept beside its array, so that its id is not used again.
        self._done: dict[int, tuple[Any, Any]] = {}

    def array(self, expression: Any) -> Any:
        if id(expression) not in self._done:
            entries = np.asarray(self._make(expression), object).reshape(expression.shape)
            self._done[id(expression)] = expression, entries
        return self._done[id(expression)][1]

    def scalar(self, expression: Any) -> Function:
        """Factors go into a sum of squares as it is built, which saves a pass over its matrix."""
        parts = []
        for weight, part in summands(expression):
            if kind(part) == "quad_over_lin":
                parts += self._squares(part, weight)
            else:
                parts.append(times(weight, self.array(part).item()))
        return total(parts)

    def _make(self, e: Any) -> Any:
        name = kind(e).removesuffix("Approx")
        ancestry = {base.__name__ for base in type(e).__mro__}
        if ancestry & {"Variable", "Parameter"}:
            return self._leaves.array(e)
        if e.is_complex():
            raise outside("the model has complex numbers")
        if "Constant" in ancestry:
            return _each(lambda value: Function(rational(value)), dense(e.value).astype(float))
        if "Wrap" in ancestry:
            return self.array(e.args[0])
        if name in _REARRANGING:
            return self._rearranged(e)
        if name in _ELEMENTWISE:
            return _on_nodes(_ELEMENTWISE[name], *map(self.array, e.args))
        found = self._affine(name, e) if "AffAtom" in ancestry else self._nonlinear(name, e)
        if found is not None:
            return found
        if e.args and not e.variables() and not e.parameters():
            return _each(lambda value: Function(rational(value)), dense(e.value).astype(float))
        power = f" with p = {e.original_p}" if name == "Pnorm" else ""
        raise outside(f"the model uses the atom '{_PUBLIC.get(name, name)}'{power}")

    def _rearranged(self, e: Any) -> Any:
        pool, numbers = [Function()], []
        for array in map(self.array, e.args):
            numbers.append(len(pool) + np.arange(array.size, dtype=float).reshape(array.shape))
            pool += array.flat
        return [pool[k] for k in dense(e.numeric(numbers)).astype(int).reshape(-1).tolist()]

    def _affine(self, name: str, e: Any) -> Any:
        if name == "MulExpression":
            return self._matrix_product(*e.args)
        first, *others = args = [*map(self.array, e.args)]
        match name:
            case "AddExpression":
                stacked = np.stack(np.broadcast_arrays(*args), -1).reshape(-1, len(args))
                return [*map(total, stacked)]
            case "NegExpression":
                return _each(lambda f: times(-ONE, f), first)
            case "multiply":
                return _each(product, *args)
            case "DivExpression":
                return _each(product, first, _on_nodes(lambda t: 1 / t, *others))
            case "Sum":
                return [*map(total, _slices(first, e.axis))]
            case "Trace" | "trace":
                return [*map(total, _slices(np.diagonal(first, 0, -2, -1), -1))]
            case "cumsum":
                axis, array = (0, first.ravel()) if e.axis is None else (e.axis, first)
                sums = [[*accumulate(s, lambda *fs: total(fs))] for s in _slices(array, axis)]
                return np.moveaxis(np.reshape(sums, np.moveaxis(array, axis, -1).shape), -1, axis)
            case "kron":
                left, right = (np.atleast_2d(array) for array in args)
                return _each(product, left[:, None, :, None], right[None, :, None, :])
            case "conv" | "convolve":
                table = _each(product, first.reshape(-1, 1), others[0].reshape(1, -1))[::-1]
                return [total(table.diagonal(k)) for k in range(1 - first.size, others[0].size)]
        return None

    def _matrix_product(self, left: Any, right: Any) -> Any:
        """A constant factor stays sparse."""
        while kind(left).endswith("_wrap"):
            left = left.args[0]
        if max(left.ndim, right.ndim) <= 2 and min(left.ndim, right.ndim) > 0:
            if kind(left) == "Constant":
                return self._by_data(left.value, self.array(right))
            if kind(right) == "Constant":
                return self._by_data(right.value.T, self.array(left).T).T
        A, B = self.array(left), self.array(right)
        if not (A.ndim and B.ndim):
            return _each(product, A, B)
        A, B = A[None] if A.ndim == 1 else A, B[:, None] if B.ndim == 1 else B
        return [*map(total, _slices(_each(product, A[..., None], B[..., None, :, :]), -2))]

    def _by_data(self, data: Any, array: Any) -> Any:
        rows = Array.matrix("a constant", data.reshape(-1, len(array))).rows(self._scope)
        columns = array.reshape(len(array), -1).T.tolist()
        sums = [[weighted_sum((a, f[k]) for k, a in row.items()) for f in columns] for row in rows]
        return np.array(sums, object)

    def _nonlinear(self, name: str, e: Any) -> Any:
        match name:
            case "quad_over_lin":
                return self._squares(e, ONE)
            case "QuadForm":
                x, Px = self.array(e.args[0]), self._matrix_product(e.args[1], e.args[0])
                return total(map(product, x.flat, np.asarray(Px, object).flat))
            case "Power" | "power":
                return self._power(e)
            case "huber":
                delta = self.array(e.M).item().node()
                return _on_nodes(lambda t: 2 * kinks.term("huber", [t], delta), self._argument(e))
            case "abs":
                return _on_nodes(lambda t: _size(t, e.args[0]), self._argument(e))
            case "logistic":
                shifts = _shifts(e)
                return [split(_logistic(f.node(), next(shifts))) for f in self._argument(e).flat]
            case "norm1":
                return self._reduced(e, lambda ts: graph.add(_size(t, e.args[0]) for t in ts))
            case "norm_inf":
                return self._reduced(e, lambda ts: kinks.maximum(_size(t, e.args[0]) for t in ts))
            case "Pnorm" if e.p == 2:
                return self._reduced(e, kinks.norm)
            case "max":
                return self._reduced(e, kinks.maximum)
            case "min":
                return self._reduced(e, lambda ts: -kinks.maximum(-t for t in ts))
            case "log_sum_exp":
                shifts = _shifts(e)
                return self._reduced(e, lambda ts: op.log_sum_exp(ts, next(shifts)))
        return None

    def _argument(self, e: Any) -> Any:
        return self.array(e.args[0])

    def _reduced(self, e: Any, reduce: Callable[[Sequence[Node]], Node]) -> list[Function]:
        groups = _slices(self._argument(e), e.axis)
        return [split(reduce([f.node() for f in group])) for group in groups]

    def _squares(self, e: Any, weight: fmpq) -> list[Function]:
        residual, divisor = e.args[0], self.array(e.args[1]).item()
        if is_number(divisor) and divisor.constant:
            weight, divisor = weight / divisor.constant, Function(ONE)
        self._require_nonnegative(e, e.args[1])
        found = least_squares(residual, weight, self.array)
        groups = [] if found else _slices(self.array(residual), getattr(e, "axis", None))
        sums = [found] if found else [sum_of_squares(group, weight) for group in groups]
        return [product(f, split(1 / divisor.node())) for f in sums]

    def _power(self, e: Any) -> Any:
        p, value = self.array(e.p).item().node(), float(e.p.value)
        # CVXPY solves with a nearby fraction, so to it 1/3 is a third.
        if p.op == "num" and float(fraction := Fraction(value).limit_denominator(1024)) == value:
            p = graph.num(fraction)
        is_power_of_two = value >= 1 and math.log2(value).is_integer()
        if not (0 <= value < 1 or is_power_of_two):
            self._require_nonnegative(e, e.args[0])
        if p.op == "num" and value == 2:
            return _each(lambda f: sum_of_squares([f]), self._argument(e))
        if p.op == "num" and value > 2 and value % 2 == 0:
            return _on_nodes(lambda t: _even_power(t, p), self._argument(e))
        return _on_nodes(lambda t: t**p, self._argument(e))

    def _require_nonnegative(self, atom: Any, argument: Any) -> None:
        if not argument.is_nonneg():
            self.domains.append((shorten(str(atom).replace("Approx", "")), self.array(argument)))


def _size(t: Node, source: Any) -> Node:
    """|t|, for an entry of the expression `source`."""
    if has_kink([t]) and (source.is_nonneg() or source.is_nonpos()):
        return t if source.is_nonneg() else -t
    return kinks.term("abs", [t])


def _even_power(t: Node, p: Node) -> Node:
    return kinks.square(t) ** (p / 2) if t.op in ("abs", "norm") else t**p


def _shifts(e: Any) -> Iterator[int]:
    """For each entry of a logarithm of exponentials, a number to take out of them."""
    value = e.value
    for entry in np.zeros(e.size) if value is None else np.reshape(value, -1):
        yield int(entry) if _LARGE_EXPONENT < abs(entry) < math.inf else 0


def _logistic(t: Node, shift: int) -> Node:
    return t + call("log", 1 + call("exp", -t)) if shift else call("log", 1 + call("exp", t))
