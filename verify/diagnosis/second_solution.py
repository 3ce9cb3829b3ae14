"""A numerical search for other solutions: step along a null direction, and solve again.

The step's length is held while Gauss–Newton steps solve the equations. On a curve of solutions the
residual falls to rounding. Beside an isolated solution, however singular, it stalls. Rows that are
inactive or strongly active stay so: that is true close by, and lets the step be long enough to
feel terms of high order.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.errors import NotSmooth, Undecided
from verify.kernel.regularity.active import ActiveSet
from verify.linear.bounds.bounded import rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.arrays import to_csr
from verify.linear.guesses.factoring import (
    blocks,
    bordered,
    diagonal,
    factor,
    largest,
    row_sizes,
    solve_regularised,
)
from verify.linear.sparse import Vector
from verify.model.floats import FloatSystem, Sample
from verify.newton.active_set import Estimate, Scales
from verify.scalars.number import ball, to_float

# Lengths are relative to a variable's unit plus its size, and
# each residual to the terms of its own equation.
_LENGTHS = (3e-2, 1e-3, 3e-5)
_SOLVED, _UNSOLVED = 1e-11, 3e-10
# A residual that stalls below this would be lost in rounding after a shorter step.
_FAINT = 1e-5
# A matrix with this many entries gets one step, and a smaller one more in proportion.
_WORK, _FEWEST_STEPS, _MOST_STEPS = 1e6, 12, 300


class Equations:
    """F + Jᵀν = 0 and g = 0 on the `held` rows, linearised and scaled."""

    def __init__(
        self, sample: Sample, multipliers: Floats, held: Any, scales: Scales, units: Any
    ) -> None:
        multipliers = np.where(held, multipliers, 0)
        A, J, sizes = sample.A(multipliers), sample.J[held], units + np.abs(sample.x)
        forces = (np.abs(multipliers) + 1e-2 * scales.multiplier * scales.length)[held]
        terms = np.append(abs(A) @ sizes + forces @ abs(J) + np.abs(sample.F), abs(J) @ sizes)
        values = np.append(sample.F + multipliers[held] @ J, sample.g[held])
        weights = 1 / np.maximum(terms + np.abs(values), 1e-200)
        pulls = row_sizes(J, weights[: len(sizes)])
        self.units = np.append(sizes, 1 / np.where(pulls > 0, pulls, 1))
        corner = sp.csr_array((J.shape[0], J.shape[0]))
        self.matrix = rescaled(weights, blocks(A, J.T, J, corner), self.units)
        self.values, self.multipliers = weights * values, multipliers
        self.residual = largest(self.values)

    @cached_property
    def _solve(self) -> Any:
        """With [δI M; Mᵀ −δI], which does not square the condition number as MᵀM + δ² would."""
        M = self.matrix
        shift = diagonal(np.full(M.shape[0], max(1e-10, 1e-4 * self.residual)))
        solve = factor(blocks(shift, M, M.T, -shift))
        return lambda top, bottom: solve(np.append(top, bottom))[len(top) :]

    def freest(self, push: Floats) -> Floats:
        """The direction in which a push meets least resistance, with a largest entry of 1."""
        zero = np.zeros(len(self.values))
        direction: Floats = self._solve(zero, -np.append(push, zero[len(push) :]))
        return direction / (largest(direction[: len(push)]) or 1)

    def step(self, normal: Floats, change: float) -> Floats:
        """The least-squares step d with normal·d = change."""
        step, free = self._solve(-self.values, 0 * self.values), self.freest(normal)
        count = len(normal)
        result: Floats = step + free * (change - normal @ step[:count]) / (normal @ free[:count])
        return result


class Neighbourhood:
    """Unless it `keeps_signs`, a search may cross the rows that are only weakly active."""

    def __init__(self, active: ActiveSet, keeps_signs: bool = True) -> None:
        system, x = active.system, active.point.x
        self.n, self.floats = system.n, FloatSystem(system)
        self.x = np.array([to_float(value) for value in x])
        self.units = np.array(active.point.all_units)
        self.sizes = self.units + np.abs(self.x)
        self.errors = np.array([float(ball(value).rad()) for value in x]) / self.sizes
        self.multipliers = to_csr([active.multipliers], len(system.rows)).toarray()[0]
        rows = np.arange(len(system.rows))
        self.sample, needed, weak = self.floats.at(self.x), active.strong, active.weak
        with suppress(Undecided):
            # A row that is dependent only here still shapes the solutions nearby.
            if active.are_affine(active.dependencies):
                needed = active.independent
            elif not (self.sample.F.any() or system.cones):
                # With no force to balance, its multiplier does not hold it tight.
                weak = sorted(active.inequalities(active.tight))
                self.multipliers[:] = 0
        self.weak = np.isin(rows, weak) & keeps_signs
        self.strong = np.isin(rows, needed) & ~np.isin(rows, weak)
        # Where a row is left out as redundant, the others take over its force.
        if len(needed) < len(active.strong):
            J = self.sample.J[self.strong]
            force = self.sample.F + np.where(self.strong, self.multipliers, 0) @ self.sample.J
            change = solve_regularised(
                bordered(diagonal(self.sizes**-2), J), np.append(-force, np.zeros(J.shape[0]))
            )
            self.multipliers = np.where(self.strong, self.multipliers, 0)
            self.multipliers[self.strong] += change[len(force) :]
        self.scales = Scales.at(self.sample, self.multipliers)
        self.released = Equations(
            self.sample, self.multipliers, self.strong, self.scales, self.units
        )
        entries = self.released.matrix.nnz + len(self.released.values)
        self.steps_left = int(np.clip(_WORK / entries, _FEWEST_STEPS, _MOST_STEPS))
        self.random, self.has_doubt = np.random.default_rng(0), False

    @np.errstate(all="ignore")
    def moving(self, direction: Vector) -> list[int]:
        """The variables that differ in other solutions. `direction` is tried first, if given."""
        moved = np.zeros(self.n, bool)
        try:
            while not moved.all():
                headings = self._headings(~moved, {} if moved.any() else direction)
                found = (self._along(heading, ~moved) for heading in headings)
                if (more := next((f for f in found if (f & ~moved).any()), None)) is None:
                    break
                moved |= more
        except Undecided:
            self.has_doubt = True
        if self.has_doubt and not moved.any():
            raise Undecided("the search for a second solution did not settle")
        return list(np.flatnonzero(moved).tolist())

    @np.errstate(all="ignore")
    def chord(self, heading: Floats) -> Floats:
        """The scaled move to a solution that lies about this way, or zero if the search stalls."""
        start = heading * _LENGTHS[1] / largest(heading)
        residual, moved, move = self._solved(start, np.ones(self.n, bool))
        if not (moved.any() or _UNSOLVED < residual < np.inf):
            raise Undecided("the search for a second solution did not settle")
        return move if moved.any() else 0 * move

    def _headings(self, wanted: Any, direction: Vector) -> Iterator[Floats]:
        """Scaled directions that move some wanted variable, and perhaps no equation."""
        push = self.random.standard_normal(self.n) * wanted
        given = to_csr([direction], len(self.x)).toarray()[0] / self.sizes
        if direction and self.weak.any():
            yield given
        is_first, is_any = wanted.all(), False
        for equations in self._faces():
            heading = equations.freest(equations.freest(push)[: self.n])
            is_null = largest(equations.matrix @ heading) < 1e-8
            if (is_null or (is_first and not direction)) and largest(
                heading[: self.n] * wanted
            ) > 1e-4:
                is_any = True
                yield heading[: len(self.x)]
                yield -heading[: len(self.x)]
        if direction and not (is_any or self.weak.any()):
            yield given
            yield -given

    def _faces(self) -> Iterator[Equations]:
        yield self.released
        if self.weak.any():
            yield Equations(
                self.sample, self.multipliers, self.strong | self.weak, self.scales, self.units
            )

    def _along(self, heading: Floats, wanted: Any) -> Any:
        """Which variables differ in a solution that lies about this way. None do if it is not."""
        has_stalled = False
        for length in _LENGTHS:
            with suppress(NotSmooth):
                residual, moved, _ = self._solved(heading * length / largest(heading), wanted)
                has_stalled |= _UNSOLVED < residual < np.inf
                if moved.any():
                    return moved
                if residual < _FAINT:
                    break
        self.has_doubt |= not has_stalled
        return np.zeros(self.n, bool)

    def _solved(self, move: Floats, wanted: Any) -> tuple[float, Any, Floats]:
        """The residual at which the steps come to rest, if they do, what has moved if that is a
        solution, and the move."""
        n, size, multipliers = self.n, len(self.x), self.multipliers
        length, span = largest(move), largest(move[: self.n] * wanted)
        best, idle, steps, peak = np.inf, 0, [], np.zeros(n)
        while idle < 8 and span:
            self.steps_left -= 1
            if self.steps_left < 0:
                raise Undecided("the search for a second solution costs too much")
            sample = self.floats.at(self.x + move * self.sizes)
            held = self.strong | (self.weak & Estimate(sample, multipliers, self.scales).active)
            equations = Equations(sample, multipliers, held, self.scales, self.units)
            normal, peak = move[:n] * wanted, np.maximum(peak, np.abs(move[:n]))
            stretch = span / largest(normal)
            change = 0 if 1 / 3 < stretch < 3 else (stretch - 1) * (normal @ normal)
            step = equations.step(normal, change)
            if equations.residual < _SOLVED and stretch < 10:
                # What has shrunk a lot, or still does, is on its way back to the solution.
                doubt = 30 * (np.abs(step[:n]) + self.errors[:n]) + peak / 100 + 1e-7 * length
                return equations.residual, np.abs(move[:n]) > doubt, move
            idle = 0 if equations.residual < 0.95 * best else idle + 1
            best = min(best, equations.residual)
            if idle > 1 and largest(step) < 0.02 * length:
                return best, np.zeros(n, bool), move
            step *= min(1, 2 * length / (largest(step[:size]) or 1))
            steps.append(step[:size])
            move, multipliers = move + _extrapolated(steps), equations.multipliers
            multipliers[held] += (step * equations.units)[size:]
        return np.inf, np.zeros(n, bool), move


def _extrapolated(steps: list[Floats]) -> Floats:
    """The last step, or the sum of all to come where they shrink by a steady factor (Aitken)."""
    if len(steps) < 3:
        return steps[-1]
    before, ratio = steps[-2] / steps[-3], steps[-1] / steps[-2]
    is_steady = (np.abs(ratio - before) < 0.01) & (ratio > 0.4) & (ratio < 0.96)
    return np.where(is_steady, steps[-1] / (1 - ratio), steps[-1])
