"""Chooses the methods for a system, runs them in turn, and decides when it is solved."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verify.linear.bounds.bounded import equilibrate
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import curves_upward, largest
from verify.model.floats import FloatSystem, Sample
from verify.newton.active_set import UNSCALED, Estimate
from verify.newton.fitting import fit_multipliers
from verify.newton.globalised.descent import descend
from verify.newton.globalised.domain import interior
from verify.newton.globalised.finish import finish, looks_minimal
from verify.newton.globalised.gauge import Gauge
from verify.newton.globalised.homotopy import follow_curve
from verify.newton.globalised.merit import damped_newton
from verify.newton.globalised.programs import obstacle, search_faces
from verify.newton.globalised.quadratic import interior_point
from verify.newton.globalised.space import RUNS_OFF, Hopeless, Iterates, Space, Stalled

TOLERANCE = 1e-9
MAX_ITERATIONS = 3000
# A search of the faces is quick with few inequalities, and still worth trying with many.
_FEW_PAIRS, _MANY_PAIRS = 30, 120
# Smooth methods zigzag for ever across a kink, so look for one after this many steps.
_KINK_CHECK = 40
# A best point this many times the start's size is on its way to infinity.
_FAR = 1e7
Method = Callable[[Space, Sample], Iterates]


class Record(NamedTuple):
    """An iterate: the kind of step that led to it, that step's length, and its active rows."""

    kind: str
    residual: float
    step: float
    active: NDArray[np.intp]

    @classmethod
    def of(cls, kind: str, gauge: Gauge, point: Estimate, before: Estimate) -> "Record":
        step = largest((point.x - before.x)[: point.sample.floats.system.n])
        measured = gauge.measured(point)
        return cls(kind, gauge.residual(measured), step, np.flatnonzero(measured.active))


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


class _OutOfIterations(Exception):
    pass


def is_monotone(sample: Sample) -> bool:
    """Whether the rows are affine, and the map is affine and monotone."""
    if not sample.floats.system.is_affine:
        return False
    A = sample.A(0 * sample.g)
    A = (A + A.T).tocsr() if sample.floats.system.F else A
    return curves_upward(A, sample.J[:0], equilibrate(A)[0], -1e-10)


