"""The library's own prox, S, T_S and T_uγ, which read only the problem, as matrices."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from operator import index
from typing import Any

from flint import ctx, fmpq_poly
from sympy import Rational

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import Scalar, midpoint
from verify.arithmetic.sparse import Matrix as SparseRows
from verify.calculus.approximation import approximation_step
from verify.calculus.listing import jacobians
from verify.claims.identities import laplace
from verify.convex.assembly import q_of
from verify.convex.function import ConvexFunction
from verify.convex.second_order import SecondOrderIndicator
from verify.convex.semidefinite_indicator import SemidefiniteIndicator
from verify.testing import linear
from verify.testing.conic import Cone
from verify.testing.linear import Matrix
from verify.testing.semidefinite import Semidefinite
from verify.testing.strategies import PlantedComposite, PlantedGeneral, PlantedPolyhedral

# Only a norm's square root is ever rounded, and to far less than any step that is taken.
_BITS = 1024
_ONE = fmpq_poly([1])
# Values of θ and of a unit vector w, by their number.
_SAMPLES = {
    1 + len(units[0]): [(theta, *w) for theta in ("0", "1/3", "1") for w in units]
    for units in ([("3/5", "-4/5"), ("-1", "0")], [("2/7", "-3/7", "6/7"), ("0", "-1", "0")])
}


def _rounded(values: Iterable[Scalar], bits: int = _BITS) -> list[Any]:
    with ctx.workprec(bits):
        return [midpoint(value) for value in values]


def dense(rows: SparseRows) -> Matrix:
    n = len(rows)
    return linear.from_rows([_rounded(row.get(j, 0) for j in range(n)) for row in rows], n)


class _ProxOf:
    """The proximal map of q/γ."""

    def __init__(self, q: ConvexFunction, gamma: Any) -> None:
        self.q, self.gamma = q, gamma

    def __call__(self, z: Matrix, bits: int = _BITS) -> Matrix:
        return linear.column(_rounded(self.exactly(z), bits))

    def exactly(self, z: Matrix) -> list[Scalar]:
        return self.q.prox(z.entries(), self.gamma)

    def jacobians(self, z: Matrix) -> list[Matrix]:
        return [dense(element.B) for element in self.q.prox_jacobians(z.entries(), self.gamma)]

    def subspaces(self, d: Matrix, d_star: Matrix) -> list[Matrix]:
        """S*(∂q)(d, d*), as echelon bases."""
        adjoints = (L.adjoint() for L in self.q.subspaces(d.entries(), d_star.entries()))
        return [linear.basis(linear.beside(dense(L.Y), dense(L.X)).transpose()) for L in adjoints]


class Projection(_ProxOf):
    def __init__(self, cone: Cone, gamma: Any) -> None:
        if isinstance(cone, Semidefinite):
            super().__init__(SemidefiniteIndicator(len(cone.d)), gamma)
        else:
            super().__init__(SecondOrderIndicator(cone.x.nrows()), gamma)


class Prox(_ProxOf):
    def __init__(self, planted: PlantedComposite, gamma: Any) -> None:
        super().__init__(q_of(planted.problem), gamma)
        self.F = planted.F

    def T_u(self, x: Matrix) -> list[Matrix]:
        I = linear.identity(x.nrows())
        forward = I - self.F.jacobian(x) / self.gamma
        return [B * forward - I for B in self.jacobians(x - self.F(x) / self.gamma)]


def _from_sympy(matrix: Any) -> Matrix:
    return linear.from_rows(matrix.tolist(), matrix.cols)


def approximation(planted: PlantedPolyhedral, x: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """Algorithm 2's û, λ̂ and d̂."""
    step = approximation_step(planted.problem, x.entries())
    return _from_sympy(step.u), _from_sympy(step.multiplier), _from_sympy(step.d)


def T_S(planted: PlantedPolyhedral, x: Matrix) -> list[Matrix]:
    return [_from_sympy(face.matrix) for face in jacobians(planted.problem, x.entries())]


def T_u(planted: PlantedComposite, x: Matrix, gamma: Any) -> list[Matrix]:
    faces = jacobians(planted.problem, x.entries(), gamma=gamma)
    return [_from_sympy(face.matrix) for face in faces]


def elements(planted: PlantedGeneral, gamma: Any) -> tuple[str, list[Matrix], list[list[Matrix]]]:
    """Whether the problem has T_S or T_uγ, its single elements, and a sample of each family."""
    found = jacobians(planted.problem)
    if found.map != "T_S":
        found = jacobians(planted.problem, gamma=gamma)
    single, families = [], []
    for face in found:
        if face.parameters:
            samples = _SAMPLES[len(face.parameters)]
            points = (dict(zip(face.parameters, map(Rational, values))) for values in samples)
            families.append([_from_sympy(face.matrix.xreplace(point)) for point in points])
        else:
            single.append(_from_sympy(face.matrix))
    return found.map, single, families


class InGamma:
    """One element of T_uγ(x̄) with γ a symbol: polynomial entries over a common denominator."""

    def __init__(self, matrix: Any) -> None:
        rows = [[_fraction(entry) for entry in row] for row in matrix.tolist()]
        self.common = _ONE
        for _, bottom in chain(*rows):
            self.common *= bottom // self.common.gcd(bottom)
        self.rows = [[top * (self.common // bottom) for top, bottom in row] for row in rows]

    def at(self, gamma: Any) -> Matrix:
        values = [[entry(gamma) for entry in row] for row in self.rows]
        return linear.from_rows(values, len(values)) / self.common(gamma)

    def determinant(self) -> tuple[Any, Any]:
        """Its numerator and its denominator."""
        return laplace(self.rows, _ONE), self.common ** len(self.rows)


def T_u_in_gamma(planted: PlantedComposite) -> list[InGamma]:
    return [InGamma(face.matrix) for face in jacobians(planted.problem)]


@lru_cache(maxsize=4096)
def _fraction(expression: Any) -> tuple[Any, Any]:
    """A rational function of one symbol, as two of FLINT's polynomials. SymPy's are far slower."""
    if expression.is_Rational:
        return _ONE * rational(expression), _ONE
    if expression.is_Symbol:
        return fmpq_poly([0, 1]), _ONE
    (top, bottom), *others = map(_fraction, expression.args)
    if expression.is_Pow:
        k = index(expression.exp)
        return (top**k, bottom**k) if k > 0 else (bottom**-k, top**-k)
    for a, b in others:
        top, bottom = top * b + a * bottom if expression.is_Add else top * a, bottom * b
    return top, bottom
