"""The matrix A on the critical cone K: first by definiteness, else face by face.

A face is the set of weak rows, by position, that vanish on it.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import product

from flint import arb, ctx

from verify.arithmetic.scalars import ONE, ZERO, sign
from verify.arithmetic.sparse import Matrix, combination, dot, scaled, symmetric_part, times
from verify.certificate import linear
from verify.certificate.linear import definiteness, generators, identity, narrow, restrict
from verify.errors import Undecided

MAX_FACES = 4096
# The limit on faces times the cube of K's dimension, where there are several faces.
MAX_WORK = 10**8
Face = frozenset[int]


class Cone:
    """K = {u : held·u = 0, weak·u <= 0}, where some u in K makes every weak row negative."""

    def __init__(self, A: Matrix, held: Matrix, weak: Matrix, is_gradient: bool) -> None:
        self.A, self.weak = A, weak
        self.S = A if is_gradient else symmetric_part(A)
        self.span = narrow(identity(len(A)), held)

    def basis(self, face: Face) -> Matrix:
        return narrow(self.span, [self.weak[i] for i in face])

    @cached_property
    def _tangled(self) -> list[int]:
        """The weak rows that depend on one another. Each of the others doubles the faces."""
        on_span = [times(self.span, row) for row in self.weak]
        return sorted({i for r in linear.relations(on_span, len(self.span)) for i in r})

    @cached_property
    def _incidences(self) -> list[Face]:
        rays = generators(self.span, [self.weak[i] for i in self._tangled])[1]
        return [frozenset(self._tangled[k] for k in tight) for _, tight in rays]

    @cached_property
    def _tangled_faces(self) -> set[Face]:
        faces = {frozenset(self._tangled)}
        for tight in self._incidences:
            faces |= {face & tight for face in faces}
            if len(faces) > 16 * MAX_FACES:
                raise Undecided(f"K has more than {16 * MAX_FACES:,} faces to count")
        return faces

    def is_face(self, rows: Face) -> bool:
        if len(rows) in (0, len(self.weak)):
            return True
        part = rows.intersection(self._tangled)
        above = [tight for tight in self._incidences if part <= tight]
        return part == frozenset(self._tangled).intersection(*above)

    @property
    def count(self) -> int:
        return len(self._tangled_faces) << (len(self.weak) - len(self._tangled))

    def faces(self) -> Iterator[Face]:
        if self.count > min(MAX_FACES, max(1, MAX_WORK // max(1, len(self.span)) ** 3)):
            raise Undecided(f"K has {self.count:,} faces, which is past the limit for its size")
        free = [i for i in range(len(self.weak)) if i not in self._tangled]
        for part, chosen in product(self._tangled_faces, product((0, 1), repeat=len(free))):
            yield part.union(i for i, is_tight in zip(free, chosen) if is_tight)

    @cached_property
    def on_span(self) -> tuple[int, Matrix]:
        """The sign of the least uᵀAu on the span of K, and where it is 0, the flat directions."""
        # Convexity in the coordinates that can move is the cheaper test, as it stays sparse.
        moving = sorted({j for z in self.span for j in z})
        with suppress(Undecided):
            if (least := definiteness(restrict(self.S, [{j: ONE} for j in moving]))) >= 0:
                flat = [] if least else narrow(self.span, [self.S[j] for j in moving])
                return int(not flat), flat
        least = definiteness(restrict(self.S, self.span))
        return least, [] if least else self._null(self.S, self.span)

    @cached_property
    def is_definite(self) -> bool:
        """False proves nothing."""
        with suppress(Undecided):
            return self.on_span[0] > 0
        return False

    def _null(self, A: Matrix, Z: Matrix) -> Matrix:
        return narrow(Z, [combination(z, A) for z in Z])

    def sign_on(self, face: Face) -> int:
        return linear.determinant_sign(restrict(self.A, self.basis(face)))

    @cached_property
    def _signs(self) -> dict[Face, int]:
        return {face: self.sign_on(face) for face in self.faces()}

    def signs(self) -> set[int]:
        """The signs that det ZᵀAZ takes over the faces."""
        return {1} if self.is_definite else set(self._signs.values())

    def is_calm(self) -> bool:
        """A solution u inside a face is a null direction of it, with −Au polar to K."""
        if self.is_definite:
            return True
        if self.S is self.A and self.on_span[0] == 0:
            return self.least_curvature() > 0
        for face in (face for face, side in self._signs.items() if side == 0):
            polar = [scaled(combination(ray, self.A), -ONE) for ray in self._rays]
            if any(generators(self._null(self.A, self.basis(face)), [*self.weak, *polar])):
                return False
        return True

    @cached_property
    def _rays(self) -> Matrix:
        return [ray for ray, _ in generators(self.span, self.weak)[1]]

    def least_curvature(self) -> int:
        """The sign of the least uᵀAu over the unit vectors of K."""
        least, flat = self.on_span
        if least > 0 or not self.weak:
            return least
        if least == 0:
            return 0 if any(generators(flat, self.weak)) else 1
        lines = narrow(self.span, self.weak)
        least = definiteness(restrict(self.S, lines))
        flat = self._null(self.S, lines) if least == 0 else []
        if least < 0 or any(sign(dot(combination(z, self.S), y)) for z in flat for y in self.span):
            return -1
        # Across the flat lines, uᵀAu has a minimum on the slice c·u = 1. On the smallest face that
        # holds a minimiser, it is the only u with Su parallel to c there.
        c = combination(dict.fromkeys(range(len(self.weak)), -ONE), self.weak)
        for face in self.faces():
            Z = narrow(self.basis(face), flat)
            critical = narrow(Z, [combination(z, self.S) for z in narrow(Z, [c])])
            if len(critical) == 1 and (side := sign(dot(c, u := critical[0]))):
                is_in_K = all(side * sign(dot(row, u)) <= 0 for row in self.weak)
                least = min(least, sign(dot(combination(u, self.S), u))) if is_in_K else least
        return least

    def modulus(self, n: int, marks: list[arb]) -> Iterator[tuple[arb, arb]]:
        """Ever better lower and upper bounds of the modulus in the first n coordinates, sharp
        enough to compare with the marks."""
        if self.is_definite:
            # No face's norm exceeds that of the symmetric part on the whole span.
            low, high = _norm(self.A, self.span, n, marks)
            yield low, high if self.S is self.A else _norm(self.S, self.span, n, marks)[1]
        norms = [_norm(self.A, self.basis(face), n, marks) for face in self.faces()]
        yield max(low for low, _ in norms), max(high for _, high in norms)


def _norm(A: Matrix, Z: Matrix, n: int, marks: list[arb]) -> tuple[arb, arb]:
    """Bounds of ‖ZH⁻¹Zᵀ‖ for H = ZᵀAZ. Its square is the largest eigenvalue λ of N = H⁻ᵀGH⁻¹G,
    for G = ZᵀZ. None of them is negative, so tr N²ᵏ / tr Nᵏ <= λᵏ and λ²ᵏ <= tr N²ᵏ."""
    if not Z:
        return arb(ZERO), arb(ZERO)
    exact = restrict(A, Z), restrict([{j: ONE} if j < n else {} for j in range(len(A))], Z)
    for precision in (256, 1024, 8192):
        with ctx.workprec(precision):
            H, G = map(linear.in_balls, exact)
            N = H.transpose().solve(G, nonstop=True) * H.solve(G, nonstop=True)
            for k in (2**step for step in range(60)):
                before, N = N.trace().log(), N * N
                after = N.trace().log()
                low, high = ((after - before) / (2 * k)).exp(), (after / (4 * k)).exp()
                if not (low.is_finite() and high.is_finite()):
                    break
                if all(mark < low or mark > high for mark in marks):
                    return low.lower(), high.upper()
    raise Undecided("a bound is too close to a face's norm to compare them")
