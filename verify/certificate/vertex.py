"""A on a critical cone with the vertex of a second-order cone, where the faces form a continuum.

In the cone's own coordinates v, with R = diag(1, −I), a Schur complement of A leaves a matrix M.
A Newton matrix belongs to v = 0, to any v, or to a boundary vector p and a κ in [0, ∞]. The last
has the sign of det (M − κR) on the v with Rp·v = 0; for κ = ∞ that is the sign of pᵀMp, and for
κ = 0 that of pᵀR adj(M) Rp.
"""

from functools import cached_property

from flint import fmpq, fmpq_mat

from verify.arithmetic.algebraic import all_roots
from verify.arithmetic.scalars import ONE, ZERO, Scalar, midpoint, sign
from verify.arithmetic.sparse import (
    Matrix,
    Vector,
    add_to,
    all_rational,
    combination,
    dense,
    dot,
    symmetric_part,
    times,
    transpose,
)
from verify.certificate.cone import CONTINUUM, Cone
from verify.certificate.critical import Form
from verify.certificate.faces import Face
from verify.certificate.inertia import negated
from verify.certificate.linear import (
    definiteness,
    determinant_sign,
    expressed,
    identity,
    kernel,
    narrow,
    product,
    restrict,
)
from verify.errors import Undecided

_MAX_CUTS = 200


def reflection(m: int) -> Matrix:
    return [{j: -ONE if j else ONE} for j in range(m)]


def plus(A: Matrix, factor: Scalar, B: Matrix) -> Matrix:
    return [combination({0: ONE, 1: factor}, pair) for pair in zip(A, B)]


class ConeWithVertex(Cone):
    @cached_property
    def coordinates(self) -> list[Form]:
        """The forms whose negatives are v."""
        vertex, *others = self.critical.vertices
        change = vertex.cone.as_second_order(len(vertex.forms))
        if others or change is None:
            raise Undecided(CONTINUUM)
        weights = product(change, [form.weights for form in vertex.forms])
        return [self.critical.rows.form(vertex.name, vertex.name, each) for each in weights]

    @cached_property
    def v(self) -> Matrix:
        return negated([form.gradient for form in self.coordinates])

    @cached_property
    def R_in_x(self) -> Matrix:
        return product(transpose(self.v, len(self.A)), product(reflection(len(self.v)), self.v))

    def _reduced(self, face: Face) -> tuple[int, Matrix]:
        """The sign for v = 0, and M unless that is zero."""
        Z, m = self.faces.basis(face), len(self.v)
        lines = narrow(Z, self.v)
        if len(Z) - len(lines) < m:
            raise Undecided(CONTINUUM)
        if not (side := determinant_sign(restrict(self.A, lines))):
            return 0, []
        balanced = narrow(Z, product(lines, self.A))
        images = [times(self.v, z) for z in balanced]
        return side, restrict(self.A, product(_inverse(images), balanced))

    def _sign_on(self, face: Face) -> int | None:
        side, M = self._reduced(face)
        if not (last := side and determinant_sign(M)):
            return 0
        inverse = _inverse(M)
        ends = _boundary_sign(M), last * _boundary_sign(inverse)
        if 0 in ends or ends[0] != ends[1]:
            # In the plane the boundary is two rays, with no zero between their signs.
            return 0 if len(M) > 2 else None
        if not last == ends[0] == 1:
            return 2 if len(M) == 3 else None
        if len(M) == 3 or _is_clear_between(M, inverse):
            return side
        raise Undecided(CONTINUUM)

    def least_curvature(self) -> int:
        """By the S-lemma. It does not tell zero from negative, unless A is semidefinite."""
        if self.least > 0:
            return 1
        S, R = restrict(self.S, self.span), restrict(self.R_in_x, self.span)
        if _shift(S, R, ZERO) is not None:
            return 1
        if self.weak or self.least < 0:
            raise Undecided(CONTINUUM)
        return 0

    def is_calm(self) -> bool:
        if self.is_definite:
            return True
        S, R = restrict(self.S, self.span), restrict(self.R_in_x, self.span)
        if _shift(S, R, ZERO) is not None or (self.weak and self.is_stable()):
            return True
        side, M = self._reduced(frozenset())
        if self.weak or not side or not all_rational(M):
            raise Undecided(CONTINUUM)
        # A solution has Mv = 0 with v in the cone, or Mv = κRv with κ > 0 and v on its boundary.
        R = reflection(len(M))
        pencil = fmpq_mat([dense(row, len(M)) for row in product(R, M)]).charpoly()
        for κ in (root for root in all_roots(pencil) if sign(root) >= 0):
            on_null = restrict(R, kernel(plus(M, -κ, R), len(M)))
            if definiteness(negated(on_null)) <= 0 and not (sign(κ) and definiteness(on_null) > 0):
                return False
        return True


