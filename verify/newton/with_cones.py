"""Solving a system with cones: a rough solution, and then Newton's method on its chart."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse as sp

from verify.convex import clarabel_programs
from verify.convex.large_semidefinite import LARGE_ORDER
from verify.convex.self_dual import Stratum
from verify.convex.semidefinite import HALF_LINE
from verify.errors import NotSmooth
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import largest
from verify.model.blocks import Position
from verify.model.charts import charted, smoothed, stratum_reached
from verify.model.floats import FloatSystem
from verify.model.system import Role, Row, System
from verify.newton import semidefinite_path
from verify.newton.active_set import Estimate
from verify.newton.globalised import driver
from verify.newton.globalised.finish import finish
from verify.newton.globalised.gauge import Gauge
from verify.newton.globalised.space import NO_MULTIPLIER, Stalled

# Relative sizes at which to try an eigenvalue or a distance to a kink as zero, likeliest first.
TOLERANCES = (1e-6, 1e-4, 1e-9, 1e-2)
# Relative to the start, how far away a solution is looked for.
_FAR = 1e4
_SLACKS = (fmpq(1, 100), fmpq(1, 10**4), fmpq(1, 10**6))
_OBSTACLES = {
    "infeasible": "the constraints are infeasible",
    "unbounded": "the objective is unbounded",
}


class Step(NamedTuple):
    """Where an approximation step leads: the unknowns, the rows' multipliers, and each block's
    point y and multiplier s. `residual` is the relative size of what it had to mend, and
    `force` is a natural size for the product of y and s. The `ranks` of the y may be known."""

    status: clarabel_programs.Status
    x: Floats
    multipliers: Floats
    y: list[Floats]
    s: list[Floats]
    residual: float
    force: float
    ranks: Sequence[int]


class ConicSystem:
    """A system with blocks, in floats. The blocks' arguments are evaluated as further rows."""

    def __init__(self, system: System) -> None:
        self.system, self.count = system, len(system.rows)
        arguments = [Row(block.name, arg) for block in system.blocks for arg in block.args]
        self.floats = FloatSystem(replace(system, rows=[*system.rows, *arguments], blocks=()))
        self.cones = [block.cone for block in system.blocks]
        self._starts = np.cumsum([self.count, *(cone.size for cone in self.cones)])

    def per_block(self, values: Floats) -> list[Floats]:
        return np.split(values, self._starts)[1:-1]

    def is_convex_quadratic(self, x: Floats) -> bool:
        if not self.floats.system.is_affine:
            return False
        sample = self.floats.at(x)
        if self.system.F and abs((A := sample.A(0 * sample.g)) - A.T).sum():
            return False
        return driver.is_monotone(sample)

    def step(self, x: Floats, is_whole: bool = False) -> Step:
        """Minimise F·d + γ‖d‖²/2 over the linearised rows and cones. A convex quadratic problem
        adds its own curvature, and the step that `is_whole` solves it."""
        step = self._step_by(clarabel_programs.minimise, x, is_whole)
        assert step
        return step

    def along_path(self, x: Floats, span: float) -> Step | None:
        """The whole step to a solution of the largest ranks, if the problem is a convex quadratic
        one with only semidefinite cones. Of many, one within about `span` of x is preferred."""
        if not (self.cones and self.is_convex_quadratic(x) and self.floats.at(x).F.any()):
            return None
        return self._step_by(partial(semidefinite_path.minimise, span=span), x, is_whole=True)

    def needs_no_mending(self, x: Floats, step: Step) -> bool:
        """Whether x is as good as the end of a whole step, to within rounding."""
        sample = self.floats.at(x)
        gap = abs(sample.F @ (step.x - x)) / (abs(sample.F) @ (1 + abs(x)))
        return bool(max(float(gap), self._infeasibility(sample)) < 1e-12)

    def _step_by(
        self, minimise: Callable[..., clarabel_programs.Proposal | None], x: Floats, is_whole: bool
    ) -> Step | None:
        sample = self.floats.at(x)
        A, J, length = sample.A(0 * sample.g), sample.J, 1 + largest(x)
        scale = max(largest(abs(A).sum(axis=1)), largest(sample.F) / length) or 1.0
        P = scale * sp.eye_array(len(x))
        if is_whole or self.is_convex_quadratic(x):
            P = A + (0 if is_whole else 1e-2) * P
        is_equality = self.floats.is_equality[: self.count]
        equal, unequal = np.flatnonzero(is_equality), np.flatnonzero(~is_equality)
        order = np.concatenate([equal, unequal, np.arange(self.count, len(sample.g))])
        signs = np.where(order < self.count, -1.0, 1.0)
        rows, cones = sp.diags_array(signs) @ J[order], [HALF_LINE] * len(unequal) + self.cones
        found = minimise(P / scale, sample.F / scale, rows.tocsr(), signs * sample.g[order], cones)
        if not found:
            return None
        multipliers, d = np.zeros(self.count), found.x
        multipliers[equal] = scale * found.multipliers
        multipliers[unequal] = scale * np.ravel(found.s[: len(unequal)])
        s, y = [scale * part for part in found.s[len(unequal) :]], self.per_block(sample.g + J @ d)
        residual = max(largest(P @ d) / scale / length, self._infeasibility(sample))
        force, ranks = scale * length * length, found.ranks[len(unequal) :]
        return Step(found.status, x + d, multipliers, y, s, residual, force, ranks)

    def _sizes(self, sample: Any) -> Floats:
        sizes: Floats = abs(sample.J) @ (1 + np.abs(sample.x)) + np.abs(sample.g)
        return np.where(sizes > 0, sizes, 1)

    def _infeasibility(self, sample: Any) -> float:
        g = sample.g
        excess = np.where(self.floats.is_equality, g, g.clip(min=0))[: self.count]
        gaps = [y - cone.projection(y) for cone, y in zip(self.cones, self.per_block(g))]
        return largest(np.concatenate([excess, *gaps]) / self._sizes(sample))

    def strata(self, step: Step, tolerance: float) -> list[Stratum]:
        """An eigenvalue counts as zero if it is tiny, or is outweighed by the multiplier's."""
        if step.ranks:
            known = zip(self.cones, step.y, step.ranks)
            return [cone.stratum(y.tolist(), 1e-15 * largest(y))[:rank] for cone, y, rank in known]
        sizes = self.per_block(self._sizes(self.floats.at(step.x)))
        most = max(map(largest, step.s), default=0)
        strata = []
        for cone, y, s, size in zip(self.cones, step.y, step.s, map(largest, sizes)):
            values, frame = cone.spectrum(y / size - s / max(most, step.force / size / 100))
            clean = np.where(values > tolerance / 10, values, 0) @ frame
            strata.append(cone.stratum(clean.tolist(), tolerance / 1000))
        return strata

    def residual(self, step: Step) -> float:
        """The natural residual of the step's end with its multipliers, relative to their sizes."""
        sample = self.floats.at(step.x)
        weighted = [-s * cone.weights for cone, s in zip(self.cones, step.s)]
        ν = np.concatenate([step.multipliers, *weighted])
        terms = np.abs(sample.F) + abs(sample.J).T @ np.abs(ν) + abs(sample.A(ν)) @ np.abs(step.x)
        scale = max(largest(terms), step.force / (1 + largest(step.x)))
        gap = abs(float(ν @ sample.g)) / scale / (1 + largest(step.x))
        return max(largest(sample.F + ν @ sample.J) / scale, self._infeasibility(sample), gap)


