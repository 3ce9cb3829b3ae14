"""The standard form in floating point, as NumPy vectors and SciPy sparse matrices."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray
from scipy import sparse as sp

from verify.arithmetic.scalars import ball, to_float
from verify.arithmetic.sparse import Vector
from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.jets import Jet
from verify.model.function import Function
from verify.model.lifting import lift
from verify.model.system import System

Floats = NDArray[np.float64]


def to_csr(rows: Sequence[Vector], width: int) -> Any:
    values = np.fromiter(map(to_float, chain.from_iterable(r.values() for r in rows)), float)
    columns = np.fromiter(chain.from_iterable(rows), np.int64)
    starts = np.concatenate([[0], np.cumsum([len(row) for row in rows], dtype=np.int64)])
    return sp.csr_array((values, columns, starts), shape=(len(rows), width))


def _from_entries(entries: Iterable[tuple[int, int, float]], shape: tuple[int, int]) -> Any:
    table = np.array(list(entries), float).reshape(-1, 3)
    return sp.csr_array((table[:, 2], table[:, :2].T.astype(np.int64)), shape=shape)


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

    def value(self, x: Floats, jets: dict[int, Jet]) -> Floats:
        value: Floats = self.constant + self.linear @ x
        value += np.bincount(self.owner, self.q * x[self.i] * x[self.j], len(value)) / 2
        for k, jet in jets.items():
            value[k] += jet[0]
        return value

    def jacobian(self, x: Floats, jets: dict[int, Jet]) -> Any:
        total, shape = self.linear, self.linear.shape
        if len(self.q):
            total = total + sp.csr_array((self.q * x[self.j], (self.owner, self.i)), shape=shape)
        if jets:
            entries = ((k, i, a) for k, jet in jets.items() for i, a in jet[1].items())
            total = total + _from_entries(entries, shape)
        return total


class FloatSystem:
    def __init__(self, system: System) -> None:
        size, objective = system.size, system.objective or Function()
        self.system = system
        self.is_equality = np.array([row.is_equality for row in system.rows], bool)
        self.rows = _Stack([row.g for row in system.rows], size)
        nothing = Function()
        self.map = _Stack([system.F.get(i, nothing) for i in range(size)], size)
        self.Q = to_csr([objective.Q.get(i, {}) for i in range(size)], size)
        self.cost = to_csr([objective.linear], size).toarray()[0]
        self.offset = to_float(objective.constant)

    def at(self, x: Floats, order: int = 2) -> "Sample":
        """Raises `NotSmooth` outside the domain. The orders are those of `Evaluation`."""
        return Sample(self, x, order)

    def kink_near(self, x: Floats) -> str:
        """A clause that names a kink of abs, min, max or if that x is all but on, or nothing."""
        if any(
            graph.is_kinked(node) or node.op == "if" for node in graph.nodes(self.system.rests())
        ):
            try:
                self.system.jets([arb(v, 1e-6 * (1 + abs(v))) for v in x.tolist()], 1, ball)
            except (NotSmooth, Undecided) as error:
                if "kink" in str(error):
                    return f"the model is not differentiable where the iterates lead: {error}"
        return ""

    def lift(self, x: Iterable[float]) -> Floats:
        """From the user's variables to all the unknowns."""
        given = [float(value) for value in x]
        return np.array(lift(self.system, given, lambda p: list(self.at(np.array(p)).F), to_float))


class Sample:
    """A `FloatSystem` at the point x: `g` and `objective`, then `F` and `J`, then `A`."""

    def __init__(self, floats: FloatSystem, x: Floats, order: int) -> None:
        self.floats, self.x = floats, x
        self._F_jets, self._row_jets = floats.system.jets(x.tolist(), order, to_float)
        value, gradient, self._hessian = self._row_jets.pop(-1, (0.0, {}, {}))
        with np.errstate(all="ignore"):
            Qx = floats.Q @ x
            self.objective = float(floats.offset + (floats.cost + Qx / 2) @ x + value)
            self.g = floats.rows.value(x, self._row_jets)
            self.F: Floats = floats.cost + Qx + floats.map.value(x, self._F_jets)
        self.F[list(gradient)] += list(gradient.values())
        if not all(np.isfinite(part).all() for part in (self.F, self.g, self.objective)):
            raise NotSmooth("a number is too large for floating point")

    @cached_property
    def J(self) -> Any:
        """The Jacobian of g."""
        return self.floats.rows.jacobian(self.x, self._row_jets)

    def A(self, multipliers: Floats) -> Any:
        """The Jacobian of F + Jᵀν."""
        floats, rows = self.floats, self.floats.rows
        A = floats.Q + floats.map.jacobian(self.x, self._F_jets)
        if len(rows.q):
            A = A + sp.csr_array(
                (rows.q * multipliers[rows.owner], (rows.i, rows.j)), shape=A.shape
            )
        weighted = [(multipliers[k].item(), jet[2]) for k, jet in self._row_jets.items()]
        entries = [
            (i, j, weight * entry)
            for weight, hessian in [*weighted, (1.0, self._hessian)]
            if weight
            for (i, j), entry in hessian.items()
        ]
        if entries:
            upper = _from_entries(entries, A.shape)
            A = A + upper + sp.triu(upper, 1).T
        return sp.csr_array(A)
