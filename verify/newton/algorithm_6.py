"""Algorithm 6: the G-semismooth Newton method on u_γ(x) = 0, with γ free to vary by step."""

from collections.abc import Iterator

from flint import fmpq

from verify.convex.function import ProxJacobian
from verify.linear.sparse import Matrix, add_to, combination
from verify.newton.algorithm_1 import Element
from verify.newton.loop import State
from verify.newton.proximal import ProximalSteps, Residual
from verify.scalars.number import ONE

Selected = tuple[Residual, ProxJacobian]


class Algorithm6(ProximalSteps[Selected]):
    def examine(self, x: list[fmpq], k: int) -> State[Selected]:
        found = self.residual(x, k)
        element = self.choose(self.maps.q.prox_jacobians(found.z, found.gamma))
        return State(x, found.size, element.tight, (found, element), self.maps.multipliers(x))

    def direction(self, data: Selected) -> list[fmpq]:
        return self.arithmetic.solve(self._matrix(*data), [-entry for entry in data[0].u])

    def equation(self, x: list[fmpq]) -> tuple[list[fmpq], Iterator[Element]]:
        """u_γ and T_uγ at the first step's γ, for Algorithm 1."""
        found = self.residual(x, 0)
        elements = self.maps.q.prox_jacobians(found.z, found.gamma)
        return found.u, (Element(self._matrix(found, e), e.tight) for e in elements)

    def _matrix(self, found: Residual, element: ProxJacobian) -> Matrix:
        """B(I − F′/γ) − I"""
        V = self.rational(element.B)
        for i, row in enumerate(V):
            add_to(row, combination(row, found.dF), -ONE / found.gamma)
            add_to(row, {i: ONE}, -ONE)
        return V
