"""What the file of one convex function gives, for its own arguments only."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import combinations
from typing import Any

from flint import arb

from verify.convex.function import ConvexFunction, Point
from verify.convex.lifting import Lifting
from verify.convex.self_dual import Cone
from verify.errors import Cause, Undecided
from verify.expression import graph
from verify.expression.defined import Definition
from verify.expression.graph import Node
from verify.linear.sparse import Vector
from verify.scalars.number import Scalar, ball, sign

Pencil = list[tuple[int, Vector]]


class Kind(Definition):
    """A finite convex function, of one of three species. A maximum of linear forms has `pieces`.
    A function whose epigraph is a cone has that `cone`. Any other must `lift` itself."""

    def pieces(self, size: int) -> dict[str, Vector]:
        """The linear forms in the arguments, by label. Their coefficients are whole numbers."""
        return {}

    def piece_name(self, name: str, label: str) -> str:
        """How a face of the prox names a piece."""
        return f"{name} [{label}]"

    def cone(self, size: int) -> Cone | None:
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
        values = [sum(int(float(a)) * t[k] for k, a in form.items()) for form in forms]
        return [a - b for a, b in combinations(values, 2)] or list(t)

    def slope(self, t: Sequence[Any], settings: Sequence[Any], signs: Sequence[int]) -> Any:
        """For a function that lifts itself, the derivative where its `kinks` have these signs."""
        raise NotImplementedError

    def jacobian(
        self, t: Sequence[Any], slope: Sequence[Any], ratio: Any, name: str, tight: Sequence[str]
    ) -> list[list[Any]]:
        """For one without pieces, ∂_B prox of `ratio` times it, on the face with these names."""
        raise NotImplementedError


class Extended(Kind):
    """A function that is known only by its values and by an extended formulation, which it writes
    in `lift`. That has a linear cost, and holds on the kinks and off them."""

    arity = None

    def evaluated_by(self, value: Callable[[Sequence[Scalar]], Scalar], t: Sequence[Node]) -> Node:
        return graph.primitive(partial(_value_alone, self.name, value), t)

    def pencil(self, args: Sequence[Node]) -> Pencil:
        """The upper triangle of a matrix that is semidefinite exactly when the function is at most
        s, if no other unknown is needed. An entry is a multiple of s plus a linear form."""
        return []

    def cuts(self, args: Sequence[Node]) -> tuple[int, list[int]]:
        """How many arguments are `ordered`, and the k for which it sums just the k largest."""
        return 0, []

    def ordered(self, t: Sequence[Scalar]) -> list[Scalar]:
        """The values that it ranks, in descending order."""
        raise NotImplementedError


def _value_alone(
    name: str, value: Callable[[Sequence[Scalar]], Scalar], t: Sequence[Scalar], order: int
) -> graph.Derivatives:
    if order:
        raise Undecided(
            f"'{name}' is followed only as a convex term of the objective or of an inequality, so "
            f"write a new variable t in its place, with the constraint {name}(...) <= t",
            Cause.KINK,
        )
    return value(t), [], []


def largest(values: Sequence[Scalar]) -> Scalar:
    """Of balls that overlap, an enclosure."""
    try:
        return reduce(lambda a, b: a if sign(a - b) >= 0 else b, values)
    except Undecided:
        return reduce(arb.max, map(ball, values))