def is_large(system: System, order: int = LARGE_ORDER) -> bool:
    """Whether it has a matrix above this order. Clarabel's work grows with the sixth power."""
    return any(block.cone.rank > order for block in system.blocks)


def run(
    system: System,
    x0: Floats,
    tolerance: float = driver.TOLERANCE,
    max_iterations: int = driver.MAX_ITERATIONS,
) -> tuple[System, driver.Outcome]:
    """From the user's variables x0. The outcome's rows are those of the system that is returned."""
    if not system.blocks:
        return system, driver.run(FloatSystem(system), x0, tolerance, max_iterations)
    conic, records = ConicSystem(system), list[driver.Record]()
    failure = driver.Outcome(x0, np.zeros(len(system.rows)), False, "", np.inf, records)
    with np.errstate(all="ignore"):
        try:
            for step in _rough(conic, x0, records, max_iterations):
                if found := _finished(conic, step, tolerance, records):
                    return found
                residual = conic.residual(step)
                reason = f"the residual is {residual:.1e}"
                failure = replace(failure, x=step.x, reason=reason, residual=residual)
                if residual <= tolerance:
                    chart = charted(system, conic.strata(step, TOLERANCES[0]))
                    ν = on_chart(FloatSystem(chart), step).multipliers
                    return chart, replace(failure, multipliers=ν, converged=True)
            reason = f"{failure.reason}, and Newton's method on the cones' ranks does not settle"
        except _Failed as stop:
            failure, reason = replace(failure, x=stop.x), str(stop)
        except NotSmooth as error:
            reason = f"the model is not defined where the iterates lead: {error}"
    return system, replace(failure, reason=reason)


