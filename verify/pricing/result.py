"""The ranges of shadow prices, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Any

from verify.auditing.provenance import Provenance
from verify.auditing.result import Status
from verify.errors import InputError
from verify.pricing import tables
from verify.reportable import Reportable


@dataclass(frozen=True)
class Prices(Reportable):
    """A price is the change in the objective for each unit by which a constraint's bound is raised.

    `prices` has the `lower` and `upper` end of its range over all multipliers, with None for an
    infinite end. `not_unique` names those whose ends differ. A constraint that is neither in
    `prices` nor `unfinished` is inactive, or was not asked for. `status` is "fails" at a point that
    is no solution, and "undecided" if anything is unfinished. `fixed` has the integer variables
    that were held.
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
    fixed: dict[str, int] | None = None
    layout: tables.Layout = field(default=tables.Layout(), repr=False, compare=False)
    provenance: Provenance | None = field(default=None, repr=False, compare=False)

    def to_frame(self, family: Any = None) -> Any:
        """A pandas table with the columns ``lower`` and ``upper``, by constraint name.

        For one `family` it has every entry, indexed as the model indexes it, and an inactive one
        has the price 0. An end without a limit is infinite, and a price that is not known is NaN.
        The table's ``attrs`` hold `status` and `evidence`. It raises `InputError` if there are no
        prices, as at a point that is no solution.
        """
        table = tables.frame(self._ends(), self.layout, family)
        table.attrs |= {"status": self.status, "evidence": self.evidence}
        return table

    def to_csv(self) -> str:
        """The table of `to_frame` as text.

        A name that a spreadsheet would take for a formula gets an apostrophe before it.
        """
        return tables.as_csv(self._ends())

    def _ends(self) -> dict[str, tables.Ends]:
        if self.status != "holds" and not (self.prices or self.unfinished):
            raise InputError(f"there are no prices. {self.reason}")
        known = {name: tables.as_numbers(price) for name, price in self.prices.items()}
        return known | dict.fromkeys(self.unfinished, (math.nan, math.nan))
