"""What makes a model discrete: integer variables, and choices between branches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from verify.expression.graph import num
from verify.model.constraints import Constraint
from verify.scalars.number import to_float

# A solver's zero may be as large as this.
_NOISE = 1e-9


class Branch(NamedTuple):
    """On a branch of a choice, the variables in `zeros` are zero and the `rows` hold."""

    zeros: Sequence[int] = ()
    rows: Sequence[Constraint] = ()


@dataclass(frozen=True)
class Semicontinuous:
    """The variable is zero, or else within its `bounds`, which are numbers and exclude zero."""

    variable: int
    bounds: Constraint

    @property
    def name(self) -> str:
        return self.bounds.name

    def nearest_branch(self, x: Sequence[float]) -> Branch:
        lower, upper, value = self.bounds.lower, self.bounds.upper, x[self.variable]
        below = to_float(lower.value) - value if lower else 0.0
        above = value - to_float(upper.value) if upper else 0.0
        is_off = abs(value) < max(below, above)
        return Branch(zeros=[self.variable]) if is_off else Branch(rows=[self.bounds])

    def relaxation(self) -> list[Constraint]:
        lower, upper = self.bounds.lower, self.bounds.upper
        lower = num(min(lower.value, 0)) if lower else None
        upper = num(max(upper.value, 0)) if upper else None
        return [Constraint(self.name, self.bounds.body, lower, upper)]


@dataclass(frozen=True)
class OrderedSet:
    """An SOS constraint: only `width` neighbours among the `members` may be nonzero."""

    name: str
    width: int
    members: Sequence[int]

    def windows(self) -> list[Sequence[int]]:
        """Each run of neighbours that may be nonzero together."""
        starts = range(max(len(self.members) - self.width, 0) + 1)
        return [self.members[start : start + self.width] for start in starts]

    def nearest_branch(self, x: Sequence[float]) -> Branch:
        """Every member that is zero stays so, which favours no window that holds the point."""
        window = max(self.windows(), key=lambda members: sum(abs(x[j]) for j in members))
        return Branch(zeros=[j for j in self.members if j not in window or abs(x[j]) <= _NOISE])

    def relaxation(self) -> list[Constraint]:
        return []


@dataclass(frozen=True)
class Indicator:
    """The `row` must hold where the binary variable `switch` has the given `value`."""

    switch: int
    value: int
    row: Constraint

    @property
    def name(self) -> str:
        return self.row.name

    def nearest_branch(self, x: Sequence[float]) -> Branch:
        return Branch(rows=[self.row] if round(x[self.switch]) == self.value else [])

    def relaxation(self) -> list[Constraint]:
        return []


Choice = Semicontinuous | OrderedSet | Indicator


@dataclass(frozen=True)
class Discrete:
    """`integers` are the variables' positions, in increasing order."""

    integers: Sequence[int]
    choices: Sequence[Choice] = ()
