"""Whether the objective only nears its infimum as some variables grow without bound.

A small residual cannot tell. Where the infimum is not attained, Newton's steps stay as long as ever
while what they gain dwindles. This is numerical evidence.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse as sp

from verify.errors import NotSmooth, Undecided
from verify.linear.bounds.bounded import rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import (
    bordered,
    diagonal,
    largest,
    row_sizes,
    solve_regularised,
)
from verify.model.charts import charted
from verify.model.floats import FloatSystem
from verify.model.system import System
from verify.newton import with_cones
from verify.newton.active_set import Estimate
from verify.newton.fitting import fit_with_signs
from verify.newton.more_digits import settles_with_more_digits
from verify.newton.units import units_at
from verify.wording import grouped

_MAX_STEPS, _MAX_CORRECTIONS = 150, 8
# Steps count as keeping their length if they lose less than this over so many of them.
_STEADY, _SPAN = 0.97, 5
# Relative to the objective, or to the first gain and to 1 if the objective tends to zero.
_NEGLIGIBLE = 1e-11
# Relative to the terms that cancel in it, as in sqrt(x² + 1) − x, rounding soon hides such a gain.
_FAINT = 1e-12
# Even so, a gain above this share of the objective, or of 1, is worth following.
_SMALL = 1e-6
_NEAR, _MAX_RETRACED = 5, 100


class Escape(NamedTuple):
    """The `direction` of each variable that escapes, and the `limit` of what is minimised."""

    direction: dict[str, float]
    limit: float

    def clause(self, sense: int) -> str:
        verb = "grow" if len(self.direction) > 1 else "grows"
        return (
            f"the objective nears {sense * self.limit + 0.0:.6g} as {grouped(self.direction)} "
            f"{verb} in size without bound, and never reaches it"
        )


def may_escape(system: System) -> bool:
    """A quadratic that is bounded on a polyhedron attains its bound (Frank and Wolfe)."""
    is_quadratic = system.is_affine and not system.is_local
    return bool(system.is_gradient and system.objective and system.objective.degree) and (
        not is_quadratic and not system.F
    )


def _estimates(system: System, x: Floats) -> Iterator[Estimate]:
    """From the user's variables alone. A system with cones is followed on a chart."""
    with suppress(NotSmooth, Undecided):
        if not system.blocks:
            floats = FloatSystem(system)
            yield fit_with_signs(floats.at(floats.lift(x)), 1e-4)
            return
        cones = with_cones.ConicSystem(system)
        start = cones.floats.lift(x)
        for is_whole in (False, True) if cones.is_convex_quadratic(start) else (False,):
            step = cones.step(start, is_whole)
            if step.status != "infeasible" and np.isfinite(step.x).all():
                chart = charted(system, cones.strata(step, with_cones.TOLERANCES[0]))
                yield with_cones.on_chart(FloatSystem(chart), step)


@np.errstate(all="ignore")
def escape_from(system: System, x: Floats, flat_at: Floats | None = None) -> Escape | None:
    return next(filter(None, (escape(start, flat_at) for start in _estimates(system, x))), None)


@np.errstate(all="ignore")
def escape_behind(system: System, x: Floats) -> Escape | None:
    """Rounding erases all gain at a point that is far enough out, so this starts on the way there:
    some of Newton's steps back, or else near the origin."""
    if system.size > _MAX_RETRACED or largest(x) < 3 * _NEAR:
        return None
    starts = [x * _NEAR / largest(x)]
    with suppress(NotSmooth, Undecided, StopIteration):
        step = next(_strides(next(_estimates(system, x)))).step[: len(x)]
        lead = np.abs(step).argmax()
        starts.insert(0, x - step * min(4 * _SPAN, 0.8 * abs(x[lead] / step[lead])))
    return next(filter(None, (escape_from(system, start, x) for start in starts)), None)


class _Stride(NamedTuple):
    """`rises` are what the step adds to each slack row."""

    step: Floats
    rises: Floats
    gain: float
    point: Estimate

    @property
    def x(self) -> Floats:
        return self.point.x

    @property
    def objective(self) -> float:
        return self.point.sample.objective


