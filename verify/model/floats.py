"""The standard form in floating point, as NumPy vectors and SciPy sparse matrices."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray
from scipy import sparse as sp

from verify.errors import Cause, NotSmooth, Undecided
from verify.expression.arrays import ArrayTape, Sweep
from verify.expression.constants import constant_value
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.arrays import to_csr
from verify.linear.sparse import Vector
from verify.model.function import Function
from verify.model.lifting import lift
from verify.model.system import System
from verify.scalars.number import ball, sign, to_float


def _symmetric(rows: Sequence[Vector]) -> Any:
    """Converting a fraction is slow, so only one triangle is."""
    if sum(map(len, rows)) < 10_000:
        return to_csr(rows, len(rows))
    lower = to_csr(
        [{j: a for j, a in row.items() if j <= i} for i, row in enumerate(rows)], len(rows)
    )
    return sp.csr_array(lower + sp.triu(lower.T, 1))


def floats_of(system: System) -> "FloatSystem":
    """Each system is converted once."""
    if "floats" not in vars(system):
        vars(system)["floats"] = FloatSystem(system)
    found: FloatSystem = vars(system)["floats"]
    return found


class _Stack:
    """A vector of functions. Their quadratic parts are one list of entries Q[i, j] by owner."""

    def __init__(self, functions: Sequence[Function], width: int) -> None:
        self.constant = np.array([to_float(f.constant) for f in functions])
        self.linear = to_csr([f.linear for f in functions], width)
        entries = [
            (k, i, j, to_float(q))
            for k, f in enumerate(functions)
            for i, row in f.Q.items()
            for j, q in row.items()
        ]
        table = np.array(entries, float).reshape(-1, 4)
        self.owner, self.i, self.j = table[:, :3].T.astype(np.int64)
        self.q = table[:, 3]
        self.with_rest = np.array([k for k, f in enumerate(functions) if f.rest], np.intp)

    def value(self, x: Floats, rests: Sweep | None) -> Floats:
        value: Floats = self.constant + self.linear @ x
        value += np.bincount(self.owner, self.q * x[self.i] * x[self.j], len(value)) / 2
        if rests:
            value[self.with_rest] += rests.values[: len(self.with_rest)]
        return value

    def jacobian(self, x: Floats, rests: Sweep | None) -> Any:
        total, shape = self.linear, self.linear.shape
        if len(self.q):
            total = total + sp.csr_array((self.q * x[self.j], (self.owner, self.i)), shape=shape)
        if rests and len(self.with_rest):
            own = rests.jacobian
            lengths = np.zeros(shape[0] + 1, np.intp)
            lengths[self.with_rest + 1] = np.diff(own.indptr[: len(self.with_rest) + 1])
            starts = np.cumsum(lengths)
            parts = own.data[: starts[-1]], own.indices[: starts[-1]], starts
            total = total + sp.csr_array(parts, shape=shape)
        return total


class Bounds(NamedTuple):
    """Row `rows[k]` bounds the unknown `unknowns[k]`."""

    lower: Floats
    upper: Floats
    rows: NDArray[np.intp]
    unknowns: NDArray[np.intp]


class FloatSystem:
    def __init__(self, system: System) -> None:
        size, objective = system.size, system.objective or Function()
        self.system = system
        self.is_equality = np.array([row.is_equality for row in system.rows], bool)
        self.is_bound = np.array(
            [len(g.linear) == 1 and not (g.Q or g.rest) for g in (row.g for row in system.rows)],
            bool,
        )
        self.rows = _Stack([row.g for row in system.rows], size)
        nothing = Function()
        self.map = _Stack([system.F.get(i, nothing) for i in range(size)], size)
        self.Q = _symmetric([objective.Q.get(i, {}) for i in range(size)])
        self.cost = to_csr([objective.linear], size).toarray()[0]
        self.offset = to_float(objective.constant)
        self.tapes = [ArrayTape(tape, size) if tape.outputs else None for tape in system.tapes]

    def at(self, x: Floats, order: int = 2) -> "Sample":
        """Raises `NotSmooth` outside the domain. The orders are those of `Evaluation`."""
        return Sample(self, x, order)

    def within_domain(self, x: Floats, order: int = 2) -> "Sample | None":
        try:
            sample = self.at(x, order)
        except (NotSmooth, Undecided):
            return None
        return sample if not order or np.isfinite(sample.J.data).all() else None

    def short_of(self, x: Floats, target: Floats) -> "Sample | None":
        """On the way from x to a target outside the domain: just short of the bounds, or else of
        zero, since most domains end there."""
        low, high = (
            np.where(np.isfinite(b), b + side * 1e-3 * abs(x - b), b)
            for b, side in ((self.bounds.lower, 1), (self.bounds.upper, -1))
        )
        return self.within_domain(np.clip(target, low, high)) or self.within_domain(
            np.where(x * target <= 0, x / 100, target)
        )

    @cached_property
    def bounds(self) -> Bounds:
        lower, upper = np.full(self.system.size, -np.inf), np.full(self.system.size, np.inf)
        found = []
        for k, row in enumerate(self.system.rows):
            g = row.g
            if len(g.linear) != 1 or g.Q or (g.rest and g.rest.degree):
                continue
            ((i, slope),) = g.linear.items()
            constant = g.constant + constant_value(g.rest) if g.rest else g.constant
            bound = to_float(-constant / slope)
            if sign(slope) > 0 or row.is_equality:
                upper[i] = min(upper[i], bound)
            if sign(slope) < 0 or row.is_equality:
                lower[i] = max(lower[i], bound)
            found.append((k, i))
        return Bounds(lower, upper, *np.array(found, np.intp).reshape(-1, 2).T)

    def kink_near(self, x: Floats) -> str:
        """A clause that names a kink of abs, min, max or if that x is all but on, or nothing."""
        if any(tape.has_kinks for tape in self.system.tapes):
            try:
                self.system.jets([arb(v, 1e-6 * (1 + abs(v))) for v in x.tolist()], 1, ball)
            except (NotSmooth, Undecided) as error:
                if error.cause is Cause.KINK:
                    return f"the model is not differentiable where the iterates lead: {error}"
        return ""

    def lift(self, x: Iterable[float]) -> Floats:
        """From the user's variables to all the unknowns."""
        given = [float(value) for value in x]
        return np.array(lift(self.system, given, to_float))


