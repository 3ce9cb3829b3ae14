"""What a reader or a reduction leaves out of a problem, since it has no variable.

That changes nothing at the parameters' present values, but may as soon as one of them moves.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.scalars.number import is_proved_positive


class Dropped(NamedTuple):
    """A constraint or a condition that stays as it is while all its `margins` are positive."""

    what: str
    margins: tuple[Node, ...]

    def rewritten(self, new: Callable[[Node], Node]) -> "Dropped":
        return Dropped(self.what, tuple(map(new, self.margins)))

    def is_at_risk(self, moved: Iterable[str]) -> bool:
        """Whether a margin that these parameters have moved is not positive."""
        names = set(moved)
        margins = (m for m in self.margins if names & graph.parameters_of([m]))
        return not all(is_proved_positive(constant_value(margin)) for margin in margins)


def dropped(what: str, margins: Iterable[Node]) -> list[Dropped]:
    """The record, unless there is no parameter to move it."""
    kept = tuple(m for m in margins if graph.parameters_of([m]))
    return [Dropped(what, kept)] if kept else []


def dropped_row(name: str, body: Node, lower: Node | None, upper: Node | None) -> list[Dropped]:
    margins = [lower and body - lower, upper and upper - body]
    return dropped(f"'{name}'", filter(None, margins))
