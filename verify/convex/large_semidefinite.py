"""A semidefinite cone of high order, whose chart follows its kernel where that is the smaller."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast

from verify.convex.function import Point
from verify.convex.lifting import Lifting
from verify.convex.self_dual import Cone, Stratum
from verify.convex.semidefinite import Semidefinite
from verify.errors import NotSmooth
from verify.expression import graph
from verify.linear.exact.dense import solve
from verify.scalars.number import ZERO, Scalar, to_float

# Above this order, a factor of high rank has too many entries, and so has a step in Clarabel.
LARGE_ORDER = 60


class LargeSemidefinite(Semidefinite):
    """With the pivots P and the other indices K, the kernel of Y has a basis V with V_K = I and
    V_P = W. So Y has the rank of Y_PP exactly when YV = 0 for some W, and (YV)_K is the Schur
    complement. A multiplier S of that gives VSVᵀ as the multiplier of Y."""

    def follows_kernel(self, stratum: Stratum) -> bool:
        return self.order > len(stratum) > self.order / 2

    def stratum(self, y: Point, tolerance: float = 0) -> Stratum:
        if not tolerance:
            return super().stratum(y)
        from scipy.linalg import lapack

        matrix, least = self._in_floats(y), to_float(tolerance)
        _, pivots, rank, _ = lapack.dpstrf(matrix, tol=least)
        return tuple(int(k) - 1 for k in pivots[: rank * (matrix.diagonal().max() > least)])

    def chart(self, form: Lifting, stratum: Stratum) -> Cone | None:
        if not self.follows_kernel(stratum):
            return super().chart(form, stratum)
        K, place = self._others(stratum), self.shaped(range(self.size))
        unknowns = iter(form.unknowns(len(stratum) * len(K), partial(self._basis, stratum)))
        W = {(p, b): next(unknowns) for p in stratum for b in K}
        Y = [[form.typed_argument(cast(int, k)) for k in row] for row in place]
        present = [[p for p in stratum if row[p].op != "num" or row[p].value] for row in Y]
        for a, b in self._equations(stratum):
            form.row(
                -(Y[a][b] + graph.add(Y[a][p] * W[p, b] for p in present[a])), is_equality=True
            )
        return Semidefinite(len(K))

    def multiplier(self, stratum: Stratum, y: Point, of_rows: Point) -> list[Scalar]:
        if not (self.follows_kernel(stratum) and len(y)):
            return super().multiplier(stratum, y, self._padded(stratum, of_rows))
        import numpy as np

        inner, V = Semidefinite(self.order - len(stratum)), self._whole_basis(stratum, y)
        own = np.array([*map(to_float, of_rows[-inner.size :])]) / inner.weights
        S = V @ np.array(inner.shaped(own.tolist()), float) @ V.T
        return list(S[np.triu_indices(self.order)].tolist())

    def row_multipliers(self, stratum: Stratum, s: Sequence[float]) -> list[float]:
        """Only the inner cone's are guessed. Newton's first step finds the others."""
        if not self.follows_kernel(stratum):
            return super().row_multipliers(stratum, s)
        S, pivots = self.shaped(s), set(stratum)
        return [
            (a not in pivots) * (1 + (a != b)) * float(S[a][b]) for a, b in self._equations(stratum)
        ]

    def _padded(self, stratum: Stratum, of_rows: Point) -> Point:
        missing = self.size - len(of_rows) if self.follows_kernel(stratum) else 0
        return [*[ZERO] * missing, *of_rows]

    def _others(self, stratum: Stratum) -> list[int]:
        return sorted(set(range(self.order)).difference(stratum))

    def _equations(self, stratum: Stratum) -> list[tuple[int, int]]:
        """The entries of YV that must vanish, with the Schur complement's triangle last."""
        K = self._others(stratum)
        return [(p, b) for p in stratum for b in K] + [(a, b) for a in K for b in K if a <= b]

    def _in_floats(self, y: Point) -> Any:
        import numpy as np

        matrix = np.zeros((self.order, self.order))
        matrix[np.triu_indices(self.order)] = [*map(to_float, y)]
        return matrix + np.triu(matrix, 1).T

    def _whole_basis(self, stratum: Stratum, y: Point) -> Any:
        import numpy as np

        Y, P, K = self._in_floats(y), list(stratum), self._others(stratum)
        V = np.eye(self.order)[:, K]
        try:
            V[P] = -np.linalg.solve(Y[np.ix_(P, P)], Y[np.ix_(P, K)])
        except np.linalg.LinAlgError:
            raise NotSmooth("a semidefinite matrix has another rank than was guessed") from None
        return V

    def _basis(self, stratum: Stratum, y: Point) -> list[Scalar]:
        """The entries of W, in the arithmetic of y."""
        if any(isinstance(entry, float) for entry in y):
            return list(self._whole_basis(stratum, y)[list(stratum)].ravel().tolist())
        Y, K = self.shaped(y), self._others(stratum)
        W = solve(
            *(
                [[side * Y[p][j] for j in js] for p in stratum]
                for js, side in ((stratum, 1), (K, -1))
            )
        )
        if W is None:
            raise NotSmooth("a semidefinite matrix has another rank than was guessed")
        return [entry for row in W for entry in row]


def semidefinite(order: int) -> Semidefinite:
    return LargeSemidefinite(order) if order > LARGE_ORDER else Semidefinite(order)
