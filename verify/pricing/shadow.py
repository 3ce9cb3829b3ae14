"""The table of prices at a solution, as far as it has come."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

from verify.auditing.result import Status
from verify.errors import Undecided
from verify.kernel.prices import Ends, PriceRanges, price_ranges
from verify.kernel.prover import Prover
from verify.kernel.statement import Statement
from verify.pricing.result import Prices
from verify.scalars.number import Scalar, is_abridged, text, to_float
from verify.wording import listing, quoted

T = TypeVar("T")
_SECONDS_BETWEEN_REPORTS = 1.0


def at_solution(prover: Prover, wanted: list[str] | None, is_exact: bool) -> Iterator[Prices]:
    """Ever fuller answers. Where enclosures cannot order two numbers, floating point does. Unless
    the problem `is_exact`, no proof carries back to the user's."""
    with suppress(Undecided):
        found = price_ranges(prover, wanted)
        yield from _Table(found if is_exact else found.weakened()).answers()
        return
    yield from _Table(price_ranges(prover, wanted, in_floats=True)).answers()


class _Table:
    def __init__(self, statement: Statement) -> None:
        self.ranges: PriceRanges = statement.value
        self.evidence, self.formulas = statement.evidence, self.ranges.formulas
        self.not_unique = self.ranges.not_unique
        self.floats: dict[str, dict[str, float | None]] = {}
        self.texts: dict[str, dict[str, str | None]] | None = None
        if self.evidence == "exact":
            self.texts = {}

    def answers(self) -> Iterator[Prices]:
        for name in self.formulas.keys() - self.not_unique:
            self._find(name)
        due = 0.0
        for name in filter(self.not_unique.__contains__, self.formulas):
            if time.monotonic() > due:
                yield self._answer()
                due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            self._find(name)
        yield self._answer()

    def _find(self, name: str) -> None:
        ends = self.ranges.ends(name)
        self.floats[name] = _written(ends, lambda end: to_float(end) + 0.0)
        if self.texts is not None:
            self.texts[name] = _written(ends, text)
            if any(end and is_abridged(end) for end in self.texts[name].values()):
                self.texts = None

    def _answer(self) -> Prices:
        done = [name for name in self.formulas if name in self.floats]
        floats = {name: self.floats[name] for name in done}
        texts = None if self.texts is None else {name: self.texts[name] for name in done}
        loose = [name for name in self.formulas if name in self.not_unique]
        unfinished = [name for name in self.formulas if name not in floats]
        reason = "Each price is unique." if self.formulas else "No constraint is active."
        if loose:
            subject = "The price of {} is" if len(loose) == 1 else "The prices of {} are"
            reason = f"{subject.format(listing(quoted(loose), 6))} not unique."
        status: Status = "undecided" if unfinished else "holds"
        return Prices(status, reason, self.evidence, floats, texts, loose, unfinished)


def _written(ends: Ends, write: Callable[[Scalar], T]) -> dict[str, T | None]:
    return {key: None if end is None else write(end) for key, end in zip(("lower", "upper"), ends)}
