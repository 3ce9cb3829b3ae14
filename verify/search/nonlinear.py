"""The order in which proofs of a solution are tried, from a floating-point estimate of it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from verify.errors import Cause, NotSmooth, Undecided
from verify.kernel.points.box import WELL_CONDITIONED
from verify.kernel.points.enclosure import enclose
from verify.kernel.points.existence import MayNotExist
from verify.kernel.points.point import Point
from verify.model.system import System
from verify.newton.active_set import Estimate
from verify.newton.polish import Region
from verify.scalars.number import ZERO, Scalar, is_rational
from verify.search import exact
from verify.search.coincidences import boundary_multipliers, provable, weak_rows
from verify.search.damped import Damped
from verify.search.iterate import Iterate
from verify.search.rational_kernels import is_linear_semidefinite, on_rational_kernels
from verify.search.refinement import corrected, refine
from verify.search.square import Square, squared
from verify.search.strategies import Strategy, attempt, attempts
from verify.search.surplus import worth_tracing

_ROUNDS = 6
# In unknowns. Up to here more guesses are worth their time, and exact arithmetic on any function.
_MAX_SIZE_FOR_MORE_GUESSES = 150


def proofs(system: System, estimate: Estimate, region: Region) -> Iterator[Point]:
    """Exact or enclosed solutions near the estimate: the cheapest first, and then stronger ones.

    Raises `Undecided` with the obstacle if there is none. If that is `MayNotExist`, numerical
    evidence of a solution is worthless too.
    """
    search, best = _ProofSearch(system, estimate, region), 0
    for point in search.points():
        strength = 3 if point.evidence == "exact" else 1 if point.unclear else 2
        if strength > best and region.holds(point.x):
            best, search.is_content = strength, strength > 1
            yield point
        if best == 3:
            return
    if not best:
        raise search.doubt or Undecided("the solution that was found lies beyond the radius")


def cusp(system: System, estimate: Estimate, region: Region) -> Point | None:
    """An exact feasible point without multipliers, at which the rows meet with dependent
    gradients. Solvers creep toward such a point with ever larger multipliers."""
    damped = Damped(region)
    for active in estimate.active_sets(region.reach):
        if any(system.rows[i].g.degree > 1 for i in active):
            for iterate in damped.refine(Iterate.start(estimate, active), rows_only=True):
                point = exact.examined(system, exact.recognised(iterate, algebraic=True))
                if point and region.holds(point.x) and point.is_cusp:
                    return point
    return None


def _is_overdetermined(system: System) -> bool:
    """Whether a large chart has so many curved equations that an enclosure would leave some of them
    unproved. The attempt would take longer than all the numerical verdicts."""
    rows = (system.rows[i] for position in system.cones for i in position.rows)
    count = sum(row.is_equality and row.g.degree > 1 for row in rows)
    return count > system.size > 2 * _MAX_SIZE_FOR_MORE_GUESSES


def _with_zero_multipliers(start: Iterate) -> list[Iterate]:
    """Left free, a multiplier that floats take for zero could turn negative by rounding."""
    estimate, size = start.estimate, start.system.size
    is_zero = ~estimate.is_equality & (estimate.pressure < 1e-14)
    if not (start.system.has_force or start.system.cones) and estimate.is_equality.sum() < size:
        # All along a set of feasible points, only an exact zero balances the absent cost.
        is_zero[:] = True
    zeros = {size + i: ZERO for i in start.tight if is_zero[i]}
    return [start.with_values(zeros)] if zeros else []


class _ProofSearch:
    """`doubt` is the first obstacle. No further start is tried once a solution with a known active
    set is proved, which sets `is_content`."""

    def __init__(self, system: System, estimate: Estimate, region: Region) -> None:
        self.system, self.estimate, self.region = system, estimate, region
        self.doubt: Undecided | None = None
        self.is_content = False
        self._is_small = system.size <= _MAX_SIZE_FOR_MORE_GUESSES
        self._is_polynomial = all(rest.plain for rest in system.rests())
        self._examined: set[tuple[Scalar, ...]] = set()

    def points(self) -> Iterator[Point]:
        estimate = self.estimate
        if self._is_polynomial:
            yield from self._exact(
                Strategy.SIMPLE_FRACTIONS, lambda: exact.rounded(estimate, 1e-13)
            )
        if is_linear_semidefinite(self.system):
            yield from self._exact(Strategy.RATIONAL_KERNELS, lambda: on_rational_kernels(estimate))
        if _is_overdetermined(self.system):
            reason = "the ranks of the cones set more nonlinear equations than there are unknowns"
            raise Undecided(reason, Cause.DEPENDENT_ROWS)
        touching = estimate.slack <= 1e-14 * estimate.scales.length
        sets = [np.flatnonzero(estimate.active | touching).tolist()]
        sets += (rows for rows in estimate.active_sets(self.region.reach) if rows != sets[0])
        starts = [Iterate.start(estimate, rows) for rows in sets[: 3 if self._is_small else 1]]
        square = self._first_to_settle([*_with_zero_multipliers(starts[0]), *starts])
        if square:
            yield from self._around(square)
        if self.is_content or not self._is_small:
            return
        for error in (1e-12, 1e-8, 1e-5, 1e-3, 1e-2):
            yield from self._exact(
                Strategy.NEARBY_FRACTIONS, partial(exact.simplified, estimate, error)
            )
        if not square:
            damped = Damped(self.region)
            for start in starts:
                with self._noting_doubt():
                    yield from attempts(Strategy.DAMPED_STEPS, self._by_damped_steps(damped, start))
                if self.is_content:
                    return

    def _first_to_settle(self, starts: list[Iterate]) -> Square | None:
        """A Jacobian that looks singular may only be badly conditioned."""
        for start in starts:
            has_pins = any(map(is_rational, start.z.values()))
            for tolerance in (WELL_CONDITIONED,) if has_pins else (WELL_CONDITIONED, 0.0):
                with self._noting_doubt():
                    return self._settle(start, tolerance)
        return None

    @contextmanager
    def _noting_doubt(self) -> Iterator[None]:
        try:
            yield
        except MayNotExist as doubt:
            self.doubt = doubt
        except Undecided as doubt:
            self.doubt = self.doubt or doubt
        except NotSmooth as error:
            reason = f"refinement leads to where the map is not differentiable: {error}"
            self.doubt = self.doubt or Undecided(reason)

    def _exact(
        self, strategy: Strategy, guess: Callable[[], Sequence[Scalar] | None]
    ) -> list[Point]:
        return [*filter(None, [attempt(strategy, lambda: self._examine(guess()))])]

    def _examine(self, x: Sequence[Scalar] | None) -> Point | None:
        if x is None or tuple(x) in self._examined or not self.region.holds(x):
            return None
        self._examined.add(tuple(x))
        point = exact.examined(self.system, x)
        return point if point and point.multipliers is not None else None

    def _settle(self, iterate: Iterate, tolerance: float) -> Square:
        """Refine, and correct the set of tight rows until it is the limit's."""
        for _ in range(_ROUNDS):
            square = refine(squared(iterate, tolerance), self.region)
            if (better := corrected(square)) is None:
                return square
            iterate = better
        raise Undecided("the set of active constraints does not settle")

    def _by_damped_steps(self, damped: Damped, start: Iterate) -> Iterator[Point]:
        iterate = None
        for iterate in damped.refine(start):
            yield from filter(None, [self._examine(exact.recognised(iterate, algebraic=True))])
        if iterate and iterate.error < 1e-18 * self.estimate.scales.length:
            yield from self._around(squared(iterate, 0.0).settled(iterate.error, []))

    def _around(self, square: Square) -> Iterator[Point]:
        """Rational points are the cheapest to examine, and other exact ones the dearest."""
        iterate, weak = square.iterate, weak_rows(square.iterate)
        is_plain = square.factors.least > WELL_CONDITIONED and not (
            weak or square.surplus or boundary_multipliers(iterate)
        )
        if self._is_polynomial or (self._is_small and not is_plain):
            yield from self._exact(
                Strategy.RATIONAL_LIMIT, lambda: exact.recognised(iterate, algebraic=False)
            )
        found = None
        with self._noting_doubt():
            if is_plain:
                found = attempt(Strategy.ENCLOSURE, lambda: _enclosed(square))
            else:
                found = attempt(Strategy.ENCLOSURE_WITH_GUESSES, lambda: self._with_guesses(square))
        if weak and not found:
            with self._noting_doubt():
                found = attempt(
                    Strategy.ENCLOSURE_WITH_UNCLEAR_ROWS, lambda: self._with_unclear(iterate, weak)
                )
        if found:
            yield found
        if self._is_small:
            yield from self._exact(
                Strategy.ALGEBRAIC_LIMIT, lambda: exact.recognised(iterate, algebraic=True)
            )
            yield from self._exact(
                Strategy.IRRATIONAL_BOUNDS, lambda: exact.on_affine_rows(iterate)
            )

    def _with_guesses(self, square: Square) -> Point | None:
        for plan in provable(square, boldest_first=self._is_small):
            with self._noting_doubt():
                return _enclosed(plan if plan is square else refine(plan, self.region))
        return None

    def _with_unclear(self, iterate: Iterate, unclear: list[int]) -> Point:
        square = squared(iterate.unpinned().with_rows(unclear), WELL_CONDITIONED, unclear)
        if not {self.system.size + i for i in unclear} <= {*square.unknowns} & {*square.equations}:
            raise Undecided("dependent constraints may or may not be active", Cause.DEPENDENT_ROWS)
        square = refine(square, self.region, fully=True)
        return _enclosed(square.moved(square.iterate.with_rows(unclear).z, refactor=False), unclear)


def _enclosed(square: Square, unclear: Sequence[int] = ()) -> Point:
    return enclose(square.iterate.system, square.box(unclear, worth_tracing(square)))
