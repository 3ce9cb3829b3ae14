"""The semidefinite cone, with gph N parametrised by congruences and no projection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, combinations_with_replacement
from typing import Any

from verify.expression.graph import Node
from verify.model.constraints import psd
from verify.testing import linear
from verify.testing.block import Block, sign
from verify.testing.cone_blocks import Cone
from verify.testing.linear import Matrix, beside, column, from_columns, zeros
from verify.testing.local import Piece


@dataclass(frozen=True)
class Semidefinite(Cone):
    """Y ⪰ 0 in the coordinates of its upper triangle, so that off-diagonal multipliers double.

    Y = P diag(d⁺) Pᵀ and S = P⁻ᵀ diag(d⁻) P⁻¹, and at most two of the d are zero.
    """

    P: Matrix
    d: tuple[int, ...]

    @cached_property
    def x(self) -> Matrix:
        pairs = zip(linear.columns(self.P), self.d)
        return sum((self._primal(e, e) * d for e, d in pairs if d > 0), zeros(len(self._cells)))

    @cached_property
    def subgradient(self) -> Matrix:
        return sum((self._dual(f, f) * d for f, d in zip(self._duals, self.d) if d < 0), self.x * 0)

    @property
    def names(self) -> list[str]:
        return [f"semidefinite cone: {self.d.count(0)} shared zero eigenvalues"]

    @property
    def is_vertex(self) -> bool:
        return self.d.count(0) > 1

    @property
    def embedding(self) -> Matrix:
        """The library holds the whole matrix."""
        units = linear.columns(linear.identity(len(self._cells)))
        return linear.from_columns(
            [a for row in self._square(units) for a in row], len(units)
        ).transpose()

    def constraints(self, y: Sequence[Node]) -> list[Any]:
        return [psd(self._square(y))]

    def domain(self) -> Block:
        return replace(self, d=tuple(max(d, 0) for d in self.d))

    @cached_property
    def normals(self) -> Matrix:
        kernel = [f for f, d in zip(self._duals, self.d) if d <= 0]
        pairs = combinations_with_replacement(kernel, 2)
        return from_columns([self._dual(*pair) for pair in pairs], len(self._cells))

    def depth(self, g: Matrix) -> int:
        """The least sign of the principal minors of S on the kernel of Y."""
        entries = [-a if i == j else -a / 2 for (i, j), a in zip(self._cells, g.entries())]
        S = self.P.transpose() * linear.from_rows(self._square(entries), len(self.d)) * self.P
        kernel = [i for i, d in enumerate(self.d) if d <= 0]
        subsets = (I for k in range(len(kernel) + 1) for I in combinations(kernel, k))
        return min(sign(linear.principal(S, I).det()) for I in subsets)

    @property
    def lorentz(self) -> Matrix:
        f, g = (f for f, d in zip(self._duals, self.d) if not d)
        a, b, c = self._dual(f, f), self._dual(f, g), self._dual(g, g)
        return beside(a + c, a - c, b * 2).transpose()

    def isolated_pieces(self) -> list[Piece]:
        e, count = linear.columns(self.P), self.d.count(0)
        ends = [self._piece(e, self._duals, [side] * count) for side in (1, -1)]
        return ends[: count + 1]

    def over(self, p: Matrix, theta: Any) -> Piece:
        a, b = p[0, 0] + p[1, 0], p[2, 0]
        return self.member(a, b, theta) if a else self.member(0, 1, theta)

    def member(self, a: int, b: int, theta: Any) -> Piece:
        i, j = (k for k, d in enumerate(self.d) if not d)
        e, f = linear.columns(self.P), [*self._duals]
        for v in (e, f):
            v[i], v[j] = v[i] * a + v[j] * b, v[j] * a - v[i] * b
        return self._piece(e, f, [1, -1], theta)

    def _piece(self, e: list[Matrix], f: list[Matrix], sides: list[int], theta: Any = 0) -> Piece:
        """The limit as the zeros of d are approached from these sides, in the ratio θ : (1 − θ).

        Changing P to P(I + E) moves the entry (i, j) of Y by dᵢ⁺Eⱼᵢ and that of S by −dⱼ⁻Eⱼᵢ.
        """
        zero = [i for i, d in enumerate(self.d) if not d]
        side = dict(enumerate(map(sign, self.d))) | dict(zip(zero, sides))
        Z, HZ, N, m = [], [], [], len(self._cells)
        for i, j in self._cells:
            i, j = (i, j) if side[i] >= side[j] else (j, i)
            y, s = (self.d[i], -self.d[j]) if self.d[i] or self.d[j] else (theta, 1 - theta)
            if side[i] == side[j]:
                y, s = (1, 0) if side[i] > 0 else (0, 1)
            if y:
                Z.append(self._primal(e[i], e[j]) * y)
                HZ.append(self._dual(f[i], f[j]) * s)
            else:
                N.append(self._dual(f[i], f[j]))
        dx = sum((self._primal(e[i], e[i]) for i in zero if side[i] > 0), zeros(m))
        dg = sum((-self._dual(f[i], f[i]) for i in zero if side[i] < 0), zeros(m))
        return Piece(from_columns(Z, m), from_columns(HZ, m), from_columns(N, m), dx, dg)

    @cached_property
    def _cells(self) -> list[tuple[int, int]]:
        return list(combinations_with_replacement(range(len(self.d)), 2))

    @cached_property
    def _duals(self) -> list[Matrix]:
        return linear.columns(self.P.inv().transpose())

    def _square(self, entries: Sequence[Any]) -> list[list[Any]]:
        entry, indices = dict(zip(self._cells, entries)), range(len(self.d))
        return [[entry[min(i, j), max(i, j)] for j in indices] for i in indices]

    def _primal(self, u: Matrix, v: Matrix) -> Matrix:
        """The coordinates of (uvᵀ + vuᵀ)/2."""
        return column((u[i, 0] * v[j, 0] + u[j, 0] * v[i, 0]) / 2 for i, j in self._cells)

    def _dual(self, u: Matrix, v: Matrix) -> Matrix:
        """The gradient of uᵀYv."""
        entries = zip(self._cells, self._primal(u, v).entries())
        return column(a if i == j else 2 * a for (i, j), a in entries)
