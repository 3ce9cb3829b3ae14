"""The faces of K. A face is the set of weak rows, by position, that vanish on it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

from verify.arithmetic.scalars import ONE, sign
from verify.arithmetic.sparse import Matrix, dot, scaled
from verify.certificate.critical import Critical, Form
from verify.certificate.linear import among, generators, kernel, narrow
from verify.errors import Undecided

MAX_FACES = 4096
# The limit on faces times the cube of K's dimension, where there are several faces.
MAX_WORK = 10**8
Face = frozenset[int]


class Faces:
    def __init__(self, critical: Critical) -> None:
        self._critical, self._weak = critical, critical.weak

    @cached_property
    def span(self) -> Matrix:
        return kernel(self._critical.rows.basis(self._critical.held), self._critical.point.size)

    def tight(self, face: Face) -> list[Form]:
        return [self._weak[i] for i in sorted(face)]

    def basis(self, face: Face) -> Matrix:
        return narrow(self.span, [form.gradient for form in self.tight(face)])

    @cached_property
    def _tangled(self) -> list[int]:
        """The weak rows that depend on one another. Each of the others doubles the faces."""
        forms, count = [*self._weak, *self._critical.held], len(self._weak)
        relations = self._critical.rows.echelon(forms).kernel if count else []
        return sorted({i for r in relations for i, a in r.items() if i < count and sign(a)})

    @cached_property
    def _incidences(self) -> list[Face]:
        rows = [self._weak[i].gradient for i in self._tangled]
        rays = generators(self.span, rows)[1] if rows else []
        return [frozenset(self._tangled[k] for k in tight) for _, tight in rays]

    @cached_property
    def _tangled_faces(self) -> set[Face]:
        faces = {frozenset(self._tangled)}
        for tight in self._incidences:
            faces |= {face & tight for face in faces}
            if len(faces) > 16 * MAX_FACES:
                raise Undecided(f"K has more than {16 * MAX_FACES:,} faces to count")
        return faces

    def __contains__(self, rows: Face) -> bool:
        if len(rows) in (0, len(self._weak)):
            return True
        part = rows.intersection(self._tangled)
        above = [tight for tight in self._incidences if part <= tight]
        return part == frozenset(self._tangled).intersection(*above)

    @property
    def count(self) -> int:
        return len(self._tangled_faces) << (len(self._weak) - len(self._tangled))

    def __iter__(self) -> Iterator[Face]:
        if self.count > 1 and self.count > min(MAX_FACES, MAX_WORK // max(1, len(self.span)) ** 3):
            raise Undecided(f"K has {self.count:,} faces, which is past the limit for its size")
        free = [i for i in range(len(self._weak)) if i not in self._tangled]
        for part, chosen in product(self._tangled_faces, product((0, 1), repeat=len(free))):
            yield part.union(i for i, is_tight in zip(free, chosen) if is_tight)

    @cached_property
    def _are_bends_free(self) -> bool:
        if all(form.outward is None for form in self._weak):
            return True
        critical, count = self._critical, len(self._weak)
        rows = [form.gradient if form.outward is None else form.outward for form in self._weak]
        rows += [form.gradient for vertex in critical.vertices for form in vertex.forms]
        relations = among([*rows, *(form.gradient for form in critical.held)]).kernel
        return not any(
            i < count and self._weak[i].outward is not None for r in relations for i in r
        )

    def is_met(self, face: Face) -> bool:
        """Whether an open part of the face lies on the sides that it gives to the bends. Dependent
        bends have choices of sides that no x takes."""
        if self._are_bends_free:
            return True
        Z, rows = self.basis(face), []
        for i, form in enumerate(self._weak):
            row = (
                form.gradient
                if form.outward is None
                else scaled(form.outward, ONE if i in face else -ONE)
            )
            rows += [row] if any(sign(dot(row, z)) for z in Z) else []
        rays = generators(Z, rows)[1]
        is_open = not frozenset(range(len(rows))).intersection(*(tight for _, tight in rays))
        if self._critical.vertices or not (is_open or self._critical.point.problem.has_affine_G):
            raise Undecided("kinks of curvature are dependent, beside something curved")
        return is_open
