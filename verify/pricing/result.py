"""The ranges of shadow prices, as plain data."""

from dataclasses import dataclass, field

from verify.auditing.result import Status
from verify.reportable import Reportable


@dataclass(frozen=True)
class Prices(Reportable):
    """A price is the change in the objective for each unit by which a constraint's bound is raised.

    `prices` has the `lower` and `upper` end of its range over all multipliers, with None for an
    infinite end. `not_unique` names those whose ends differ. A constraint that is neither in
    `prices` nor `unfinished` is inactive, or was not asked for. `status` is "fails" at a point that
    is no solution, and "undecided" if anything is unfinished.
    """

    status: Status
    reason: str
    evidence: str | None = None
    prices: dict[str, dict[str, float | None]] = field(default_factory=dict)
    prices_exact: dict[str, dict[str, str | None]] | None = None
    not_unique: list[str] = field(default_factory=list)
    unfinished: list[str] = field(default_factory=list)
    goal: str | None = None
    notes: list[str] = field(default_factory=list)
