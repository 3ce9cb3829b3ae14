"""The order in which proofs of a solution are tried, from a floating-point estimate of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from verify.arithmetic.scalars import ZERO, Scalar, is_rational
from verify.errors import Cause, NotSmooth, Undecided
from verify.locate import exact
from verify.locate.coincidences import boundary_multipliers, provable, weak_rows
from verify.locate.damped import Damped
from verify.locate.enclosure import enclose
from verify.locate.existence import MayNotExist
from verify.locate.iterate import Iterate
from verify.locate.point import Point
from verify.locate.refinement import WELL_CONDITIONED, corrected, refine
from verify.locate.square import Square, squared
from verify.model.system import System
from verify.newton.active_set import Estimate
from verify.newton.polish import Region

_ROUNDS = 6
# In unknowns. Up to here more guesses are worth their time, and exact arithmetic on any function.
_SMALL = 150


def proofs(system: System, estimate: Estimate, region: Region) -> Iterator[Point]:
    """Exact or enclosed solutions near the estimate: the cheapest first, and then stronger ones.

    Raises `Undecided` with the obstacle if there is none. If that is `MayNotExist`, numerical
    evidence of a solution is worthless too.
    """
    prover, best = _Prover(system, estimate, region), 0
    for point in prover.points():
        strength = 3 if point.evidence == "exact" else 1 if point.unclear else 2
        if strength > best and region.holds(point.x):
            best, prover.is_content = strength, strength > 1
            yield point
        if best == 3:
            return
    if not best:
        raise prover.doubt or Undecided("the solution that was found lies beyond the radius")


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


def _with_zero_multipliers(start: Iterate) -> list[Iterate]:
    """Left free, a multiplier that floats take for zero could turn negative by rounding."""
    estimate, size = start.estimate, start.system.size
    is_zero = ~estimate.is_equality & (estimate.pressure < 1e-14)
    zeros = {size + i: ZERO for i in start.tight if is_zero[i]}
    return [start.with_values(zeros)] if zeros else []


class _Prover:
    """`doubt` is the first obstacle. Once `is_content`, no other start is tried."""

    def __init__(self, system: System, estimate: Estimate, region: Region) -> None:
        self.system, self.estimate, self.region = system, estimate, region
        self.doubt: Undecided | None = None
        self.is_content = False
        self._is_small = system.size <= _SMALL
        self._is_polynomial = all(rest.plain for rest in system.rests())
        self._examined: set[tuple[Scalar, ...]] = set()

    def points(self) -> Iterator[Point]:
        estimate = self.estimate
        if self._is_polynomial:
            yield from self._exact(exact.rounded(estimate, 1e-13))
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
            yield from self._exact(exact.simplified(estimate, error))
        if not square:
            damped = Damped(self.region)
            for start in starts:
                with self._noting_doubt():
                    yield from self._by_damped_steps(damped, start)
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

    def _exact(self, x: Sequence[Scalar] | None) -> Iterator[Point]:
        if x is not None and tuple(x) not in self._examined and self.region.holds(x):
            self._examined.add(tuple(x))
            point = exact.examined(self.system, x)
            if point and point.multipliers is not None:
                yield point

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
            yield from self._exact(exact.recognised(iterate, algebraic=True))
        if iterate and iterate.error < 1e-18 * self.estimate.scales.length:
            yield from self._around(squared(iterate, 0.0).settled(iterate.error, []))

    def _around(self, square: Square) -> Iterator[Point]:
        """Rational points are the cheapest to examine, and other exact ones the dearest."""
        iterate, weak = square.iterate, weak_rows(square.iterate)
        is_plain = square.factors.least > WELL_CONDITIONED and not (
            weak or square.surplus or boundary_multipliers(iterate)
        )
        if self._is_polynomial or (self._is_small and not is_plain):
            yield from self._exact(exact.recognised(iterate, algebraic=False))
        found = None
        with self._noting_doubt():
            found = enclose(square) if is_plain else self._with_guesses(square)
        if weak and not found:
            with self._noting_doubt():
                found = self._with_unclear(iterate, weak)
        if found:
            yield found
        if self._is_small:
            yield from self._exact(exact.recognised(iterate, algebraic=True))
            yield from self._exact(exact.on_affine_rows(iterate))

    def _with_guesses(self, square: Square) -> Point | None:
        for plan in provable(square, boldest_first=self._is_small):
            with self._noting_doubt():
                return enclose(plan if plan is square else refine(plan, self.region))
        return None

    def _with_unclear(self, iterate: Iterate, unclear: list[int]) -> Point:
        square = squared(iterate.unpinned().with_rows(unclear), WELL_CONDITIONED, unclear)
        if not {self.system.size + i for i in unclear} <= {*square.unknowns} & {*square.equations}:
            raise Undecided("dependent constraints may or may not be active", Cause.DEPENDENT_ROWS)
        square = refine(square, self.region, fully=True)
        return enclose(square.moved(square.iterate.with_rows(unclear).z, refactor=False), unclear)
