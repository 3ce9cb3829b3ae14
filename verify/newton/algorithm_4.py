"""Algorithm 4: the SCD semismooth* Newton method for 0 ∈ F(x) + ∂q(x)."""

from flint import fmpq

from verify.convex.function import Subspace
from verify.linear.sparse import add_to, combination, dot, sparse
from verify.newton.loop import State
from verify.newton.proximal import ProximalSteps, Residual
from verify.scalars.number import ONE

Selected = tuple[Residual, Subspace]


class Algorithm4(ProximalSteps[Selected]):
    def examine(self, x: list[fmpq], k: int) -> State[Selected]:
        found = self.residual(x, k)
        # The subspaces of a subdifferential are their own adjoints, so these are S* too.
        L = self.choose(self.maps.q.subspaces(found.d, found.d_star))
        return State(x, found.size, L.tight, (found, L), self.maps.multipliers(x))

    def direction(self, data: Selected) -> list[fmpq]:
        """Solve (Y*ᵀF′ + X*ᵀ)Δx = (γY*ᵀ + X*ᵀ)u."""
        found, L = data
        Y, X, u = self.rational(L.Y), self.rational(L.X), sparse(found.u)
        matrix = [combination(y, found.dF) for y in Y]
        for row, x in zip(matrix, X):
            add_to(row, x, ONE)
        right = [found.gamma * dot(y, u) + dot(x, u) for y, x in zip(Y, X)]
        return self.arithmetic.solve(matrix, right)
