"""A reduced problem, and the way back from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from flint import fmpq

from verify.errors import Cause
from verify.expression.graph import Node
from verify.model.problem import Problem
from verify.scalars.number import ZERO, Scalar

T = TypeVar("T")


@dataclass(frozen=True)
class Settled:
    """Whether the point is a solution, where that is known without a continuous problem.

    A failure has the `constraint` that is violated and the `amount`, or else has no point at all.
    `remedy` is what the user can do about it.
    """

    status: Literal["holds", "fails", "undecided"]
    reason: str
    constraint: str | None = None
    amount: Scalar = ZERO
    remedy: str = ""
    cause: Cause | None = None
    objective: float | None = None


@dataclass(frozen=True)
class Reduced:
    """`problem` is continuous, and `point` is in its variables. Where the question is `settled`,
    it is the original with each integer pinned by a constraint, and is not to be audited.

    `held` has the values of the original's `variables` that were taken out, and `fixed` those of
    the integers among them. `anchor` has the values that chose the branches.

    Constraints in which nothing is left to move are dropped. If one of those holds only to a
    solver's tolerance the reduction is not exact, and no proof carries back.
    """

    problem: Problem
    point: Sequence[Node] | None
    variables: Sequence[str]
    held: Mapping[str, fmpq] = field(default_factory=dict)
    fixed: dict[str, int] | None = None
    anchor: Sequence[float] | None = None
    settled: Settled | None = None
    is_exact: bool = True

    def with_held(self, values: Mapping[str, T], write: Callable[[fmpq], T]) -> dict[str, T]:
        """Values for all the original variables, in their order. `write` gives the held ones."""
        held = self.held
        return {n: write(held[n]) if n in held else values[n] for n in self.variables}
