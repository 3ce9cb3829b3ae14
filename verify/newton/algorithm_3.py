"""Algorithm 3: the semismooth* Newton method for 0 ∈ F(x) + ∇G(x) N_D(G(x))."""

from flint import fmpq

from verify.convex import projectors
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import add_to, combination, dot, sparse
from verify.newton.algorithm_2 import Algorithm2, Approximated
from verify.scalars.number import ONE


class Algorithm3(Algorithm2):
    def direction(self, data: Approximated) -> list[fmpq]:
        """Solve Zᵀ(L′Δx + L) = 0 and Wᵀ(G + G′Δx − d̂) = 0."""
        W = [self.maps.D[i].a for i in projectors.independent(self.active_rows(data))]
        across = [combination(w, data.dG) for w in W]
        # Every basis of the kernel gives the same Δx, and an orthonormal one is rarely rational.
        Z = kernel(across, self.maps.n)
        dL, L = data.at.A(data.multiplier), combination(data.multiplier, data.dG)
        add_to(L, data.at.F, ONE)
        gap = sparse([d - g for d, g in zip(data.d, data.G)])
        return self.arithmetic.solve(
            [combination(z, dL) for z in Z] + across,
            [-dot(z, L) for z in Z] + [dot(w, gap) for w in W],
        )
