"""The convex polyhedron {x : A x <= b, A_eq x = b_eq}."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from polyhedra import _lp
from polyhedra._face import Face
from polyhedra._linear import dot, matrix, negated
from polyhedra._lp import LPResult
from polyhedra._numbers import (
    ONE,
    ZERO,
    Rows,
    RowsLike,
    Vector,
    VectorLike,
    read_matrices,
    read_vector,
)
from polyhedra._projection import EmptyError, Projection, Projector
from polyhedra.lattice import walk

if TYPE_CHECKING:
    from polyhedra._cone import Cone


class Generators(NamedTuple):
    """An irredundant description as conv(points) + cone(rays) + span(lines).

    Points and rays are orthogonal to the lines, and rays are shortest integer vectors.
    """

    points: Rows
    rays: Rows
    lines: Rows


class Incidences(NamedTuple):
    """For each row of A, the bitset of the generators on it: points in the low bits, then rays."""

    rows: list[int]
    point_count: int
    ray_count: int


class Polyhedron:
    """The set {x : A x <= b, A_eq x = b_eq}. Its data are attributes; treat them as read-only.

    Rows keep their order and scale, are numbered from 0, and may be redundant, repeated or tight on
    the whole set. With no row, `ambient` gives the dimension of the space. ``x in P`` tests
    membership, and ``P == Q`` equality as sets. Keep it between projections, since it reuses its
    linear algebra.
    """

    def __init__(
        self,
        A: RowsLike = (),
        b: VectorLike = (),
        A_eq: RowsLike = (),
        b_eq: VectorLike = (),
        *,
        ambient: int | None = None,
    ) -> None:
        self.ambient, (self.A, self.A_eq) = read_matrices(ambient, A=A, A_eq=A_eq)
        self.b = read_vector(b, "b", len(self.A))
        self.b_eq = read_vector(b_eq, "b_eq", len(self.A_eq))

    @staticmethod
    def from_generators(
        points: RowsLike, rays: RowsLike = (), lines: RowsLike = (), *, ambient: int | None = None
    ) -> Polyhedron:
        """conv(points) + cone(rays) + span(lines), with irredundant rows. Empty without a point."""
        from polyhedra._cone import Cone

        n, (V, R, L) = read_matrices(ambient, points=points, rays=rays, lines=lines)
        if not V:
            return Polyhedron([(ZERO,) * n], [-1])
        lifted = [(*point, ONE) for point in V]
        cone = Cone.from_generators(lifted + [(*r, ZERO) for r in R], [(*l, ZERO) for l in L])
        # A facet of the lifted cone that touches no point lies at infinity.
        rows = [row for row in cone.A if any(dot(row, point) == 0 for point in lifted)]
        return Polyhedron(
            [row[:n] for row in rows],
            [-row[n] for row in rows],
            [row[:n] for row in cone.A_eq],
            [-row[n] for row in cone.A_eq],
            ambient=n,
        )

    @cached_property
    def generators(self) -> Generators:
        """Points, rays and lines. An empty polyhedron has none of any."""
        if self.is_empty:
            return Generators((), (), ())
        from polyhedra._cone import Cone

        n = self.ambient
        lifted = Cone(
            [*((*row, -bound) for row, bound in zip(self.A, self.b)), (ZERO,) * n + (-ONE,)],
            [(*row, -bound) for row, bound in zip(self.A_eq, self.b_eq)],
        )
        return Generators(
            tuple(sorted(tuple(v / ray[n] for v in ray[:n]) for ray in lifted.rays if ray[n])),
            tuple(ray[:n] for ray in lifted.rays if not ray[n]),
            tuple(line[:n] for line in lifted.lineality),
        )

    @property
    def is_empty(self) -> bool:
        """Whether the rows contradict each other."""
        return self._some_point is None

    @cached_property
    def dimension(self) -> int:
        """The dimension of the affine hull, and −1 for the empty set."""
        return -1 if self._some_point is None else len(self.tangent_cone(self._some_point).span)

    def relative_interior_point(self) -> Vector:
        """A point at which only the rows that are tight everywhere are tight."""
        x = self.project((ZERO,) * self.ambient)
        u = self.tangent_cone(x).relative_interior_point()
        room = [
            (bound - dot(row, x)) / rate
            for row, bound in zip(self.A, self.b)
            if (rate := dot(row, u)) > 0
        ]
        step = min(room) / 2 if room else ONE
        return tuple(start + step * direction for start, direction in zip(x, u))

    def tight(self, x: VectorLike) -> frozenset[int]:
        """The rows of A that hold with equality at x, which must lie in the polyhedron."""
        point = read_vector(x, "x", self.ambient)
        if (row := self._violated_row(point)) is not None:
            raise ValueError(f"x is not in the polyhedron: it violates {row}")
        return frozenset(i for i, row in enumerate(self.A) if dot(row, point) == self.b[i])

    def tangent_cone(self, x: VectorLike) -> Cone:
        """The feasible directions at x. Its rows are those of `tight(x)`, in increasing order."""
        return self._cone(tuple(self.A[i] for i in sorted(self.tight(x))), self.A_eq)

    def normal_cone(self, x: VectorLike) -> Cone:
        """The polar of the tangent cone. Like it, raises ValueError if x is outside."""
        return self.tangent_cone(x).polar()

    def critical_cone(self, x: VectorLike, normal: VectorLike) -> Cone:
        """The tangent directions orthogonal to a normal vector at x, with the tangent cone's A."""
        tangent = self.tangent_cone(x)
        vector = read_vector(normal, "normal", self.ambient)
        if any(tangent.project(vector)):
            raise ValueError("normal is not in the normal cone at x")
        return self._cone(tangent.A, (*self.A_eq, vector)) if any(vector) else tangent

    def maximize(self, c: VectorLike) -> LPResult:
        """Maximise c·x exactly."""
        return _lp.maximize(self, read_vector(c, "c", self.ambient))

    def minimize(self, c: VectorLike) -> LPResult:
        """Minimise c·x exactly."""
        result = _lp.maximize(self, negated(read_vector(c, "c", self.ambient)))
        return result if result.value is None else replace(result, value=-result.value)

    def project(self, z: VectorLike) -> Vector:
        """The point nearest to z. Raises EmptyError if there is none."""
        return self._projector.point(read_vector(z, "z", self.ambient))

    def projection(self, z: VectorLike) -> Projection:
        """The point nearest to z with its multipliers. Raises EmptyError if there is none."""
        return self._projector.projection(read_vector(z, "z", self.ambient))

    def faces(self) -> Iterator[Face]:
        """Every nonempty face once, lazily, starting with the polyhedron itself."""
        return (Face(self, bits) for bits in self._face_bitsets())

    def count_faces(self, limit: int | None = None) -> int | None:
        """The number of nonempty faces, or None if there are more than `limit`."""
        count = 0
        for count, _ in enumerate(self._face_bitsets(), 1):
            if limit is not None and count > limit:
                return None
        return count

    def __contains__(self, x: VectorLike) -> bool:
        return self._violated_row(read_vector(x, "x", self.ambient)) is None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polyhedron):
            return NotImplemented
        if self.ambient != other.ambient:
            return False
        return self._data == other._data or (self._lies_in(other) and other._lies_in(self))

    def __hash__(self) -> int:
        return hash((self.ambient, self.dimension))  # equal sets may have no row in common

    def __getstate__(self) -> dict[str, Any]:
        # FLINT's matrices do not pickle.
        return {key: value for key, value in vars(self).items() if key != "_projector"}

    def __repr__(self) -> str:
        return self._describe("A", "b", "A_eq", "b_eq")

    def _describe(self, *names: str) -> str:
        def show(value: Any) -> str:
            if isinstance(value, tuple):
                return f"[{', '.join(map(show, value))}]"
            return str(value) if value.denominator == 1 else f"'{value}'"

        given = [f"{name}={show(getattr(self, name))}" for name in names if getattr(self, name)]
        return f"{type(self).__name__}({', '.join(given) or f'ambient={self.ambient}'})"

    @property
    def _data(self) -> tuple[int, Rows, Vector, Rows, Vector]:
        return self.ambient, self.A, self.b, self.A_eq, self.b_eq

    @cached_property
    def _projector(self) -> Projector:
        return Projector(self.A, self.b, self.A_eq, self.b_eq)

    @cached_property
    def _some_point(self) -> Vector | None:
        try:
            return self.project((ZERO,) * self.ambient)
        except EmptyError:
            return None

    @cached_property
    def _incidences(self) -> Incidences:
        points, rays, _ = self.generators
        width = self.ambient + 1
        rows = matrix([(*row, -bound) for row, bound in zip(self.A, self.b)], width)
        lifted = matrix([(*p, ONE) for p in points] + [(*r, ZERO) for r in rays], width)
        bitsets = [
            sum(1 << j for j, excess in enumerate(excesses) if not excess)
            for excesses in (rows * lifted.transpose()).tolist()
        ]
        return Incidences(bitsets, len(points), len(rays))

    def _face_bitsets(self) -> Iterator[int]:
        rows, point_count, ray_count = self._incidences
        at_infinity = ((1 << ray_count) - 1) << point_count
        return walk(rows, ray_count=point_count + ray_count, exclude=at_infinity)

    def _cone(self, A: Rows, A_eq: Rows) -> Cone:
        from polyhedra._cone import Cone  # a subclass, so it cannot be imported first

        return Cone(A, A_eq, ambient=self.ambient)

    def _violated_row(self, x: Vector) -> str | None:
        for i, (row, bound) in enumerate(zip(self.A, self.b)):
            if dot(row, x) > bound:
                return f"A[{i}]"
        for i, (row, bound) in enumerate(zip(self.A_eq, self.b_eq)):
            if dot(row, x) != bound:
                return f"A_eq[{i}]"
        return None

    def _lies_in(self, other: Polyhedron) -> bool:
        rows = other.A + other.A_eq + tuple(map(negated, other.A_eq))
        bounds = other.b + other.b_eq + negated(other.b_eq)
        return self.is_empty or all(
            (largest := self.maximize(row).value) is not None and largest <= bound
            for row, bound in zip(rows, bounds)
        )