@np.errstate(all="ignore")
def escape(start: Estimate, flat_at: Floats | None = None) -> Escape | None:
    """The objective may be known to be `flat_at` some point further on."""
    path: list[_Stride] = []
    system, streak = start.sample.floats.system, 0
    with suppress(NotSmooth, Undecided):
        for last in _strides(start):
            path.append(last)
            if len(path) <= _SPAN:
                continue
            before, first = path[-1 - _SPAN], path[0]
            is_moved = np.abs(last.x) - np.abs(before.x) > 1e-3 * np.abs(last.x)
            kept = np.where(is_moved & (last.step * last.x > 0), last.step / before.step, 0)
            is_steady = kept[: system.n] >= _STEADY
            streak = streak + 1 if is_steady.any() and last.gain < before.gain / 2 else 0
            if not streak and len(path) > 4 * _SPAN:
                return None
            scale = max(abs(last.objective), min(1e3 * first.gain, 1e-2))
            sizes = np.where(kept >= _STEADY, np.abs(last.x), 0)
            terms = (np.abs(start.sample.floats.cost) + abs(last.point.A) @ sizes) @ sizes
            is_spent = last.gain < _NEGLIGIBLE * scale
            is_hidden = last.gain < min(_FAINT * terms, _SMALL * max(abs(last.objective), 1))
            if streak and (is_spent or is_hidden):
                # A row that rises steadily will stop the run, however late.
                is_blocked = any((before.rises > 0) & (last.rises >= 0.7 * before.rises))
                # So may a true minimum, if the flat point is only a few steps ahead.
                if flat_at is not None:
                    ahead = (flat_at - last.x[: system.n]) / last.step[: system.n]
                    is_blocked |= any(ahead[is_steady] < _SPAN)
                # Or one that only rounding hides.
                is_blocked = is_blocked or (not is_spent and settles_with_more_digits(last.point))
                # The steps of a variable that settles have by now lost most of their length.
                return None if is_blocked else _concluded(system, last, kept > 0.7)
    return None


def _concluded(system: System, last: _Stride, is_escaping: Any) -> Escape:
    moves = dict(compress(zip(system.names, last.step), is_escaping))
    longest = max(map(abs, moves.values()))
    limit = last.objective if abs(last.objective) > 1e3 * last.gain else 0.0
    return Escape({name: float(move / longest) for name, move in moves.items()}, limit)


def _strides(point: Estimate) -> Iterator[_Stride]:
    """Newton's steps downhill. After each, the variable that leads is held while the others settle,
    so that the objectives are those of feasible points."""
    floats, units = point.sample.floats, np.minimum(units_at(point), 1)
    point = Estimate(point.sample, _step(point, units, is_flat=True)[1])
    step, _ = _step(point, units)
    for _ in range(_MAX_STEPS):
        # What shrinks as the others escape takes its unit with it.
        units = np.where(np.abs(point.x) > 1e-3 * units, np.minimum(units, 2 * abs(point.x)), units)
        moves = np.abs(step) / np.maximum(units, np.abs(point.x))
        outward = np.where(step * point.x > 0, moves, 0)[: floats.system.n]
        if not outward.max() > 1e-4:
            return
        for _ in range(_MAX_CORRECTIONS):
            change, multipliers = _step(point, units, int(outward.argmax()))
            sample = floats.within_domain(point.x + change) or floats.at(point.x + change / 4)
            point = Estimate(sample, multipliers)
            if largest(change / np.maximum(units, np.abs(point.x))) < 1e-6:
                break
        step, multipliers = _step(point, units)
        if not (gain := float(step @ (point.A @ step))) > 0:
            return
        if _is_feasible(point, units):
            J, is_slack = point.sample.J, ~point.is_equality & (multipliers == 0)
            rises = np.where(is_slack & (J @ step > 1e-6 * (abs(J) @ abs(step))), J @ step, 0)
            yield _Stride(step, rises, gain, point)
        point = Estimate(floats.at(point.x + step), multipliers)


def _is_feasible(point: Estimate, units: Floats) -> bool:
    g = point.sample.g
    terms = row_sizes(point.sample.J, np.maximum(units, np.abs(point.x)))
    return bool((np.where(point.is_equality, np.abs(g), g) <= 1e-8 * terms).all())


def _step(
    point: Estimate, units: Floats, held: int | None = None, is_flat: bool = False
) -> tuple[Floats, Floats]:
    """Newton's step and multipliers, computed in the sizes that the unknowns have reached. A step
    that `is_flat` ignores the curvature, and so fits the multipliers by least squares."""
    sample, sizes = point.sample, np.maximum(units, np.abs(point.x))
    is_active = point.is_equality | (point.multipliers > 0) | (sample.g > 0)
    is_free, multipliers = np.arange(len(sizes)) != held, np.where(is_active, point.multipliers, 0)
    A = rescaled(sizes, sample.A(multipliers), sizes)[is_free][:, is_free]
    force = ((sample.F + multipliers @ sample.J) * sizes)[is_free]
    cost, J = max(largest(A.data), largest(force)) or 1, sp.csr_array(sample.J[is_active])
    terms = row_sizes(J, sizes)
    terms[terms == 0] = 1
    A = diagonal(np.ones(len(force))) if is_flat else A / cost
    matrix = bordered(A, rescaled(1 / terms, J, sizes)[:, is_free])
    right, step = np.append(-force / cost, sample.g[is_active] / terms), np.zeros(len(sizes))
    if len(right):
        step[is_free], change = np.split(solve_regularised(matrix, right, 1e-14), [len(force)])
        multipliers[is_active] += change * cost / terms
    return step * sizes, np.where(point.is_equality, multipliers, np.maximum(multipliers, 0))
