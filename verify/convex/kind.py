"""What the file of one convex function gives, for its own arguments only."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations
from typing import TYPE_CHECKING, Any, Protocol

from flint import arb

from verify.arithmetic.scalars import Scalar, ball, sign
from verify.arithmetic.sparse import Vector
from verify.convex.function import ConvexFunction, Point
from verify.errors import Undecided
from verify.expression.defined import Definition
from verify.expression.graph import Node

if TYPE_CHECKING:
    from verify.convex.conic import Cone

# From the values of a function's arguments, and then of its settings, to those of its unknowns.
Values = Callable[[list[Scalar]], Sequence[Scalar]]


class Lifting(Protocol):
    """Where a function writes itself as extra unknowns and smooth rows."""

    settings: Sequence[Node]

    def argument(self, k: int) -> Node:
        """Argument k, for use in a nonlinear expression."""

    def unknowns(self, count: int, values: Values) -> list[Node]:
        """New unknowns, and the values that they take at any solution."""

    def row(
        self, own: Node, linear: Vector | None = None, side: str = "", is_equality: bool = False
    ) -> None:
        """own + Σ linearₖ·argumentₖ <= 0, or = 0. `side` tells a function's rows apart."""

    def bend(self, unknown: Node, side: str) -> None:
        """unknown >= 0, for an unknown that the cost is strictly convex in. Where this row is
        weakly active the function has a slope, and its curvature jumps."""


class Kind(Definition):
    """A finite convex function, of one of three species. A maximum of linear forms has `pieces`.
    A function whose epigraph is a cone has that `cone`. Any other must `lift` itself."""

    def pieces(self, size: int) -> dict[str, Vector]:
        """The linear forms in the arguments, by label. Their coefficients are whole numbers."""
        return {}

    def piece_name(self, name: str, label: str) -> str:
        """How a face of the prox names a piece."""
        return f"{name} [{label}]"

    def cone(self, size: int) -> "Cone | None":
        """The cone that holds (s, arguments) exactly when the function is at most s."""
        return None

    def lift(self, form: Lifting) -> Node:
        """A quadratic cost whose minimum over the new unknowns is the function."""
        raise NotImplementedError

    def function(self, weight: Scalar, settings: Point, centre: Point, name: str) -> ConvexFunction:
        """x ↦ weight·f(x − centre), with its prox and its SCD subspaces."""
        raise NotImplementedError

    # The rest are formulas, for arguments t and settings that may hold a symbolic parameter.

    def kinks(self, t: Sequence[Any], settings: Sequence[Any]) -> list[Any]:
        """Values of which one is zero on every kink."""
        forms = self.pieces(len(t)).values()
        values = [sum(int(a) * t[k] for k, a in form.items()) for form in forms]
        return [a - b for a, b in combinations(values, 2)] or list(t)

    def slope(self, t: Sequence[Any], settings: Sequence[Any], signs: Sequence[int]) -> Any:
        """For a function that lifts itself, the derivative where its `kinks` have these signs."""
        raise NotImplementedError

    def jacobian(
        self, t: Sequence[Any], slope: Sequence[Any], ratio: Any, name: str, tight: Sequence[str]
    ) -> list[list[Any]]:
        """For one without pieces, ∂_B prox of `ratio` times it, on the face with these names."""
        raise NotImplementedError


def largest(values: Sequence[Scalar]) -> Scalar:
    """Of balls that overlap, an enclosure."""
    try:
        return reduce(lambda a, b: a if sign(a - b) >= 0 else b, values)
    except Undecided:
        return reduce(arb.max, map(ball, values))
