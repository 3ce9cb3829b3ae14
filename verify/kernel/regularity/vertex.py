"""One cone at its vertex, beside weak rows: tier 4 of docs/cones.md.

On each face of the weak rows, a Schur complement M of A is left on the cone's coordinates. The
Newton matrices are then MB + I − B for B = 0, B = I and the continuum B(p, θ), where p is a ray of
the boundary and 0 <= θ <= 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from flint import arb

from verify.convex.second_order import SecondOrder
from verify.errors import Cause, Undecided
from verify.kernel.regularity import lorentz
from verify.kernel.regularity.determinants import Determinants
from verify.linear.definite import curvature
from verify.linear.exact.dense import determinant, schur_complement, solve
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import (
    Matrix,
    Vector,
    combination,
    dense,
    restrict,
    scaled,
    sparse,
    symmetric_part,
    times,
)
from verify.minors.question import subsets_by_size
from verify.scalars.number import ONE, ZERO, Rounded, Scalar, ball, sign, to_float
from verify.scalars.recognition import simplest

_MAX_WEAK = 8


@dataclass(frozen=True)
class Element:
    """A Newton matrix: the weak rows that it releases, and B. With a `ray` that is B(ray, θ), and
    otherwise θI. `sign` is that of its determinant, and `null` is a null direction if that is 0."""

    released: tuple[int, ...]
    theta: Scalar
    ray: Vector | None
    sign: int
    null: Vector | None = None


class _Face:
    """`block` has the coordinates of H that are free on the face. M is None if that is singular."""

    def __init__(self, H: Matrix, block: list[int], cone: list[int]) -> None:
        self.block, self.cone = block, cone
        self.inner = restrict(H, [{k: ONE} for k in block])
        self.sign = sign(determinant([dense(row, len(block)) for row in self.inner]))
        reduced = self.sign and schur_complement([dense(row, len(H)) for row in H], block, cone)
        self.M, self._X = ([*map(sparse, part)] for part in reduced or ([], []))

    def within(self, z: Vector) -> Vector:
        return {self.block[k]: a for k, a in z.items()}

    def extended(self, tau: Vector) -> Vector:
        """The direction with these cone coordinates that is balanced in the block."""
        return self.within(scaled(times(self._X, tau), -ONE)) | {self.cone[k]: tau[k] for k in tau}


class Vertex:
    """`rows` are the positions of the cone's coordinates among the weak rows, all independent."""

    def __init__(self, determinants: Determinants, rows: Sequence[int], is_numerical: bool) -> None:
        self.H, self.basis, flat = determinants.H, determinants.basis, determinants.flat
        columns = [flat + min(slack) for slack in determinants.cone.slacks]
        self.lineality, self.cone = list(range(flat)), [columns[k] for k in rows]
        self.weak = {k: column for k, column in enumerate(columns) if k not in rows}
        self.size, self.is_numerical = len(rows), is_numerical
        if len(self.weak) > _MAX_WEAK:
            raise Undecided("too many rows are weakly active beside a cone at its vertex")
        if is_numerical:
            error = 1e-9 * max((abs(to_float(a)) for r in self.H for a in r.values()), default=0)
            self.H = [sparse({j: simplest(a, error) for j, a in r.items()}) for r in self.H]

    def _faces(self, H: Matrix) -> Iterator[tuple[tuple[int, ...], _Face]]:
        for released in subsets_by_size(list(self.weak), smallest=0):
            block = self.lineality + [self.weak[k] for k in released]
            yield tuple(released), _Face(H, block, self.cone)

    def _direction(self, z: Vector) -> Vector:
        if self.is_numerical:
            z = {k: Rounded(ball(a) * arb(1, 1e-9)) for k, a in z.items()}
        return combination(z, self.basis)

    def _ends(self, released: tuple[int, ...], face: _Face) -> Iterator[Element]:
        """B = 0 and B = I"""
        if not face.sign:
            null = face.within(kernel(face.inner, len(face.block))[0])
            yield Element(released, ZERO, None, 0, self._direction(null))
            return
        yield Element(released, ZERO, None, face.sign)
        side = face.sign * sign(determinant([dense(row, self.size) for row in face.M]))
        tau = None if side else kernel(face.M, self.size)[0]
        yield Element(released, ONE, None, side, tau and self._direction(face.extended(tau)))

    def _inverse(self, M: Matrix) -> Matrix:
        identity = [dense({k: ONE}, self.size) for k in range(self.size)]
        return [*map(sparse, solve([dense(row, self.size) for row in M], identity) or ())]

    def unstable(self) -> tuple[Element, Element] | None:
        """The smallest face's matrix, and one that is singular or has the other sign."""
        first = None
        for released, face in self._faces(self.H):
            for element in self._ends(released, face):
                first = first or element
                if element.sign * first.sign <= 0:
                    return first, element
            assert first
            # The determinant is a positive multiple of pᵀMp at θ = 0, and of ηᵀM⁻¹η at θ = 1.
            inverse = self._inverse(face.M)
            for theta, X in ((ZERO, face.M), (ONE, inverse)):
                if p := lorentz.nonpositive(X):
                    element = self._at_end(released, face, theta, p)
                    side = first.sign * sign(lorentz.value(X, p))
                    return first, replace(element, sign=side, null=None) if side else element
        return None

    def _at_end(self, released: tuple[int, ...], face: _Face, theta: Scalar, p: Vector) -> Element:
        """The element at θ = 0 or 1 that is singular if the form of M or M⁻¹ is zero at p."""
        p = lorentz.forward(p)
        tau, ray = (times(self._inverse(face.M), p), lorentz.reflected(p)) if theta else (p, p)
        return Element(released, theta, ray, 0, self._direction(face.extended(tau)))

    def singular(self) -> Element | None:
        is_open = False
        for released, face in self._faces(self.H):
            for element in self._ends(released, face):
                if not element.sign:
                    return element
            signs = []
            for theta, X in ((ZERO, face.M), (ONE, self._inverse(face.M))):
                side, zero = lorentz.sign_on_boundary(X)
                if not side:
                    return self._at_end(released, face, theta, zero)
                signs.append(side)
            # In three dimensions the determinant is linear in θ.
            ends_agree = signs[0] * signs[1] == element.sign * face.sign
            if signs != [1, 1] and not (self.size == 3 and ends_agree):
                if found := self._inside(released, face):
                    return found
                is_open = True
        if is_open:
            raise Undecided(
                "the Newton matrices at the cone's vertex form a continuum, and neither its ends "
                "nor a sample of its rays tell whether one is singular"
            )
        return None

    def _inside(self, released: tuple[int, ...], face: _Face) -> Element | None:
        """With κ = 1/θ − 1, the matrix is M + κ·(projector across p) on the plane tangent at p."""
        for p in lorentz.some_rays(self.size):
            Z = [p, *kernel([p, lorentz.reflected(p)], self.size)]
            across = restrict([scaled(row, -ONE) for row in lorentz.reflection(self.size)], Z)
            on_plane = restrict(face.M, Z)
            for kappa in lorentz.pencil_roots(on_plane, across):
                if sign(kappa) > 0:
                    tau = combination(kernel(lorentz.plus(on_plane, kappa, across), len(Z))[0], Z)
                    null = self._direction(face.extended(tau))
                    return Element(released, 1 / (1 + kappa), p, 0, null)
        return None

    def solution(self) -> Vector | None:
        """A solution of 0 ∈ Au + N_K(u) other than 0."""
        is_open, R = False, lorentz.reflection(self.size)
        for _, face in self._faces(self.H):
            if not face.sign:
                null = [*map(face.within, kernel(face.inner, len(face.block)))]
                candidates, is_open = [*null, *(scaled(z, -ONE) for z in null)], True
            else:
                candidates = []
                for kappa in lorentz.pencil_roots(face.M, [scaled(row, -ONE) for row in R]):
                    if sign(kappa) >= 0:
                        null = kernel(lorentz.plus(face.M, -kappa, R), self.size)
                        find = lorentz.on_boundary if sign(kappa) else lorentz.in_cone
                        if tau := find(null, self.size):
                            candidates.append(face.extended(tau))
                            is_open |= len(null) > 1
            for z in candidates:
                if self._is_in_cone(z) and self._is_in_cone(times(self.H, z)):
                    return self._direction(z)
        if is_open:
            raise Undecided("a face is singular beside the vertex of a cone")
        return None

    def _is_in_cone(self, z: Vector) -> bool:
        """K is its own dual in these coordinates, apart from its lineality space."""
        tau = [z.get(k, ZERO) for k in self.cone]
        is_signed = all(sign(z.get(k, ZERO)) >= 0 for k in self.weak.values())
        return is_signed and SecondOrder(self.size).separator(tau) is None

    def lowest(self) -> Vector | None:
        """A direction of K whose curvature is not positive."""
        found = None
        for _, face in self._faces(symmetric_part(self.H)):
            inner = curvature(face.inner)
            if not inner.definite:
                found = face.within(inner.negative or inner.flat[0])
            else:
                # A form that is positive on the boundary is so either inside or outside the cone.
                outer = curvature(face.M)
                low = outer.negative or next(iter(outer.flat), None)
                tau = lorentz.nonpositive(face.M) or (low and lorentz.in_cone([low], self.size))
                found = face.extended(tau) if tau else None
            for z in (found, scaled(found, -ONE)) if found else ():
                if self._is_in_cone(z):
                    return self._direction(z)
        if found:
            raise Undecided(
                "the curvature is not positive once the weak rows are released beside a cone at "
                "its vertex",
                Cause.METHOD,
            )
        return None
