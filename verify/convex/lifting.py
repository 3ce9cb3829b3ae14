"""What a convex function or a cone may write in the standard form."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from flint import fmpq

from verify.expression.graph import Node
from verify.linear.sparse import Vector
from verify.scalars.number import Scalar

# From the values of a function's arguments, and then of its settings, to those of its unknowns.
Values = Callable[[list[Scalar]], Sequence[Scalar]]


# An entry of a matrix: a function of new unknowns, plus a linear form in the arguments.
Cell = tuple[Node, Vector]


class Lifting(Protocol):
    """Where a function writes itself as extra unknowns and smooth rows."""

    settings: Sequence[Node]

    @property
    def size(self) -> int:
        """The number of arguments."""

    def constants(self) -> list[Node]:
        """The arguments' constant terms and then the settings, from which to read a shape."""

    def typed_argument(self, k: int) -> Node:
        """Argument k, for use in a linear expression."""

    def is_negative_of(self, k: int, other: int) -> bool:
        """Whether these two arguments are plainly opposite."""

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

    def semidefinite(self, cells: Sequence[Cell], label: str = "") -> None:
        """The matrix with this upper triangle is semidefinite."""

    def level(self, k: fmpq) -> fmpq | None:
        """Where the chart holds the threshold below the k largest values, if it does."""

    def counted(
        self, when_smooth: int, threshold: Node | None = None, k: fmpq | None = None
    ) -> AbstractContextManager[None]:
        """Of the rows and eigenvalues written within, so many are zero off the kinks."""
