"""What the file of one self-dual cone gives. docs/cones.md has the theory.

A point lies in the *stratum* of the points of its rank. Near it, the cone is that smooth stratum
plus a smaller *inner* cone, which also holds the multiplier.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from verify.convex.function import ConvexFunction, Point
from verify.convex.lifting import Lifting
from verify.linear.sparse import Matrix, combination, dense, sparse
from verify.scalars.number import Scalar

# The pivots of a point: as many as its rank needs.
Stratum = tuple[int, ...]
# A face is the image of a cone, which is None for the origin, under a basis.
ConeFace = tuple["Cone | None", Matrix]


class Cone(ABC):
    """The inner product is Σ weightsₖ·yₖ·sₖ, and `centre` is an interior point, of full `rank`."""

    size: int
    rank: int
    weights: Sequence[int]
    centre: Sequence[int]

    @abstractmethod
    def separator(self, y: Point) -> list[Scalar] | None:
        """A point of the cone whose product with y is negative, or None if y is in the cone."""

    @abstractmethod
    def is_interior(self, y: Point) -> bool: ...

    @abstractmethod
    def complement(self, s: Point) -> ConeFace:
        """The face orthogonal to s, which must lie in the cone."""

    @abstractmethod
    def stratum(self, y: Point, tolerance: float = 0) -> Stratum:
        """What is within the tolerance of zero counts as zero."""

    @abstractmethod
    def covers(self, stratum: Stratum, y: Point) -> bool:
        """Whether the chart of this stratum describes the cone near y."""

    @abstractmethod
    def chart(self, form: Lifting, stratum: Stratum) -> "Cone | None":
        """Write smooth rows for the stratum, and return the inner cone.

        The last rows are equalities, one for each coordinate of the inner cone. Adding a point of
        that cone to them gives the whole cone near the stratum.
        """

    @abstractmethod
    def multiplier(self, stratum: Stratum, y: Point, of_rows: Point) -> list[Scalar]:
        """The s in the cone that multipliers of the chart's rows stand for."""

    @abstractmethod
    def row_multipliers(self, stratum: Stratum, s: Sequence[float]) -> list[float]:
        """The inverse of `multiplier`."""

    @abstractmethod
    def smoothed(self, form: Lifting, slack: Scalar) -> None:
        """Write smooth rows for a convex set that holds the cone and is within `slack` of it."""

    @abstractmethod
    def indicator(self, name: str) -> tuple[ConvexFunction, list[int]]:
        """Its indicator, and which of its coordinates each argument of that function is."""

    @abstractmethod
    def spectrum(self, y: Any) -> tuple[Any, Any]:
        """In floats, the eigenvalues of y and the rows that they multiply to add up to y."""

    def above(self, stratum: Stratum) -> Stratum:
        """A stratum of the next rank."""
        return (*stratum, next(k for k in range(self.size) if k not in stratum))

    def least_head(self, tail: Point) -> Scalar:
        """For a cone that is a function's epigraph, the function's value."""
        raise NotImplementedError

    def shaped(self, y: Point) -> list[Any]:
        """A point as users write it."""
        return list(y)

    def centre_of(self, face: ConeFace) -> list[Scalar]:
        """A point in the relative interior of a face."""
        cone, basis = face
        return dense(combination(sparse(cone.centre if cone else ()), basis), self.size)

    def projection(self, y: Any) -> Any:
        """In floats."""
        values, frame = self.spectrum(y)
        return values.clip(min=0) @ frame
