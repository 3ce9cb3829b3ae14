"""The cone of positive semidefinite matrices. A point is an upper triangle, row by row."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast

from verify.convex.eigenvalues import eigenvalues
from verify.convex.function import ConvexFunction, Point
from verify.convex.lifting import Lifting
from verify.convex.self_dual import Cone, ConeFace, Stratum
from verify.convex.semidefinite_indicator import SemidefiniteIndicator
from verify.errors import NotSmooth
from verify.expression import graph
from verify.linear.definite import Curvature, curvature
from verify.linear.sparse import Vector, sparse
from verify.scalars.number import ONE, ZERO, Rounded, Scalar, ball, sign, to_float

OTHER_RANK = "a semidefinite matrix has another rank than was guessed"


class Semidefinite(Cone):
    """The matrices of rank r are Y = LDLᵀ, with r pivots. The inner cone holds the Schur
    complement, and the Hessian of LDLᵀ against the multiplier is the curvature term."""

    def __init__(self, order: int) -> None:
        self.order = self.rank = order
        self.cells = [(i, j) for i in range(order) for j in range(i, order)]
        self.size, self.weights = len(self.cells), [1 + (i != j) for i, j in self.cells]
        self.centre = [int(i == j) for i, j in self.cells]

    def shaped(self, y: Point) -> list[list[Scalar]]:
        rows = [[ZERO] * self.order for _ in range(self.order)]
        for (i, j), entry in zip(self.cells, y):
            rows[i][j] = rows[j][i] = entry
        return rows

    def product(self, u: Vector, v: Vector) -> Vector:
        """(uvᵀ + vuᵀ)/2"""
        return sparse(
            [
                (u.get(i, ZERO) * v.get(j, ZERO) + u.get(j, ZERO) * v.get(i, ZERO)) / 2
                for i, j in self.cells
            ]
        )

    def _curvature(self, y: Point) -> Curvature:
        rows = self.shaped(y)
        # Elimination widens a blur until late pivots count as zero, which eigenvalues do not.
        is_blurred = self.order > 2 and any(isinstance(a, Rounded) for a in y)
        if is_blurred and ball(eigenvalues(rows)[-1]) > 0:
            return Curvature()
        return curvature(rows)

    def separator(self, y: Point) -> list[Scalar] | None:
        v = self._curvature(y).negative
        return None if v is None else [v.get(i, ZERO) * v.get(j, ZERO) for i, j in self.cells]

    def is_interior(self, y: Point) -> bool:
        return sign(y[0]) > 0 and (self.order == 1 or self._curvature(y).definite)

    def complement(self, s: Point) -> ConeFace:
        V = self._curvature(s).flat
        basis = [self.product(u, v) for k, u in enumerate(V) for v in V[k:]]
        face = Semidefinite(len(V)) if V else None
        weights = face.weights if face else []
        return face, [{k: w * a for k, a in row.items()} for w, row in zip(weights, basis)]

    def stratum(self, y: Point, tolerance: float = 0) -> Stratum:
        rows, others, pivots = self.shaped(y), list(range(self.order)), []
        while others:
            k = max(others, key=lambda i: to_float(rows[i][i]))
            if sign(rows[k][k] - tolerance if tolerance else rows[k][k]) <= 0:
                break
            pivots.append(k)
            _eliminate(rows, k, others)
        return tuple(pivots)

    def covers(self, stratum: Stratum, y: Point) -> bool:
        rows = self.shaped(y)
        return curvature([[rows[i][j] for j in stratum] for i in stratum]).definite

    def _factors(self, stratum: Stratum, y: Point) -> list[Scalar]:
        """Each pivot, and then its column of L."""
        rows, others, factors = self.shaped(y), list(range(self.order)), []
        for k in stratum:
            if sign(rows[k][k]) <= 0:
                raise NotSmooth(OTHER_RANK)
            factors += [rows[k][k], *_eliminate(rows, k, others)]
        return factors

    def _write_factors(self, form: Lifting, stratum: Stratum, shift: Scalar) -> list[graph.Node]:
        """LDLᵀ = Y + shift·I. Returns D."""
        count = sum(self.order - k for k in range(len(stratum)))
        unknowns = iter(form.unknowns(count, partial(self._start, stratum, shift)))
        others, D, columns = list(range(self.order)), [], []
        for k in stratum:
            others.remove(k)
            D.append(next(unknowns))
            L = {k: graph.num(1)} | {i: next(unknowns) for i in others}
            columns.append((L, {i: D[-1] * entry for i, entry in L.items()}))
        for k in self._inner_last(stratum):
            i, j = self.cells[k]
            total = graph.add(L[i] * LD[j] for L, LD in columns if i in L and j in L)
            form.row(total - shift * self.centre[k], {k: -ONE}, is_equality=True)
        return D

    def _start(self, stratum: Stratum, shift: Scalar, y: Point) -> list[Scalar]:
        if shift:
            # Only the float solver shifts, and it may start outside the cone.
            import numpy as np

            y = (self.projection(np.array(y)) + float(shift) * np.array(self.centre)).tolist()
        return self._factors(stratum, y)

    def _inner_last(self, stratum: Stratum) -> list[int]:
        return sorted(range(self.size), key=lambda k: set(self.cells[k]).isdisjoint(stratum))

    def chart(self, form: Lifting, stratum: Stratum) -> Cone | None:
        if len(stratum) == self.order:
            return None
        self._write_factors(form, stratum, ZERO)
        return Semidefinite(self.order - len(stratum))

    def multiplier(self, stratum: Stratum, y: Point, of_rows: Point) -> list[Scalar]:
        s = dict(zip(self._inner_last(stratum), of_rows))
        return [s.get(k, ZERO) / weight for k, weight in enumerate(self.weights)]

    def row_multipliers(self, stratum: Stratum, s: Sequence[float]) -> list[float]:
        rows = self._inner_last(stratum) if len(stratum) < self.order else []
        return [self.weights[k] * s[k] for k in rows]

    def smoothed(self, form: Lifting, slack: Scalar) -> None:
        # Each pivot is a concave function of Y.
        for pivot in self._write_factors(form, tuple(range(self.order)), slack):
            form.row(-pivot + slack / 2)

    def indicator(self, name: str) -> tuple[ConvexFunction, list[int]]:
        places = [cast(int, k) for row in self.shaped(range(self.size)) for k in row]
        return SemidefiniteIndicator(self.order, name), places

    def spectrum(self, y: Any) -> tuple[Any, Any]:
        import numpy as np

        i, j = np.triu_indices(self.order)
        values, vectors = np.linalg.eigh(self.in_floats(y))
        return values, (vectors[i] * vectors[j]).T

    def in_floats(self, y: Any) -> Any:
        import numpy as np

        matrix = np.zeros((self.order, self.order))
        matrix[np.triu_indices(self.order)] = (
            y if isinstance(y, np.ndarray) else [*map(to_float, y)]
        )
        return matrix + np.triu(matrix, 1).T

    def others(self, stratum: Stratum) -> list[int]:
        return sorted(set(range(self.order)).difference(stratum))

    def kernel(self, stratum: Stratum, y: Point) -> Any:
        """In floats, the basis of the kernel whose rows outside the stratum are the identity."""
        import numpy as np

        Y, P, K = self.in_floats(y), list(stratum), self.others(stratum)
        V = np.eye(self.order)[:, K]
        try:
            V[P] = -np.linalg.solve(Y[np.ix_(P, P)], Y[np.ix_(P, K)])
        except np.linalg.LinAlgError:
            raise NotSmooth(OTHER_RANK) from None
        return V


def _eliminate(rows: list[list[Scalar]], k: int, others: list[int]) -> list[Scalar]:
    """Take k out of `others`, leave the Schur complement there, and return L's column."""
    others.remove(k)
    column = [rows[i][k] / rows[k][k] for i in others]
    for i, factor in zip(others, column):
        for j in others:
            rows[i][j] = rows[i][j] - factor * rows[k][j]
    return column


HALF_LINE = Semidefinite(1)
