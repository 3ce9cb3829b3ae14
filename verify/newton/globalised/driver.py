"""Chooses the methods for a system, runs them in turn, and decides when it is solved."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verify.model.floats import Floats, FloatSystem, Sample
from verify.newton.globalised.descent import descend
from verify.newton.globalised.finish import active_rows, finish, looks_minimal, with_multipliers
from verify.newton.globalised.homotopy import follow_curve
from verify.newton.globalised.linear import curves_upward, largest
from verify.newton.globalised.merit import damped_newton
from verify.newton.globalised.quadratic import interior_point
from verify.newton.globalised.space import Gauge, Hopeless, Iterates, Point, Space, Stalled

TOLERANCE = 1e-9
MAX_ITERATIONS = 2000
Method = Callable[[Space, Sample], Iterates]


class Record(NamedTuple):
    """An iterate: the kind of step that led to it, that step's length, and its active rows."""

    kind: str
    residual: float
    step: float
    active: NDArray[np.intp]


@dataclass(frozen=True)
class Outcome:
    """`x` holds all unknowns of the standard form, and `multipliers` has one entry for each row."""

    x: Floats
    multipliers: Floats
    converged: bool
    reason: str
    residual: float
    records: list[Record]

    @property
    def residuals(self) -> list[float]:
        return [record.residual for record in self.records]


class _Search:
    def __init__(self, space: Space, start: Sample, tolerance: float, max_iterations: int) -> None:
        self.space, self.tolerance, self.max_iterations = space, tolerance, max_iterations
        self.last = self.best = first = with_multipliers(space, start)
        self.gauge = Gauge(space, Point(start, 0 * first.multipliers))
        self.records: list[Record] = []
        self.least = np.inf
        self.note("start", first)
        system = space.system
        self.minimises = system.objective is not None and not system.F
        self.is_convex = (
            self.minimises and system.is_affine and curves_upward(first.A, start.J[:0], -1e-10)
        )

    def note(self, kind: str, point: Point) -> None:
        if len(self.records) > self.max_iterations:
            raise Hopeless(f"the limit of {self.max_iterations} iterations was reached")
        residual, active = self.gauge(point), np.flatnonzero(active_rows(self.space, point))
        self.records.append(Record(kind, residual, largest(point.x - self.last.x), active))
        self.last = point
        if residual <= self.least:
            self.best, self.least = point, residual

    def try_to_finish(self, point: Point, *, strictly: bool) -> bool:
        path = finish(self.space, self.gauge, point, self.tolerance)
        if not path:
            return False
        if self.minimises and not self.is_convex:
            if not looks_minimal(self.space, self.gauge, path[-1], strictly=strictly):
                return False
        for each in path:
            if each.sample is not point.sample:
                self.note("newton", each)
        self.last = path[-1]
        return True

    def plan(self, start: Sample) -> Iterator[tuple[str, Method, Sample]]:
        space = self.space
        if self.is_convex:
            yield "interior point", interior_point, start
        inner = space.interior(start.x)
        if self.minimises and not self.is_convex:
            yield "descent", descend, inner
            for spread in (0.1, 1, 1, 3):
                yield "descent", descend, space.interior(space.scattered(start.x, spread))
            return
        yield "merit", damped_newton, inner
        yield "homotopy", follow_curve, inner
        for spread in (1, 10, 1, 100):
            other = space.interior(space.scattered(start.x, spread))
            yield "merit", damped_newton, other
            yield "homotopy", follow_curve, other

    def solve(self, start: Sample) -> None:
        """Leaves the solution in `last`, or raises `Stalled`."""
        reasons = []
        try:
            if self.least < 1e-2 and self.try_to_finish(self.last, strictly=True):
                return
        except Stalled:
            pass
        for kind, method, origin in self.plan(start):
            tries = 0
            try:
                for point, is_ripe in method(self.space, origin):
                    self.note(kind, point)
                    tries += is_ripe
                    if is_ripe and self.try_to_finish(point, strictly=tries < 6):
                        return
            except Hopeless:
                raise
            except Stalled as stall:
                reasons.append(str(stall))
        raise Stalled(reasons[0])


def run(
    floats: FloatSystem,
    x0: Floats,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Outcome:
    """Solve from x0, which holds either the user's variables or all the unknowns."""
    with np.errstate(all="ignore"):
        space = Space(floats)
        x = np.concatenate([np.asarray(x0, float), np.zeros(space.size - len(x0))])
        try:
            start = space.at(x) or space.interior(x)
        except Stalled as stall:
            return Outcome(x, np.zeros(space.count), False, str(stall), np.inf, [])
        if len(x0) < space.size:
            start = space.at(floats.lift(start.x[: len(x0)])) or start
        search = _Search(space, start, tolerance, max_iterations)
        try:
            search.solve(start)
        except Stalled as stall:
            best = search.best
            return Outcome(
                best.x, best.multipliers, False, str(stall), search.least, search.records
            )
        x, multipliers = search.last.x, search.last.multipliers
        residual = search.gauge(Point(floats.at(x), multipliers))
    reason = f"the residual is {residual:.1e}"
    return Outcome(x, multipliers, residual <= tolerance, reason, residual, search.records)
