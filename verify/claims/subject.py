"""The library's own prox, S, T_S and T_uγ, which read only the problem, as matrices."""

from collections.abc import Iterable
from typing import Any

from flint import fmpq_poly
from sympy import Poly, Rational

from verify.calculus.approximation import approximation_step
from verify.calculus.listing import jacobians
from verify.convex.assembly import q_of
from verify.convex.function import ConvexFunction
from verify.convex.second_order import SecondOrderIndicator
from verify.convex.semidefinite_indicator import SemidefiniteIndicator
from verify.linear.sparse import Matrix as SparseRows
from verify.scalars.number import Scalar, midpoint
from verify.scalars.precision import working_precision
from verify.scalars.reading import rational
from verify.testing import linear
from verify.testing.cone_blocks import Cone
from verify.testing.linear import Matrix
from verify.testing.planted import AnyPlanted, PlantedComposite, PlantedGeneral, PlantedPolyhedral
from verify.testing.semidefinite import Semidefinite

# The numerator and the denominator of a function of γ.
Quotient = tuple[Any, Any]
# Only a norm's square root is ever rounded, and to far less than any step that is taken.
_BITS = 1024
# Values of θ and of a unit vector w, by their number.
_SAMPLES = {
    1 + len(units[0]): [(theta, *w) for theta in ("0", "1/3", "1") for w in units]
    for units in ([("3/5", "-4/5"), ("-1", "0")], [("2/7", "-3/7", "6/7"), ("0", "-1", "0")])
}


def _rounded(values: Iterable[Scalar], bits: int = _BITS) -> list[Any]:
    with working_precision(bits):
        return [midpoint(value) for value in values]


def dense(rows: SparseRows) -> Matrix:
    n = len(rows)
    return linear.from_rows([_rounded(row.get(j, 0) for j in range(n)) for row in rows], n)


def _q_of(planted: PlantedComposite | PlantedGeneral) -> ConvexFunction:
    q = planted.parts[0].q
    if isinstance(q, Semidefinite):
        return SemidefiniteIndicator(len(q.d))
    return SecondOrderIndicator(q.x.nrows()) if isinstance(q, Cone) else q_of(planted.problem)


class Prox:
    """The proximal map of q/γ, for a composite problem or one whose q is a cone's indicator."""

    def __init__(self, planted: PlantedComposite | PlantedGeneral, gamma: Any) -> None:
        self.F, self.q, self.gamma = planted.F, _q_of(planted), gamma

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


def elements(planted: AnyPlanted, x: Matrix, gamma: Any = None) -> list[Matrix]:
    """T_S(x), or with a γ, T_uγ(x)."""
    faces = jacobians(planted.problem, x.entries(), gamma=gamma)
    return [_from_sympy(face.matrix) for face in faces]


def at_solution(planted: AnyPlanted, gamma: Any) -> tuple[str, list[Matrix], list[list[Matrix]]]:
    """Whether the problem has T_S or T_uγ, its single elements, and a sample of each family."""
    has_T_S = planted.problem.form == "polyhedral" and jacobians(planted.problem).map == "T_S"
    found = jacobians(planted.problem, gamma=None if has_T_S else gamma)
    single, families = [], []
    for face in found:
        if face.parameters:
            samples = _SAMPLES[len(face.parameters)]
            points = (dict(zip(face.parameters, map(Rational, values))) for values in samples)
            families.append([_from_sympy(face.matrix.xreplace(point)) for point in points])
        else:
            single.append(_from_sympy(face.matrix))
    return found.map, single, families


def in_gamma(planted: PlantedComposite, gamma: Any) -> tuple[list[Quotient], list[Matrix]]:
    """T_uγ(x̄) with γ a symbol: its determinants, and its elements once γ takes this value."""
    found = jacobians(planted.problem)
    faces, value = list(found), {found.gamma: Rational(str(gamma))}

    def polynomial(part: Any) -> Any:
        return fmpq_poly([rational(c) for c in reversed(Poly(part, found.gamma).all_coeffs())])

    quotients = (face.determinant.as_numer_denom() for face in faces)
    return (
        [(polynomial(top), polynomial(bottom)) for top, bottom in quotients],
        [_from_sympy(face.matrix.xreplace(value)) for face in faces],
    )