class _Failed(Exception):
    def __init__(self, reason: str, x: Floats) -> None:
        super().__init__(reason)
        self.x = x


def _rough(
    conic: ConicSystem, x: Floats, records: list[driver.Record], max_iterations: int
) -> Iterator[Step]:
    n, nothing = conic.system.n, np.zeros(0, np.intp)
    if conic.floats.system.is_affine and conic.is_convex_quadratic(start := conic.floats.lift(x)):
        step = conic.along_path(start, _FAR * (1 + largest(x))) if is_large(conic.system) else None
        step = step or conic.step(start, is_whole=True)
        records.append(driver.Record("start", step.residual, 0, nothing))
        if step.status in _OBSTACLES or not max_iterations:
            raise _Failed(_OBSTACLES.get(step.status, "the limit of 0 iterations was reached"), x)
        if step.status == "solved":
            moved = largest(step.x[:n] - x)
            records.append(driver.Record("interior point", conic.residual(step), moved, nothing))
            yield step
    for slack in _SLACKS:
        floats = FloatSystem(smoothed(conic.system, slack))
        left = max(max_iterations - max(len(records) - 1, 0), 0)
        outcome = driver.run(floats, x, driver.TOLERANCE, left)
        for record in outcome.records[bool(records) :]:
            records.append(record._replace(active=record.active[record.active < conic.count]))
        x = outcome.x[:n]
        if (step := conic.step(conic.floats.lift(x))).status == "solved" and (
            outcome.converged or step.residual < 1e-3
        ):
            yield step
        if not outcome.converged:
            raise _Failed(outcome.reason, x)


def on_chart(floats: FloatSystem, step: Step) -> Estimate:
    """The step's end, on a chart of the system that it was taken for."""
    chart, count = floats.system, len(step.multipliers)
    sample = floats.at(np.append(step.x, floats.lift(step.x[: chart.n])[len(step.x) :]))
    ν = np.append(step.multipliers, np.zeros(len(chart.rows) - count))
    for position, s in zip(chart.cones, step.s):
        ν[list(position.rows)] = position.block.cone.row_multipliers(position.stratum, [*s])
    # A link, argument − z = 0, balances the force on z.
    forces = sample.F + ν @ sample.J
    for i, row in enumerate(chart.rows[count:], count):
        if row.role == Role.LINK and row.is_equality:
            ν[i] = forces[max(row.g.linear)]
    return Estimate(sample, ν)


def _finished(
    conic: ConicSystem, step: Step, tolerance: float, records: list[driver.Record]
) -> tuple[System, driver.Outcome] | None:
    for strata in dict.fromkeys(tuple(conic.strata(step, t)) for t in TOLERANCES):
        with suppress(NotSmooth, Stalled):
            chart = charted(conic.system, strata)
            last = on_chart(FloatSystem(chart), step)
            gauge = Gauge(last.sample)
            path = finish(gauge, last, max(tolerance, driver.TOLERANCE))
            if not (path and _is_in_cones(conic, step, chart.cones, path[-1])):
                continue
            if path[-1].leverage > 1e7:
                raise _Failed(NO_MULTIPLIER, path[-1].x)
            for before, point in pairwise([last, *path]):
                if point.sample is not before.sample:
                    records.append(driver.Record.of("newton", gauge, point, before))
            return chart, driver.concluded(path[-1], gauge(path[-1]), "", tolerance, records)
    return None


def _is_in_cones(
    conic: ConicSystem, step: Step, positions: Sequence[Position], point: Estimate
) -> bool:
    ys = conic.per_block(conic.floats.at(point.x[: conic.system.size]).g)
    length, steepest = 1 + largest(point.x), largest(point.sample.J.data) or 1.0
    natural = step.force / length / steepest / 100
    limits = -1e-9 * length, -1e-9 * max(largest(point.multipliers), natural)
    x = point.x.tolist()
    for position, y in zip(positions, ys):
        if position.stratum and stratum_reached(position, x) != position.stratum:
            return False
        cone, of_rows = position.block.cone, point.multipliers[list(position.rows)].tolist()
        s = np.array(cone.multiplier(position.stratum, y.tolist(), of_rows), float)
        if not all(cone.spectrum(v)[0].min() >= limit for v, limit in zip((y, s), limits)):
            return False
    return True
