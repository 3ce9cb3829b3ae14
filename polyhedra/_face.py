"""A face of a polyhedron, described only as far as it is asked about."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from polyhedra._linear import kernel, total
from polyhedra._numbers import Rows, Vector

if TYPE_CHECKING:
    from polyhedra._polyhedron import Polyhedron


class Face:
    """A nonempty face, as `faces()` yields it: conv(points) + cone(rays) + the lineality space."""

    def __init__(self, owner: Polyhedron, bits: int) -> None:
        self._owner = owner
        self._bits = bits  # one for each of the owner's points, then one for each of its rays

    @cached_property
    def tight(self) -> frozenset[int]:
        """All the rows of A that hold with equality on the whole face."""
        bits, rows = self._bits, self._owner._incidences.rows
        return frozenset(i for i, row in enumerate(rows) if bits & row == bits)

    @cached_property
    def span(self) -> Rows:
        """A basis of the directions within the face. For a cone's face this is its linear span."""
        owner = self._owner
        return kernel([*(owner.A[i] for i in self.tight), *owner.A_eq], owner.ambient)

    @property
    def dimension(self) -> int:
        """The size of `span`."""
        return len(self.span)

    @property
    def points(self) -> Rows:
        """Those of the polyhedron's generating points that lie on the face."""
        points = self._owner.generators.points
        return tuple(point for i, point in enumerate(points) if self._bits >> i & 1)

    @property
    def rays(self) -> Rows:
        """Those of the polyhedron's extreme rays that the face recedes along."""
        points, rays, _ = self._owner.generators
        return tuple(ray for i, ray in enumerate(rays, len(points)) if self._bits >> i & 1)

    def relative_interior_point(self) -> Vector:
        """A point of the face at which exactly the rows in `tight` are tight."""
        points, ambient = self.points, self._owner.ambient
        centre = tuple(value / len(points) for value in total(points, ambient))
        return total([centre, *self.rays], ambient)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Face):
            return NotImplemented
        return self._bits == other._bits and self._owner._data == other._owner._data

    def __hash__(self) -> int:
        return hash(self._bits)

    def __repr__(self) -> str:
        return f"Face(dimension={self.dimension}, tight={sorted(self.tight)})"
