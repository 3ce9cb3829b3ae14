"""The polyhedral cone {x : A x <= 0, A_eq x = 0}."""

from __future__ import annotations

from functools import cached_property

from polyhedra import _cdd
from polyhedra._linear import kernel, matrix, primitive, rank, rows_of
from polyhedra._numbers import ONE, ZERO, Rows, RowsLike, Vector, read_matrices
from polyhedra._polyhedron import Generators, Incidences, Polyhedron
from polyhedra._projection import EmptyError, Projector


class Cone(Polyhedron):
    """The set {x : A x <= 0, A_eq x = 0}. It need not be pointed or full-dimensional."""

    def __init__(
        self, A: RowsLike = (), A_eq: RowsLike = (), *, ambient: int | None = None
    ) -> None:
        self.ambient, (self.A, self.A_eq) = read_matrices(ambient, A=A, A_eq=A_eq)
        self.b, self.b_eq = (ZERO,) * len(self.A), (ZERO,) * len(self.A_eq)

    @staticmethod
    def from_generators(  # type: ignore[override]
        rays: RowsLike = (), lines: RowsLike = (), *, ambient: int | None = None
    ) -> Cone:
        """cone(rays) + span(lines), with irredundant rows."""
        n, (R, L) = read_matrices(ambient, rays=rays, lines=lines)
        return Cone(R, L, ambient=n).polar()

    def polar(self) -> Cone:
        """{y : y·x <= 0 for all x in the cone}."""
        return self._cone(self.rays, self.lineality)

    @cached_property
    def lineality(self) -> Rows:
        """A basis of the largest subspace in the cone."""
        return kernel(self.A + self.A_eq, self.ambient)

    @cached_property
    def span(self) -> Rows:
        """A basis of the smallest subspace that contains the cone."""
        return kernel(self._equalities, self.ambient)

    @property
    def is_subspace(self) -> bool:
        """Whether `lineality` and `span` are the same space."""
        return not self._proper_rows

    @cached_property
    def rays(self) -> Rows:
        """The extreme rays, as shortest integer vectors orthogonal to the lineality space."""
        if self.is_subspace:
            return ()
        n = self.ambient
        # In the coordinates of this basis the cone is pointed and full-dimensional.
        basis = matrix(kernel(self._equalities + self.lineality, n), n)
        rows = matrix([self.A[i] for i in self._proper_rows], n) * basis.transpose()
        if rows.nrows() == rows.ncols():  # ray i leaves row i and stays on the others
            return tuple(map(primitive, rows_of(-rows.inv().transpose() * basis)))
        rays = matrix(_cdd.extreme_rays(rows_of(rows)), rows.ncols()) * basis
        return tuple(sorted(map(primitive, rows_of(rays)), reverse=True))

    @cached_property
    def generators(self) -> Generators:
        return Generators(((ZERO,) * self.ambient,), self.rays, self.lineality)

    def relative_interior_point(self) -> Vector:
        return self._interior[0]

    def facet_rows(self) -> tuple[int, ...]:
        """One row of A for each facet, the first where several cut out the same one.

        The cone is the part of its `span` where these rows hold. Rows that are tight on the whole
        cone cut out no facet and are not among them.
        """
        kept = list(self._proper_rows)
        for i in reversed(self._proper_rows):
            if len(kept) == self._pointed_dimension:
                break
            # By Farkas' lemma the others imply a row exactly when it is in their polar cone.
            others = self._cone(tuple(self.A[j] for j in kept if j != i), self._equalities)
            if not any(others.project(self.A[i])):
                kept.remove(i)
        return tuple(kept)

    def count_faces(self, limit: int | None = None) -> int | None:
        """The number of faces, or None if there are more than `limit`."""
        d = self._pointed_dimension
        fewest = 1 << d  # attained by the simplicial cones
        if limit is not None and fewest > limit:
            return None
        return fewest if self._incidences.ray_count == d else super().count_faces(limit)

    def __repr__(self) -> str:
        return self._describe("A", "A_eq")

    @cached_property
    def _rank(self) -> int:
        return rank(self.A + self.A_eq, self.ambient)

    @cached_property
    def _interior(self) -> tuple[Vector, tuple[int, ...]]:
        """A relative interior point, and the rows that are slack there.

        Ask for slack in every row. Rows that contradict each other then have a positive
        combination that vanishes on the cone, so each is an equality; ask again without them.
        """
        slack, equalities = tuple(range(len(self.A))), self.A_eq
        while True:
            rows = tuple(self.A[i] for i in slack)
            shifted = Projector(rows, (-ONE,) * len(rows), equalities, (ZERO,) * len(equalities))
            try:
                return shifted.point((ZERO,) * self.ambient), slack
            except EmptyError as conflict:
                equalities += tuple(rows[k] for k in conflict.rows)
                slack = tuple(i for k, i in enumerate(slack) if k not in conflict.rows)

    @cached_property
    def _proper_rows(self) -> tuple[int, ...]:
        """The rows of A that are slack somewhere on the cone."""
        independent = self._rank == len(self.A) + rank(self.A_eq, self.ambient)
        return tuple(range(len(self.A))) if independent else self._interior[1]

    @cached_property
    def _equalities(self) -> Rows:
        """The stated equalities and the implicit ones."""
        proper = set(self._proper_rows)
        return self.A_eq + tuple(row for i, row in enumerate(self.A) if i not in proper)

    @cached_property
    def _pointed_dimension(self) -> int:
        """The dimension of the cone less that of its lineality space."""
        return self._rank - rank(self._equalities, self.ambient)

    @cached_property
    def _incidences(self) -> Incidences:
        d = self._pointed_dimension
        if len(self._proper_rows) > d:
            return super()._incidences
        # Independent rows: the incidences are known without computing a ray.
        everything = (2 << d) - 1
        rows = [everything] * len(self.A)
        for ray, i in enumerate(self._proper_rows):
            rows[i] ^= 2 << ray
        return Incidences(rows, 1, d)