class _Search:
    def __init__(self, space: Space, start: Sample, tolerance: float, max_iterations: int) -> None:
        self.space, self.tolerance, self.max_iterations = space, tolerance, max_iterations
        self.start, system = start, space.system
        self.last = self.best = fit_multipliers(start, 1e-4)
        self.gauge = Gauge(start)
        self.records: list[Record] = []
        self.stalls: list[Stalled] = []
        self.verdict: Stalled | None = None
        self.least = np.inf
        self.note("start", self.last)
        self.minimises = system.is_gradient
        self.is_monotone = is_monotone(start)
        self.seeks_minimum = self.minimises and not self.is_monotone

    def note(self, kind: str, point: Estimate) -> None:
        if len(self.records) > self.max_iterations:
            raise _OutOfIterations
        self.records.append(Record.of(kind, self.gauge, point, self.last))
        self.last = point
        # Only unscaled residuals are comparable between points that lie far apart.
        if (plain := point.measured_in(UNSCALED).residual) < self.least:
            self.best, self.least = point, plain

    def try_to_finish(self, point: Estimate, tries: int) -> bool:
        try:
            path = finish(self.gauge, point, self.tolerance)
        except Stalled:
            # Early on, Newton's steps may run away where descent would not.
            if not tries or (self.seeks_minimum and tries < 8):
                return False
            raise
        if not path:
            return False
        if self.seeks_minimum and not looks_minimal(self.gauge, path[-1], tries):
            return False
        for each in path:
            if each.sample is not point.sample:
                self.note("newton", each)
        self.last = path[-1]
        return True

    def plan(self) -> Iterator[tuple[str, Method, Sample]]:
        space, system, x = self.space, self.space.system, self.start.x
        if self.is_monotone:
            yield "interior point", interior_point, self.start
        inner = interior(space, x)
        if self.seeks_minimum:
            yield "descent", descend, inner
            if space.count:
                # On a flat objective, a strong barrier can push the iterates out of the basin.
                yield "descent", partial(descend, μ=1e-7), inner
            for spread in (0.1, 1, 3):
                yield "descent", descend, interior(space, space.scattered(x, spread))
            yield "merit", damped_newton, inner
            return
        yield "merit", damped_newton, inner
        pairs = (~space.is_equality).sum() if system.is_affine and not self.minimises else np.inf
        if pairs <= _FEW_PAIRS:
            yield "face search", search_faces, inner
        yield "homotopy", follow_curve, inner
        if _FEW_PAIRS < pairs <= _MANY_PAIRS:
            yield "face search", search_faces, inner
        if self.minimises:
            yield "descent", descend, inner
        for number, spread in enumerate((1, 10, 1, 3, 100, 1, 0.3, 10)):
            # A poor start may be what misleads, so every other restart forgets it.
            other = interior(space, space.scattered(x * (number % 2), spread))
            yield "merit", damped_newton, other
            if number < 3:
                yield "homotopy", follow_curve, other

    def attempt(self, kind: str, method: Method, origin: Sample) -> bool:
        tries = 0
        try:
            for point, is_ripe in method(self.space, origin):
                self.note(kind, point)
                if len(self.records) % _KINK_CHECK == 0 and self.space.floats.kink_near(point.x):
                    raise Stalled("the iterates are caught on a kink", point)
                tries += is_ripe
                if is_ripe and self.try_to_finish(point, tries):
                    return True
        except Stalled as stall:
            self.stalls.append(stall)
            if kind == "face search":
                self.verdict = stall
        return False

    def solve(self, attempts: int | None) -> None:
        """Leaves the solution in `last`, or raises `Stalled`."""
        if self.records[0].residual < 1e-2 and self.try_to_finish(self.last, 0):
            return
        for kind, method, origin in islice(self.plan(), attempts):
            if self.attempt(kind, method, origin):
                return
            if kink := self.space.floats.kink_near(self.last.x):
                raise Stalled(kink, self.last)
            is_hopeless = isinstance(self.stalls[-1], Hopeless)
            # HiGHS can be misled by bad scaling, so it is asked only after two failures.
            is_due = is_hopeless or len(self.stalls) == 2
            if (
                is_due
                and not attempts
                and (reason := obstacle(self.space, self.start, self.minimises))
            ):
                raise Stalled(reason)
            # Two starts that fail at one point are enough.
            ends = [stall.point.x for stall in self.stalls[-2:] if stall.point]
            if is_hopeless or (
                len(ends) == 2 and np.allclose(ends[0], ends[1], rtol=0.1, atol=1e-2)
            ):
                raise self.stalls[-1]
        raise self.verdict or self.stalls[0]


def run(
    floats: FloatSystem,
    x0: Floats,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    attempts: int | None = None,
) -> Outcome:
    """Solve from x0, which holds either the user's variables or all the unknowns.

    With `attempts`, only so many methods are tried, and a failure is not explained.
    """
    with np.errstate(all="ignore"):
        space = Space(floats)
        x = np.concatenate([np.asarray(x0, float), np.zeros(space.size - len(x0))])
        try:
            start = space.at(x) or interior(space, x)
        except Stalled as stall:
            return Outcome(x, np.zeros(space.count), False, str(stall), np.inf, [])
        if len(x0) < space.size:
            start = space.at(floats.lift(start.x[: len(x0)])) or start
        search = _Search(space, start, max(tolerance, TOLERANCE), max_iterations)
        try:
            search.solve(attempts)
        except _OutOfIterations:
            point, reason = search.best, f"the limit of {max_iterations} iterations was reached"
            if search.stalls:
                reason += f"; earlier, {search.stalls[0]}"
        except Stalled as stall:
            point, reason = stall.point or search.best, str(stall)
        else:
            point, reason = search.last, ""
        if reason and point is search.best and largest(point.x) > _FAR * (1 + largest(start.x)):
            reason += f"; the residual is least where {RUNS_OFF}"
        residual = search.gauge(Estimate(floats.at(point.x), point.multipliers))
    return concluded(point, residual, reason, tolerance, search.records)


def concluded(
    point: Estimate, residual: float, reason: str, tolerance: float, records: list[Record]
) -> Outcome:
    """`reason` says what stopped the run short of a solution, if anything did."""
    converged = not reason and residual <= tolerance
    if not reason:
        reason = f"the residual is {residual:.1e}"
        reason += "" if converged else ", and rounding errors keep it above the tolerance"
    return Outcome(point.x, point.multipliers, converged, reason, residual, records)
