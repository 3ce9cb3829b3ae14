"""Shadow prices at a solution: −λ for a minimum and λ for a maximum, over all multipliers λ."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

from verify.arithmetic.kernel import moved_by
from verify.arithmetic.ranges import GREATEST, LEAST, Ranges
from verify.arithmetic.scalars import ZERO, Scalar, is_abridged, text, to_float
from verify.arithmetic.sparse import Vector, dot, support
from verify.auditing.result import Status
from verify.errors import Undecided
from verify.locate.point import Point
from verify.parallel.executor import Executor
from verify.pricing.result import Prices
from verify.regularity.active import ActiveSet
from verify.regularity.patterns import analyse
from verify.wording import listing, quoted

T = TypeVar("T")
_SECONDS_BETWEEN_REPORTS = 1.0
Ends = tuple[Scalar | None, Scalar | None]


def at_solution(point: Point, sense: int, wanted: list[str] | None) -> Iterator[Prices]:
    """Ever fuller answers. Where enclosures cannot order two numbers, floating point does."""
    active = analyse(point, Executor()).active
    if point.evidence != "numerical" and set(point.unclear).isdisjoint(active.involved):
        with suppress(Undecided):
            yield from _Pricing(active, sense, wanted, point.evidence).answers()
            return
    yield from _Pricing(active, sense, wanted, "numerical").answers()


class _Pricing:
    def __init__(
        self, active: ActiveSet, sense: int, wanted: list[str] | None, evidence: str
    ) -> None:
        self.evidence, system = evidence, active.system
        names = [name for name, _ in system.components]
        # Each price as a combination of the rows' multipliers.
        formulas: dict[int, Vector] = defaultdict(dict)
        for i in active.tight:
            for k, weight in active.rows[i].normal.items():
                formulas[k][i] = -sense * weight
        self.formulas = {names[k]: formulas[k] for k in sorted(formulas) if k < len(names)}
        if wanted is not None:
            self.formulas = {name: self.formulas.get(name, {}) for name in wanted}
        self.floats: dict[str, dict[str, float | None]] = {}
        self.texts: dict[str, dict[str, str | None]] | None = {} if evidence == "exact" else None
        self.not_unique: set[str] = set()

        in_cones = {i for p in system.cones if p.inner for i in (*p.rows, *p.face_rows)}
        if not in_cones.isdisjoint(moved_by(active.multiplier_freedom)):
            raise Undecided("the multipliers can move within a cone, and so form no polyhedron")
        origin = dict(active.point.multipliers or {})
        moves = [support(move) for move in active.multiplier_freedom]
        # A price of several rows becomes a coordinate of its own.
        for name, formula in self.formulas.items():
            if len(formula) > 1:
                new = len(active.rows) + names.index(name)
                for vector in (origin, *moves):
                    vector |= support({new: dot(formula, vector)})
                self.formulas[name] = {new: 1}
        signed = active.inequalities(active.tight)
        self.ranges = Ranges(origin, moves, signed, in_floats=evidence == "numerical")

    def answers(self) -> Iterator[Prices]:
        moving = self.ranges.moving
        self.not_unique = {name for name, f in self.formulas.items() if moving.intersection(f)}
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
        ends = self._ends(self.formulas[name])
        self.floats[name] = _written(ends, lambda end: to_float(end) + 0.0)
        if self.texts is not None:
            self.texts[name] = _written(ends, text)
            if any(end and is_abridged(end) for end in self.texts[name].values()):
                self.texts = None

    def _ends(self, formula: Vector) -> Ends:
        if not formula:
            return ZERO, ZERO
        ((i, weight),) = formula.items()
        if self.evidence == "numerical":
            weight = to_float(weight)
        ends = (self.ranges.end(i, side) for side in (LEAST, GREATEST))
        first, second = (None if end is None else weight * end for end in ends)
        return (first, second) if weight > 0 else (second, first)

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
