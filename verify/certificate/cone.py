"""The matrix A on a polyhedral critical cone K: first by definiteness, else face by face."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from verify.arithmetic.scalars import ONE, sign
from verify.arithmetic.sparse import Matrix, Vector, combination, dot, scaled, symmetric_part
from verify.certificate import linear
from verify.certificate.critical import Critical, Form
from verify.certificate.faces import Face, Faces
from verify.certificate.inertia import Factors, bordered, halves, negated
from verify.certificate.linear import definiteness, generators, kernel, narrow, restrict
from verify.errors import Undecided

# Up to this size, a basis of the kernel is cheaper than a bordered matrix.
SMALL = 40
CONTINUUM = "the Newton matrices form a continuum that the checker cannot decide"
_BY_SHIFT = "a kink of curvature has an irregular side that only a shift in G may reach"


class Known(NamedTuple):
    """What the proof of existence has shown of ZᵀAZ, where K is a subspace."""

    is_regular: bool = False
    least: int | None = None
    lines: Matrix | None = None


class Cone:
    """Some u in K makes every weak row negative, so the held forms define the span of K."""

    def __init__(self, A: Matrix, critical: Critical, known: Known) -> None:
        self.A, self.critical, self.known = A, critical, known
        self.S = symmetric_part(A) if critical.point.problem.F else A
        self.faces = Faces(critical)
        self.weak = [form.gradient for form in critical.weak]
        self._held = critical.rows.basis(critical.held)

    @property
    def span(self) -> Matrix:
        return self.faces.span

    @property
    def is_origin(self) -> bool:
        """Whether K = {0}, but for the unknowns of bends."""
        bends = sum(form.outward is not None for form in self.critical.weak)
        return len(self._held) + bends == len(self.A)

    @cached_property
    def _is_convex(self) -> bool:
        """In the variables that no bound holds, which keeps the test sparse."""
        fixed = {j for row in self._held if len(row) == 1 for j in row}
        free = [{j: ONE} for j in range(len(self.S)) if j not in fixed]
        with suppress(Undecided):
            return definiteness(restrict(self.S, free)) >= 0
        return False

    @cached_property
    def least(self) -> int:
        """The sign of the least uᵀAu on the span of K."""
        if self.is_origin or not any(self.S):
            return int(self.is_origin)
        if self.known.least is not None:
            return self.known.least
        lines = self.known.lines if self.known.lines and self.S is self.A else []
        K = bordered(self.S, self._held)
        with suppress(Undecided):
            if Factors(K).positive >= len(self.S) - len(lines):
                return int(not lines)
        if self._is_convex:
            return int(not self.flat)
        with suppress(Undecided):
            if Factors(negated(K)).positive > len(self._held):
                return -1
        return definiteness(restrict(self.S, self.span))

    @property
    def is_semidefinite(self) -> bool:
        return (not self.known.lines and self._is_convex) or self.least >= 0

    @cached_property
    def flat_rows(self) -> Matrix:
        """For a semidefinite A, their kernel is where uᵀAu = 0 on the span of K."""
        if self._is_convex:
            fixed = {j for row in self._held if len(row) == 1 for j in row}
            return [*self._held, *(row for j, row in enumerate(self.S) if j not in fixed)]
        return [*self._held, *linear.product(self.span, self.S)]

    @cached_property
    def flat(self) -> Matrix:
        return kernel(self.flat_rows, len(self.S))

    @cached_property
    def is_definite(self) -> bool:
        """False proves nothing."""
        with suppress(Undecided):
            return self.least > 0
        return False

    def _null(self, A: Matrix, Z: Matrix) -> Matrix:
        return narrow(Z, linear.product(Z, A))

    def sign_of(self, A: Matrix, forms: list[Form]) -> int:
        """That of det ZᵀAZ, on the part of the span of K where the forms vanish."""
        return linear.determinant_sign(restrict(A, narrow(self.span, [f.gradient for f in forms])))

    def _sign_on(self, face: Face) -> int | None:
        """±1 or 0. Where a face has many Newton matrices, it is 0 if one is singular, 2 if none
        is though their signs differ, and None if they differ and that is all that is known."""
        return self.sign_of(self.A, self.faces.tight(face))

    @cached_property
    def _signs(self) -> dict[Face, int | None]:
        return {face: self._sign_on(face) for face in self.faces}

    def _is_settled(self) -> bool | None:
        """Whether the faces are all regular and of one sign, or one is singular, by a shortcut."""
        if self.known.is_regular or self.known.lines:
            return self.known.is_regular
        if self.is_definite:
            return True
        if not (self.weak or self.critical.vertices) and len(self.A) > SMALL:
            with suppress(Undecided):
                parts = halves(K := bordered(self.A, self._held), self.S is self.A)
                if sum(Factors(part).positive for part in parts) >= len(K):
                    return True
        with suppress(Undecided):
            if self.S is self.A and self.least == 0 and self.faces.is_met(frozenset()):
                return False
        return None

    def is_regular(self, shifts_G: bool = False) -> bool:
        """Whether no Newton matrix is singular. A shift in G may lead to sides of the bends that
        x alone does not meet."""
        if (settled := self._is_settled()) is not None:
            return settled
        singular = [face for face, side in self._signs.items() if side == 0]
        if any(map(self.faces.is_met, singular)):
            return False
        if None in self._signs.values():
            raise Undecided(CONTINUUM)
        if singular and shifts_G:
            raise Undecided(_BY_SHIFT)
        return True

    def is_stable(self, shifts_G: bool = False) -> bool:
        """Whether their determinants have one nonzero sign."""
        if (settled := self._is_settled()) is not None:
            return settled
        if set(self._signs.values()) in ({1}, {-1}):
            return True
        met = [*filter(self.faces.is_met, self._signs)]
        if {self._signs[face] for face in met} not in ({1}, {-1}):
            return False
        if shifts_G:
            raise Undecided(_BY_SHIFT)
        # Where three dependent bends meet, a map with one sign can still wind twice.
        if not all(definiteness(restrict(self.S, self.faces.basis(face))) > 0 for face in met):
            raise Undecided("kinks of curvature are dependent, and A is not definite beside them")
        return True

    def is_calm(self) -> bool:
        settled = self._is_settled()
        if settled or (settled is not None and not self.weak):
            return settled
        if self.S is self.A and self.least == 0:
            return self.least_curvature() > 0
        return next(self.linearised_solutions(), None) is None

    def linearised_solutions(self) -> Iterator[Vector]:
        """Generators of the u with 0 ∈ Au + N_K(u). One inside a face is a null direction of it,
        with −Au polar to K."""
        for face in (face for face, side in self._signs.items() if side == 0):
            polar = [scaled(combination(ray, self.A), -ONE) for ray in self.rays]
            null = self._null(self.A, self.faces.basis(face))
            lines, rays = generators(null, [*self.weak, *polar])
            yield from (*lines, *(ray for ray, _ in rays))

    @cached_property
    def rays(self) -> Matrix:
        return [ray for ray, _ in generators(self.span, self.weak)[1]]

    def least_curvature(self) -> int:
        """The sign of the least uᵀAu over the unit vectors of K."""
        if self.least > 0 or not self.weak:
            return self.least
        if self.least == 0:
            return 0 if not any(self.S) or any(generators(self.flat, self.weak)) else 1
        lines = narrow(self.span, self.weak)
        least = definiteness(restrict(self.S, lines))
        flat = self._null(self.S, lines) if least == 0 else []
        if least < 0 or any(sign(dot(combination(z, self.S), y)) for z in flat for y in self.span):
            return -1
        # Across the flat lines, uᵀAu has a minimum on the slice c·u = 1. On the smallest face that
        # holds a minimiser, it is the only u with Su parallel to c there.
        c = combination(dict.fromkeys(range(len(self.weak)), -ONE), self.weak)
        for face in self.faces:
            Z = narrow(self.faces.basis(face), flat)
            critical = narrow(Z, [combination(z, self.S) for z in narrow(Z, [c])])
            if len(critical) == 1 and (side := sign(dot(c, u := critical[0]))):
                is_in_K = all(side * sign(dot(row, u)) <= 0 for row in self.weak)
                least = min(least, sign(dot(combination(u, self.S), u))) if is_in_K else least
        return least
