"""The QP solution map S by actually projecting, and Assumptions 1 and 2 from their definitions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from polyhedra import EmptyError, Polyhedron
from verify.claims.claim import Refutation, show
from verify.testing import linear
from verify.testing.faces import cone_faces
from verify.testing.linear import Matrix, above, beside, column, zeros
from verify.testing.strategies import PlantedPolyhedral


@dataclass(frozen=True)
class Rows:
    """The polyhedron {d : A d <= b, A_eq d = b_eq}."""

    A: Matrix
    b: Matrix
    A_eq: Matrix
    b_eq: Matrix

    @staticmethod
    def of(D: Polyhedron) -> "Rows":
        s = D.ambient
        return Rows(
            linear.from_rows(D.A, s), column(D.b), linear.from_rows(D.A_eq, s), column(D.b_eq)
        )

    def active(self, d: Matrix) -> Matrix:
        gaps = (self.b - self.A * d).entries()
        return linear.take(self.A, [i for i, gap in enumerate(gaps) if not gap])

    def normal_space(self, d: Matrix) -> Matrix:
        """A basis of span N_D(d), the orthogonal complement of lin T_D(d)."""
        return linear.basis(above(self.active(d), self.A_eq).transpose())

    def nearest(self, z: Matrix, value: Matrix, slope: Matrix) -> tuple[Matrix, Matrix]:
        """The u nearest to z with value + slope·u in the set, and its multiplier."""
        feasible = Polyhedron(
            (self.A * slope).tolist(),
            (self.b - self.A * value).entries(),
            (self.A_eq * slope).tolist(),
            (self.b_eq - self.A_eq * value).entries(),
            ambient=z.nrows(),
        )
        found = feasible.projection(z.entries())
        weights = column(found.multipliers + found.equality_multipliers)
        return column(found.point), above(self.A, self.A_eq).transpose() * weights


@dataclass(frozen=True)
class Solution:
    """u = S(x), λ = Λ(x) and d = G(x) + G′(x)u."""

    x: Matrix
    u: Matrix
    multiplier: Matrix
    d: Matrix


class Program:
    """The approximation step of one problem, as a function of x."""

    def __init__(self, planted: PlantedPolyhedral) -> None:
        self.F, self.G, self.x = planted.F, planted.G, planted.x
        self.set, self.D = planted.D, Rows.of(planted.D)

    def solve(self, x: Matrix) -> Solution:
        value, slope = self.G(x), self.G.jacobian(x)
        try:
            u, multiplier = self.D.nearest(-self.F(x), value, slope)
        except EmptyError:
            raise Refutation(f"the QP is infeasible at x = {show(x)}") from None
        return Solution(x, u, multiplier, value + slope * u)

    @cached_property
    def centre(self) -> Solution:
        return self.solve(self.x)

    def S(self, x: Matrix) -> Matrix:
        return self.solve(x).u

    def is_nondegenerate(self, at: Solution) -> bool:
        """G′(x)ℝⁿ + lin T_D(d) = ℝˢ"""
        lines = linear.complement(self.D.normal_space(at.d))
        return bool(beside(self.G.jacobian(at.x), lines).rank() == at.d.nrows())

    def lagrangian_slope(self, at: Solution) -> Matrix:
        return self.F.jacobian(at.x) + self.G.hessian(at.multiplier)

    def face_spans(self, at: Solution) -> list[Matrix]:
        """The span of each face of the critical cone, by increasing dimension."""
        equalities = above(self.D.A_eq, at.multiplier.transpose())
        return [face.span for face in cone_faces(self.D.active(at.d), equalities)]

    def preimage(self, at: Solution, span: Matrix) -> Matrix:
        """A basis of {u : G′(x)u ∈ span}."""
        pairs = linear.kernel(beside(self.G.jacobian(at.x), -span))
        return linear.basis(linear.take(pairs, range(at.x.nrows())))

    def face_derivatives(self, at: Solution) -> list[tuple[Matrix, Matrix]]:
        """(S′, Λ′) if each face stayed active, by differentiating its optimality conditions."""
        J, n = self.G.jacobian(at.x), at.x.nrows()
        L, moved = self.lagrangian_slope(at), J + self.G.second_derivative(at.u)
        derivatives = []
        for span in self.face_spans(at):
            W = linear.complement(span)
            rows, m = W.transpose() * J, W.ncols()
            system = above(beside(linear.identity(n), rows.transpose()), beside(rows, zeros(m, m)))
            both = system.solve(-above(L, W.transpose() * moved))
            derivatives.append(
                (linear.take(both, range(n)), W * linear.take(both, range(n, n + m)))
            )
        return derivatives

    @cached_property
    def squared_lipschitz_bound(self) -> Any:
        """Above the square of the Lipschitz modulus of (S, Λ) at the planted point."""
        return 1 + max(linear.square(above(*pair)) for pair in self.face_derivatives(self.centre))


def reduced_determinant(A: Matrix, Z: Matrix) -> Any:
    """det ZᵀAZ for an orthonormal basis of rge Z, without the square roots that one would need."""
    return (Z.transpose() * A * Z).det() / (Z.transpose() * Z).det()