class Sample:
    """A `FloatSystem` at the point x: `g` and `objective`, then `F` and `J`, then `A`."""

    def __init__(self, floats: FloatSystem, x: Floats, order: int) -> None:
        self.floats, self.x = floats, x
        _, self._in_F, self._in_rows = (
            tape.run(x, times) if tape else None
            for tape, times in zip(floats.tapes, (order, max(order - 1, 0), order))
        )
        with np.errstate(all="ignore"):
            Qx = floats.Q @ x
            self.objective = float(floats.offset + (floats.cost + Qx / 2) @ x)
            self.g = floats.rows.value(x, self._in_rows)
            self.F: Floats = floats.cost + Qx + floats.map.value(x, self._in_F)
            if self._in_rows and len(self._in_rows.values) > len(floats.rows.with_rest):
                self.objective += float(self._in_rows.values[-1])
                if order:
                    columns, slopes = self._in_rows.last_gradient()
                    self.F[columns] += slopes
        if not all(np.isfinite(part).all() for part in (self.F, self.g, self.objective)):
            raise NotSmooth("a number is too large for floating point")

    @cached_property
    def J(self) -> Any:
        """The Jacobian of g."""
        return self.floats.rows.jacobian(self.x, self._in_rows)

    def A(self, multipliers: Floats) -> Any:
        """The Jacobian of F + Jᵀν."""
        floats, rows = self.floats, self.floats.rows
        A = floats.Q + floats.map.jacobian(self.x, self._in_F)
        if len(rows.q):
            A = A + sp.csr_array(
                (rows.q * multipliers[rows.owner], (rows.i, rows.j)), shape=A.shape
            )
        if self._in_rows:
            weights = np.ones(len(self._in_rows.values))
            weights[: len(rows.with_rest)] = multipliers[rows.with_rest]
            A = A + self._in_rows.hessian(weights)
        return sp.csr_array(A)
