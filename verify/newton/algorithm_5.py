"""Algorithm 5: the G-semismooth Newton method on S(x) = 0."""

from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq

from verify.convex import projectors
from verify.convex.pieces import tight_names
from verify.errors import InputError
from verify.linear.sparse import Matrix, Vector, add_to, combination, scaled, sparse, times
from verify.newton.algorithm_1 import within_rho
from verify.newton.algorithm_2 import Algorithm2, Approximated
from verify.newton.method import Choose, Maps
from verify.scalars.number import ONE, ZERO

CHOICES_OF_V = ("T_S", "theorem-4.1")


@dataclass(frozen=True)
class Face:
    """A face of K_D(d̂, λ̂), by its tight rows and their names."""

    rows: frozenset[int]
    tight: tuple[str, ...]


class Algorithm5(Algorithm2):
    """`V` is "T_S" for an element of T_S, or "theorem-4.1" for −Π_Z L′ − Π_W.

    Either is taken on the smallest face, as in the paper, unless `choose` picks another.
    """

    def __init__(
        self, maps: Maps, V: str = "T_S", rho: fmpq = ZERO, choose: Choose | None = None
    ) -> None:
        if V not in CHOICES_OF_V:
            raise InputError(f"V must be 'T_S' or 'theorem-4.1', not {V!r}")
        super().__init__(maps)
        self.V, self.rho, self.choose = V, rho, choose

    def direction(self, data: Approximated) -> list[fmpq]:
        V = within_rho(self.matrix(data), self.rho, data.u)
        return self.arithmetic.solve(V, [-entry for entry in data.u])

    def matrix(self, data: Approximated) -> Matrix:
        rows = self.active_rows(data)
        if self.choose:
            rows = {i: rows[i] for i in self.choose(self._faces(rows, data)).rows}
        W = [self.maps.D[i].a for i in projectors.independent(rows)]
        build = self._from_T_S if self.V == "T_S" else self._from_theorem
        return build(data, W, [combination(w, data.dG) for w in W])

    def _faces(self, rows: dict[int, Vector], data: Approximated) -> Iterator[Face]:
        for tight in projectors.faces(rows, data.binding):
            yield Face(tight, tight_names(self.maps.D, tight))

    def _from_theorem(self, data: Approximated, W: Matrix, N: Matrix) -> Matrix:
        """−Π_Z L′ − Π_W, where Π_W = I − Π_Z and N = WᵀG′."""
        dL, V = data.at.A(data.multiplier), []
        for i, row in enumerate(projectors.complement_projector(N, self.maps.n)):
            V.append(scaled(combination(row, dL), -ONE))
            add_to(V[i], row, ONE)
            add_to(V[i], {i: ONE}, -ONE)
        return V

    def _from_T_S(self, data: Approximated, W: Matrix, N: Matrix) -> Matrix:
        """−L′ + Nᵀ(NNᵀ)⁻¹ Wᵀ(G′L′ − [G + G′u]′ₓ), where N = WᵀG′."""
        dL, u = data.at.A(data.multiplier), sparse(data.u)
        dF_u, inner = times(data.at.A({}), u), []
        for w, row in zip(W, N):
            inner.append(combination(row, dL))
            add_to(inner[-1], row, -ONE)
            if any(self.maps.G[k].g.degree > 1 for k in w):
                # The Hessian of w·G is A(w) − F′.
                add_to(inner[-1], times(data.at.A(w), u), -ONE)
                add_to(inner[-1], dF_u, ONE)
        V = [combination(row, inner) for row in projectors.pseudoinverse(N, self.maps.n)]
        for target, row in zip(V, dL):
            add_to(target, row, -ONE)
        return V
