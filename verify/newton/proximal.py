"""The proximal residual u_γ(x) = P_{q/γ}(x − F(x)/γ) − x, where Algorithms 4 and 6 both begin."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

from flint import ctx, fmpq

from verify.convex.function import EXTRA_BITS
from verify.linear.sparse import Matrix, dense
from verify.newton.loop import Data
from verify.newton.method import Choose, FullSteps, Maps, largest_entry
from verify.scalars.number import Scalar
from verify.scalars.precision import working_precision


@dataclass(frozen=True)
class Residual:
    """`d` is the prox of `z`. It is on the graph of ∂q, even if `u` is rounded."""

    gamma: fmpq
    z: list[fmpq]
    d: list[Scalar]
    u: list[fmpq]
    dF: Matrix

    @property
    def d_star(self) -> list[Scalar]:
        """γ(z − d) ∈ ∂q(d), with all the digits that a rounded prox has."""
        with working_precision(ctx.prec + EXTRA_BITS):
            return [self.gamma * (z - d) for z, d in zip(self.z, self.d)]

    @property
    def size(self) -> fmpq:
        """Scaled so that a large γ cannot pass for convergence."""
        return max(self.gamma, fmpq(1)) * largest_entry(self.u)


class ProximalSteps(FullSteps[Data], Generic[Data]):
    """`gamma` maps the number of an iterate to its γ."""

    def __init__(self, maps: Maps, gamma: Callable[[int], fmpq], choose: Choose = next) -> None:
        super().__init__(maps.arithmetic)
        self.maps, self.gamma, self.choose = maps, gamma, choose

    def residual(self, x: list[fmpq], k: int) -> Residual:
        at, gamma = self.maps.at(x), self.gamma(k)
        z = [entry - f / gamma for entry, f in zip(x, dense(at.F, len(x)))]
        d = self.maps.q.prox(z, gamma)
        u = [self.arithmetic.rational(a - b) for a, b in zip(d, x)]
        return Residual(gamma, z, d, u, at.A({}))

    def rational(self, matrix: Matrix) -> Matrix:
        return [{j: self.arithmetic.rational(a) for j, a in row.items()} for row in matrix]