def _inverse(M: Matrix) -> Matrix:
    """Of a regular matrix."""
    return [expressed(e, M) or {} for e in identity(len(M))]


def _boundary_sign(M: Matrix) -> int:
    """The sign of pᵀMp if it is the same for all boundary vectors, else 0: Finsler's lemma."""
    S, R = symmetric_part(M), reflection(len(M))
    return 1 if _shift(S, R) is not None else -1 if _shift(negated(S), R) is not None else 0


def _is_clear_between(M: Matrix, inverse: Matrix) -> bool:
    """A null vector for some κ has vᵀRv = −a, vᵀMv = −κa and (Mv)ᵀR(Mv) = −κ²a, with a > 0. So if
    M ≻ τR and M⁻¹ ≻ τ′R, then κ < τ and 1 < κτ′, which ττ′ <= 1 rules out."""
    S, T, R = symmetric_part(M), symmetric_part(inverse), reflection(len(M))
    shifts: list[Scalar] = [_shift(S, R), _shift(T, R)]
    for step in range(_MAX_CUTS // 4):
        if min(map(sign, shifts)) <= 0 or sign(shifts[0] * shifts[1] - 1) <= 0:
            return True
        for k, each in enumerate((S, T)):
            lower = shifts[k] * (1 - fmpq(1, 2) ** step)
            shifts[k] = lower if definiteness(plus(each, -lower, R)) > 0 else shifts[k]
    return False


def _shift(S: Matrix, R: Matrix, low: Scalar | None = None) -> Scalar | None:
    """A τ above `low` with S ≻ τR, or None if there is none. Each τ that fails gives a vector that
    cuts off one side of it."""
    high, τ = None, ZERO
    for _ in range(_MAX_CUTS):
        if (u := _not_positive(plus(S, -τ, R))) is None:
            return τ
        a, b = dot(u, times(S, u)), dot(u, times(R, u))
        if not sign(b):
            return None
        low, high = (low, a / b) if sign(b) > 0 else (a / b, high)
        if low is not None and high is not None and sign(high - low) <= 0:
            return None
        τ = _between(low, high)
    raise Undecided(CONTINUUM)


def _between(low: Scalar | None, high: Scalar | None) -> Scalar:
    """A short fraction in the middle half, so that the numbers stay short."""
    if low is None or high is None:
        end: Scalar
        end, side = (high, -1) if low is None else (low, 1)
        return midpoint(end + side * (1 + sign(end) * end)).floor() + ZERO + (side > 0)
    middle, unit = midpoint((low + high) / 2), ONE
    while sign(4 * unit - (high - low)) > 0:
        unit /= 2
    return (middle / unit).floor() * unit


def _not_positive(S: Matrix) -> Vector | None:
    """A nonzero u with uᵀSu <= 0, if there is one."""
    basis = identity(len(S))
    while basis:
        image = combination(u := basis.pop(), S)
        if sign(pivot := dot(image, u)) <= 0:
            return u
        for other in basis:
            add_to(other, u, -dot(image, other) / pivot)
    return None
