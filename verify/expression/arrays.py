"""A tape in floating point, whose like operations are done together in NumPy.

Steps are sorted by depth and then by operation. Each has an edge to each operand, which carries a
partial derivative. Gradients go forward along the edges, in a pattern that is found once. The
Hessian of a weighted sum takes one backward sweep for the weights of the steps' own curvatures.
NaN marks a step that is undefined or not smooth, so it spreads to all that depends on it.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse as sp

from verify.errors import NotSmooth, Undecided
from verify.expression.jets import MAX_OUTER_PRODUCT, Tape
from verify.scalars.number import to_float

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# Each function, then its two derivatives from its argument x and its value y.
_FUNCTIONS: dict[str, tuple[Any, Callable[[Floats, Floats], tuple[Floats, Floats]]]] = {
    "exp": (np.exp, lambda x, y: (y, y)),
    "log": (np.log, lambda x, y: (s := 1 / x, -s * s)),
    "sin": (np.sin, lambda x, y: (np.cos(x), -y)),
    "cos": (np.cos, lambda x, y: (-np.sin(x), -y)),
    "tan": (np.tan, lambda x, y: (s := 1 + y * y, 2 * y * s)),
    "sinh": (np.sinh, lambda x, y: (np.cosh(x), y)),
    "cosh": (np.cosh, lambda x, y: (np.sinh(x), y)),
    "tanh": (np.tanh, lambda x, y: (s := np.cosh(x) ** -2, -2 * y * s)),
    "atan": (np.arctan, lambda x, y: (s := 1 / (1 + x * x), -2 * x * s * s)),
    "atanh": (np.arctanh, lambda x, y: (s := 1 / (1 - x * x), 2 * x * s * s)),
    "asin": (np.arcsin, lambda x, y: (s := (1 - x * x) ** -0.5, x * s**3)),
    "acos": (np.arccos, lambda x, y: (s := -((1 - x * x) ** -0.5), x * s**3)),
    "asinh": (np.arcsinh, lambda x, y: (s := (x * x + 1) ** -0.5, -x * s**3)),
    "acosh": (np.arccosh, lambda x, y: (s := (x * x - 1) ** -0.5, -x * s**3)),
}
_FLAT = ("add", "same", "abs", "max", "if", "primitive")


class ArrayTape:
    """Slots are renumbered: the constants, the variables, and then the steps in their groups."""

    def __init__(self, tape: Tape, width: int) -> None:
        self.tape, self.width = tape, width
        depth = [0] * tape.size
        groups: dict[tuple[int, str], list[tuple[int, Any]]] = {(0, "var"): []}
        for k, op, operands in tape.steps:
            if op != "var":
                depth[k] = 1 + max([depth[a] for a in operands])
            groups.setdefault((depth[k], op), []).append((k, operands))
        keys = sorted(groups)
        steps = [step for key in keys for step in groups[key]]
        leaves = [*tape.constants, *tape.undefined]
        slot = np.empty(tape.size, np.intp)
        slot[leaves + [k for k, _ in steps]] = np.arange(tape.size)
        self.outputs = slot[tape.outputs]
        self.primitives = {int(slot[k]): primitive for k, primitive in tape.primitives.items()}
        self.constants = np.array(
            [*map(to_float, tape.constants.values()), *[np.nan] * len(tape.undefined)]
        )
        self.variables = np.array([i for _, i in groups[0, "var"]], np.intp)
        operands = [operands for _, operands in steps[len(self.variables) :]]
        counts = [0] * (len(leaves) + len(self.variables)) + [*map(len, operands)]
        # The edges of slot k are first[k]:first[k + 1].
        self.first = np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)
        self.child = slot[np.fromiter(chain.from_iterable(operands), np.intp)]
        self.parent = np.repeat(np.arange(tape.size), counts)
        ends = (len(leaves) + np.cumsum([len(groups[key]) for key in keys])).tolist()
        self.groups = [(op, low, high) for (_, op), (low, high) in zip(keys[1:], pairwise(ends))]
        self.levels = [*pairwise({level: end for (level, _), end in zip(keys, ends)}.values())]

    def run(self, x: Floats, order: int) -> "Sweep":
        """Raises as `Tape.run` does."""
        sweep = Sweep(self, x, order)
        if not (is_finite := np.isfinite(sweep.values)).all():
            self.tape.only(int(np.argmin(is_finite))).run(x.tolist(), order, to_float)
            raise NotSmooth("a number is too large for floating point")
        if order > 1 and self.largest_outer_product > MAX_OUTER_PRODUCT:
            raise Undecided("the Hessian is dense and too large to hold")
        return sweep

    @cached_property
    def pattern(self) -> tuple[Indices, Indices, list[tuple[Indices, Indices, Indices]]]:
        """The slots' gradients as rows in CSR, and for each level the products that fill them:
        the edge, the entry that it multiplies, and the entry within the level that it adds to."""
        starts = np.zeros(self.tape.size + 1, np.intp)
        low, used = len(self.constants), len(self.variables)
        starts[low : low + used + 1] = np.arange(used + 1)
        columns, products = self.variables, []
        for low, high in self.levels:
            edges = np.arange(self.first[low], self.first[high])
            begin = starts[self.child[edges]]
            counts = starts[self.child[edges] + 1] - begin
            edge = np.repeat(edges, counts)
            source = np.arange(len(edge)) + np.repeat(begin - np.cumsum(counts) + counts, counts)
            cells = self.parent[edge] * self.width + columns[source]
            cells, target = np.unique(cells, return_inverse=True)
            rows = np.arange(low + 1, high + 1) * self.width
            starts[low + 1 : high + 1] = used + np.searchsorted(cells, rows)
            if used + len(cells) > len(columns):
                columns = np.resize(columns, 2 * (used + len(cells)))
            columns[used : used + len(cells)] = cells % self.width
            used += len(cells)
            products.append((edge, source, target))
        return starts, columns[:used], products

    @cached_property
    def curved(self) -> tuple[Indices, Indices, Indices]:
        """The steps that have a second derivative, and the two operands that it is taken in."""
        is_curved, is_product = np.zeros((2, self.tape.size), bool)
        for op, low, high in self.groups:
            is_curved[low:high], is_product[low:high] = op not in _FLAT, op == "mul"
        steps = np.flatnonzero(is_curved)
        left, right = (self.child[self.first[steps] + k] for k in (0, is_product[steps]))
        varies = np.minimum(left, right) >= len(self.constants)
        return steps[varies], left[varies], right[varies]

    @cached_property
    def largest_outer_product(self) -> int:
        lengths, (_, left, right) = np.diff(self.pattern[0]), self.curved
        return int((lengths[left] * lengths[right]).max(initial=0))


class Sweep:
    """The outputs' `values` at one point. Derivatives are computed when they are asked for."""

    def __init__(self, tape: ArrayTape, x: Floats, order: int) -> None:
        self.tape, self.order = tape, order
        value = np.empty(tape.tape.size)
        known = np.concatenate([tape.constants, x[tape.variables]])
        value[: len(known)] = known
        self._slope = np.ones(len(tape.child))
        # A step's Hessian is this times (left rightᵀ + right leftᵀ), in its operands' gradients.
        self._bend = np.ones(len(value))
        self._hessians: dict[int, Floats] = {}
        with np.errstate(all="ignore"):
            for op, low, high in tape.groups:
                edges = slice(tape.first[low], tape.first[high])
                args = value[tape.child[edges]]
                value[low:high] = self._step(op, args, self._slope[edges], low, high)
        self.values: Floats = value[tape.outputs]
        # If the outputs are defined, what is not lies in a branch that is not taken.
        if order and len(failed := np.flatnonzero(~np.isfinite(value))):
            self._bend[failed] = 0
            self._slope[~np.isfinite(value[tape.parent])] = 0

    def _step(self, op: str, args: Floats, slope: Floats, low: int, high: int) -> Any:
        """The values of one group. It fills in the slopes of its edges."""
        first = self.tape.first
        match op:
            case "mul":
                slope[::2], slope[1::2] = args[1::2], args[::2]
                return args[::2] * args[1::2]
            case "add":
                return np.add.reduceat(args, first[low:high] - first[low])
            case "same":
                last = first[low + 1 : high + 1] - first[low] - 1
                slope[:] = 0
                slope[last] = 1
                return args[last] + 0 * np.add.reduceat(args, first[low:high] - first[low])
            case "abs":
                slope[:] = np.sign(args)
                return np.where(args == 0, np.nan if self.order else 0, np.abs(args))
            case "max":
                starts = first[low:high] - first[low]
                top = np.maximum.reduceat(args, starts)
                slope[:] = args == np.repeat(top, np.diff(first[low : high + 1]))
                is_tied = np.add.reduceat(slope, starts) > 1
                return np.where(is_tied, np.nan, top) if self.order else top
            case "if":
                slope[::3], slope[1::3], slope[2::3] = 0, args[::3] > 0, args[::3] < 0
                return np.where(
                    args[::3] > 0, args[1::3], np.where(slope[2::3], args[2::3], np.nan)
                )
            case "primitive":
                starts = (first[low : high + 1] - first[low]).tolist()
                edges = (slice(*ends) for ends in pairwise(starts))
                return [self._primitive(k, args[e], slope[e]) for k, e in enumerate(edges, low)]
            case "pow" | "ramp":
                y, derivatives = _power(args[::2], args[1::2], op == "ramp", self.order)
                slope = slope[::2]
            case _:
                function, rule = _FUNCTIONS[op]
                y = function(args)
                if op in ("asin", "acos", "acosh"):
                    y[np.abs(args) == 1] = np.nan
                derivatives = rule(args, y) if self.order else ()
        total = y
        if derivatives:
            slope[:], self._bend[low:high] = derivatives[0], derivatives[1] / 2
            total = y + sum(derivatives[: self.order])
        return np.where(np.isfinite(total), y, np.nan)

    def _primitive(self, k: int, args: Floats, slope: Floats) -> float:
        if not np.isfinite(args).all():
            return np.nan
        try:
            value, gradient, hessian = self.tape.primitives[k](args.tolist(), self.order)
        except (NotSmooth, Undecided, OverflowError, ZeroDivisionError):
            return np.nan
        slope[:] = gradient if self.order else 0
        if len(hessian):
            self._hessians[k] = np.array(hessian, float)
        return float(value)

    @cached_property
    def _entries(self) -> Floats:
        starts, columns, products = self.tape.pattern
        entries = np.ones(len(columns))
        with np.errstate(all="ignore"):
            for (low, high), (edge, source, target) in zip(self.tape.levels, products):
                entries[starts[low] : starts[high]] = np.bincount(
                    target, self._slope[edge] * entries[source]
                )
        return entries

    @cached_property
    def _gradients(self) -> Any:
        starts, columns, _ = self.tape.pattern
        shape = len(starts) - 1, self.tape.width
        return sp.csr_array((self._entries, columns, starts), shape=shape)

    def last_gradient(self) -> tuple[Indices, Floats]:
        """The columns and entries of the Jacobian's last row."""
        (starts, columns, _), k = self.tape.pattern, self.tape.outputs[-1]
        return columns[starts[k] : starts[k + 1]], self._entries[starts[k] : starts[k + 1]]

    @cached_property
    def jacobian(self) -> Any:
        return self._gradients[self.tape.outputs]

    def hessian(self, weights: Floats) -> Any:
        """Of the weighted sum of the outputs."""
        tape = self.tape
        adjoint = np.bincount(tape.outputs, weights, tape.tape.size)
        steps, left, right = tape.curved
        with np.errstate(all="ignore"):
            for low, high in reversed(tape.levels):
                edges = slice(tape.first[low], tape.first[high])
                flow = adjoint[tape.parent[edges]] * self._slope[edges]
                np.add.at(adjoint, tape.child[edges], flow)
            scaled = self._gradients[right]
            scaled.data *= np.repeat(adjoint[steps] * self._bend[steps], np.diff(scaled.indptr))
        half = self._gradients[left].T @ scaled
        for k, hessian in self._hessians.items():
            inner = self._gradients[tape.child[tape.first[k] : tape.first[k + 1]]]
            half = half + inner.T @ sp.csr_array(adjoint[k] / 2 * hessian) @ inner
        return half + half.T


def _power(x: Floats, p: Floats, is_extended: bool, order: int) -> tuple[Floats, Any]:
    x = np.maximum(x, 0) if is_extended else np.where((x > 0) | (p == np.round(p)), x, np.nan)
    y = x**p + 0 * x  # NaN to the power 0 would be 1.
    if not order:
        return y, ()
    first = np.where(p == 0, 0, p * x ** (p - 1))
    return y, (first, np.where(p * (p - 1) == 0, 0, p * (p - 1) * x ** (p - 2)))
