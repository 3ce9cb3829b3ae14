"""A semidefinite cone of high order, whose chart follows its kernel where that is the smaller."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import compress
from typing import cast

from verify.convex.function import Point
from verify.convex.lifting import Lifting
from verify.convex.self_dual import Cone, Stratum
from verify.convex.semidefinite import OTHER_RANK, Semidefinite
from verify.errors import NotSmooth
from verify.expression import graph
from verify.linear.exact.dense import solve
from verify.linear.sparse import Vector, combination, sparse, transpose
from verify.scalars.number import ONE, ZERO, Scalar, to_float
from verify.walk import overlapping

# Above this order, a factor of high rank has too many entries.
LARGE_ORDER = 20


class LargeSemidefinite(Semidefinite):
    """With the pivots P and the other indices K, the kernel of Y has a basis V with V_K = I and
    V_P = W. So Y has the rank of Y_PP exactly when YV = 0 for some W, and (YV)_K is the Schur
    complement. A multiplier S of that gives VSVᵀ as the multiplier of Y.

    A cell that is not `present` is zero for every x. If that leaves Y block diagonal, then so is W,
    and the chart has no unknowns for its other entries.
    """

    def __init__(self, order: int, present: Iterable[bool]) -> None:
        super().__init__(order)
        self._linked = [{i} for i in range(order)]
        for i, j in compress(self.cells, present):
            self._linked[i].add(j)
            self._linked[j].add(i)
        self._block = {i: k for k, block in enumerate(overlapping(self._linked)) for i in block}

    def follows_kernel(self, stratum: Stratum) -> bool:
        return self.order > len(stratum) > self.order / 2

    def stratum(self, y: Point, tolerance: float = 0) -> Stratum:
        if not tolerance:
            return super().stratum(y)
        from scipy.linalg import lapack

        matrix, least = self.in_floats(y), to_float(tolerance)
        _, pivots, rank, _ = lapack.dpstrf(matrix, tol=least)
        return tuple(int(k) - 1 for k in pivots[: rank * (matrix.diagonal().max() > least)])

    def chart(self, form: Lifting, stratum: Stratum) -> Cone | None:
        if not self.follows_kernel(stratum):
            return super().chart(form, stratum)
        entries, place = self._entries(stratum), self.shaped(range(self.size))
        W = dict(zip(entries, form.unknowns(len(entries), partial(self._basis, stratum))))
        Y = [
            {j: form.typed_argument(cast(int, row[j])) for j in sorted(linked)}
            for row, linked in zip(place, self._linked)
        ]
        for a, b in self._equations(stratum):
            products = (entry * W[p, b] for p, entry in Y[a].items() if (p, b) in W)
            form.row(-(Y[a].get(b, graph.num(0)) + graph.add(products)), is_equality=True)
        return Semidefinite(self.order - len(stratum))

    def multiplier(self, stratum: Stratum, y: Point, of_rows: Point) -> list[Scalar]:
        if not self.follows_kernel(stratum):
            return super().multiplier(stratum, y, of_rows)
        inner = Semidefinite(self.order - len(stratum))
        own = of_rows[-inner.size :]
        if not len(y):
            return super().multiplier(stratum, y, [*[ZERO] * (self.size - inner.size), *own])
        import numpy as np

        V = self.kernel(stratum, y)
        S = inner.in_floats([to_float(a) / weight for a, weight in zip(own, inner.weights)])
        return list((V @ S @ V.T)[np.triu_indices(self.order)].tolist())

    def whole_multiplier(self, stratum: Stratum, unknowns: Point, of_inner: Point) -> Vector:
        """VSVᵀ by cell, in the arithmetic of the chart's unknowns and of the inner cone's point."""
        K = self.others(stratum)
        columns: dict[int, Vector] = {b: {b: ONE} for b in K}
        for (p, b), value in zip(self._entries(stratum), unknowns, strict=True):
            columns[b][p] = value
        VT = [sparse(columns[b]) for b in K]
        SVT = [combination(sparse(row), VT) for row in Semidefinite(len(K)).shaped(of_inner)]
        whole = [combination(row, SVT) for row in transpose(VT, self.order)]
        return {k: whole[i][j] for k, (i, j) in enumerate(self.cells) if j in whole[i]}

    def row_multipliers(self, stratum: Stratum, s: Sequence[float]) -> list[float]:
        if not self.follows_kernel(stratum):
            return super().row_multipliers(stratum, s)
        import numpy as np

        S, K = self.in_floats(s), self.others(stratum)
        inner = S[np.ix_(K, K)]
        V = np.linalg.lstsq(inner, S[K], rcond=1e-9)[0].T
        V[K] = np.eye(len(K))
        S[:, K] = V @ (np.triu(inner) + np.triu(inner, 1))
        return [float(S[cell]) for cell in self._equations(stratum)]

    def _entries(self, stratum: Stratum) -> list[tuple[int, int]]:
        """Those of W that can be nonzero."""
        K = self.others(stratum)
        return [(p, b) for p in stratum for b in K if self._block[p] == self._block[b]]

    def _equations(self, stratum: Stratum) -> list[tuple[int, int]]:
        """The entries of YV that must vanish, with the Schur complement's triangle last."""
        K = self.others(stratum)
        return self._entries(stratum) + [(a, b) for a in K for b in K if a <= b]

    def _basis(self, stratum: Stratum, y: Point) -> list[Scalar]:
        """The entries of W, in the arithmetic of y."""
        K = self.others(stratum)
        if any(isinstance(entry, float) for entry in y):
            W = self.kernel(stratum, y)[list(stratum)].tolist()
        else:
            Y = self.shaped(y)
            pivots = [[Y[p][j] for j in stratum] for p in stratum]
            if (W := solve(pivots, [[-Y[p][j] for j in K] for p in stratum])) is None:
                raise NotSmooth(OTHER_RANK)
        rows = {p: dict(zip(K, row)) for p, row in zip(stratum, W)}
        return [rows[p][b] for p, b in self._entries(stratum)]


def semidefinite(order: int, present: Iterable[bool]) -> Semidefinite:
    return LargeSemidefinite(order, present) if order > LARGE_ORDER else Semidefinite(order)
