"""The faces of K. A face is the set of weak rows, by position, that vanish on it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, product
from math import prod

from verify.arithmetic.scalars import ONE, sign
from verify.arithmetic.sparse import Matrix, dot, scaled, support, transpose
from verify.certificate.critical import Critical, Form
from verify.certificate.linear import Echelon, among, generators, kernel, narrow
from verify.errors import Undecided
from verify.walk import overlapping

MAX_FACES = 4096
# The limit on faces times the cube of K's dimension, where there are several faces.
MAX_WORK = 10**8
Face = frozenset[int]


class Tangle:
    """Weak rows that depend on one another. `slacks` has each in coordinates of its own."""

    def __init__(self, rows: list[int], slacks: Matrix) -> None:
        self._rows, self._slacks = rows, slacks

    @cached_property
    def _incidences(self) -> list[Face]:
        basis = [{j: ONE} for j in {j for row in self._slacks for j in row}]
        rays = generators(basis, self._slacks)[1]
        return [frozenset(self._rows[k] for k in tight) for _, tight in rays]

    @cached_property
    def faces(self) -> set[Face]:
        faces = {frozenset(self._rows)}
        for tight in self._incidences:
            faces |= {face & tight for face in faces}
            if len(faces) > 16 * MAX_FACES:
                raise Undecided(f"K has more than {16 * MAX_FACES:,} faces to count")
        return faces

    def has(self, face: Face) -> bool:
        part = face.intersection(self._rows)
        above = [tight for tight in self._incidences if part <= tight]
        return part == frozenset(self._rows).intersection(*above)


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
    def _tangles(self) -> list[Tangle]:
        """The weak rows in groups that no relation links. K is the product of their cones."""
        forms, count = [*self._weak, *self._critical.held], len(self._weak)
        relations = self._critical.rows.echelon(forms).kernel if count else []
        parts = Echelon(({i: a for i, a in r.items() if i < count} for r in relations), count)
        slacks = [*map(support, transpose(parts.kernel, count))]
        return [Tangle(rows, [slacks[i] for i in rows]) for rows in overlapping(slacks)]

    def __contains__(self, rows: Face) -> bool:
        return len(rows) in (0, len(self._weak)) or all(each.has(rows) for each in self._tangles)

    @cached_property
    def count(self) -> int:
        return prod(len(each.faces) for each in self._tangles)

    def __iter__(self) -> Iterator[Face]:
        if self.count > 1 and self.count > min(MAX_FACES, MAX_WORK // max(1, len(self.span)) ** 3):
            raise Undecided(f"K has {self.count:,} faces, which is past the limit for its size")
        return (frozenset(chain(*parts)) for parts in product(*(t.faces for t in self._tangles)))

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
        if self._critical.vertices or not (is_open or self._is_flat):
            raise Undecided("kinks of curvature are dependent, beside something curved")
        return is_open

    @cached_property
    def _is_flat(self) -> bool:
        """Whether x stays on the faces of K. It leaves the ray of a cone at second order."""
        point = self._critical.point
        return point.problem.has_affine_G and not (
            any(row.g.hessian for row in point.rows)
            or any(block.curvature for block in point.blocks)
            or any(point.rows[k].kind == "cone" for form in self._weak for k in form.weights)
        )
