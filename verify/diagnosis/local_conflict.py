"""Nonlinear rows that seem unable to hold together. This is local, numerical evidence: the sum of
their squared violations has a positive local minimum, and no start that was tried does better."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.errors import NotSmooth, Undecided
from verify.linear.bounds.bounded import rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import blocks, diagonal, factor, largest, row_sizes
from verify.model.floats import FloatSystem, Sample
from verify.model.system import System
from verify.model.terms import has_kink
from verify.newton.active_set import Estimate
from verify.newton.fitting import least_errors
from verify.newton.units import units_at

# A violation this small beside its row's own terms is none.
_TOLERANCE = 1e-6
_STEPS, _ALL_STEPS = 150, 3000
_MAX_SIZE, _FAR = 3000, 20


@np.errstate(all="ignore")
def local_conflict(system: System, start: Floats) -> tuple[dict[int, float], float] | None:
    """Weights by row, with which the gradients cancel where the violation is least, and the sum of
    the weighted rows there."""
    smooth = [i for i, r in enumerate(system.rows) if not (r.g.rest and has_kink([r.g.rest]))]
    rows = [system.rows[i] for i in smooth]
    if all(row.g.degree <= 1 for row in rows) or system.size + len(rows) > _MAX_SIZE:
        return None
    floats = FloatSystem(replace(system, objective=None, F={}, rows=rows, unused={}))
    try:
        search = _Search(given := floats.at(start))
        weights, sample = search.conflict(given)
    except (NotSmooth, Undecided):
        return None
    weights = weights / search.terms
    found = {smooth[k]: weights[k].item() for k in np.flatnonzero(weights).tolist()}
    return (found, float(weights @ sample.g)) if found else None


class _Search:
    """Variables are measured in their natural `units`, and rows against their `terms`."""

    def __init__(self, start: Sample) -> None:
        self.floats, self.rng, self.steps = start.floats, np.random.default_rng(0), 0
        self.units = units_at(Estimate.bare(start))
        terms = np.maximum(row_sizes(start.J, self.units), np.abs(start.g))
        self.terms = np.where(np.isfinite(terms) & (terms > 0), terms, 1)

    def jacobian(self, sample: Sample) -> Any:
        return rescaled(1 / self.terms, sample.J, self.units)

    def sizes(self, x: Floats) -> Floats:
        sizes: Floats = 1 + np.abs(x) / self.units
        return sizes

    def violations(self, sample: Sample, kept: Any) -> Floats:
        return np.where(kept & (self.floats.is_equality | (sample.g > 0)), sample.g / self.terms, 0)

    def conflict(self, given: Sample) -> tuple[Floats, Sample]:
        """The weights of the scaled rows, and where they cancel. They are zero if the rows hold."""
        try:
            stuck = self.stuck(given.x, np.ones(len(given.g), bool))
        except Undecided:
            return self._linearised(given), given
        if stuck is None:
            return 0 * given.g, given
        kept, stuck = self.reduced(stuck)
        return self.violations(stuck, kept), stuck

    def _linearised(self, sample: Sample) -> Floats:
        """A solver that gives up leaves most rows satisfied. If their linearisation holds only at
        many times the point's own size, these weights show why (Farkas)."""
        violations = np.abs(self.violations(sample, True))
        if (violations > _TOLERANCE).sum() > max(3, len(violations) / 10):
            return 0 * violations
        J, g = rescaled(1 + 0 * violations, self.jacobian(sample), self.sizes(sample.x)), sample.g
        matrix = sp.vstack([J.T, sp.csr_array((g / self.terms)[None])], format="csr")
        target = np.append(np.zeros(J.shape[1]), violations.sum())
        signed = dict.fromkeys(np.flatnonzero(~self.floats.is_equality).tolist(), 0.0)
        weights = least_errors(matrix, target, signed)
        if weights is None or np.abs(matrix @ weights - target).sum() > target[-1] / _FAR:
            return 0 * violations
        return np.where(np.abs(weights) > _TOLERANCE * largest(weights), weights, 0)

    def reduced(self, stuck: Sample) -> tuple[Any, Sample]:
        """Drop rows while the others still conflict: the least violated first, many at a time."""
        kept = np.ones(len(stuck.g), bool)
        groups = [np.argsort(np.abs(self.violations(stuck, kept)))]
        while groups and self.steps < _ALL_STEPS:
            group, fewer = groups.pop(), kept.copy()
            fewer[group] = False
            still = None
            with suppress(Undecided):
                still = self.stuck(stuck.x, fewer)
            if still is not None:
                kept, stuck = fewer, still
            elif len(group) > 1:
                groups += reversed(np.array_split(group, 2))
        return kept, stuck

    def stuck(self, x: Floats, kept: Any) -> Sample | None:
        """The least violation from several starts, or None if one leads to a feasible point."""
        best = None
        for spread in (0, 0.01, 0.5, 2, 10):
            try:
                start = self.floats.at(
                    x + spread * (self.units + abs(x)) * self.rng.normal(size=len(x)), 1
                )
            except NotSmooth:
                continue
            if (found := self._descend(start, kept)) is None:
                return None
            best = min(best or found, found, key=lambda sample: self._merit(sample, kept))
        if best is None or not self._is_stationary(best, kept):
            raise Undecided("the least violation was not found")
        return best

    def _merit(self, sample: Sample, kept: Any) -> float:
        return float(np.sum(self.violations(sample, kept) ** 2))

    def _descend(self, sample: Sample, kept: Any) -> Sample | None:
        """Levenberg and Marquardt's method. None once the rows hold."""
        damping, size = 1e-3, len(sample.x)
        for _ in range(_STEPS):
            violations, merit = self.violations(sample, kept), self._merit(sample, kept)
            J = self.jacobian(sample)
            if (abs(violations) <= _TOLERANCE * (abs(J) @ self.sizes(sample.x))).all():
                return None
            self.steps += 1
            if self.steps > _ALL_STEPS:
                raise Undecided("the search for a conflict is too long")
            rows = np.flatnonzero(violations)
            J, ones = J[rows], diagonal(np.ones(len(rows)))
            matrix = blocks(diagonal(np.full(size, damping)), J.T, -J, ones)
            step = factor(matrix)(np.append(np.zeros(size), violations[rows]))[:size]
            try:
                trial = self.floats.at(sample.x + step * self.units, 1)
            except NotSmooth:
                trial = sample
            gain = merit - self._merit(trial, kept)
            if 0 < gain < 1e-12 * merit or largest(step / self.sizes(sample.x)) < 1e-12:
                break
            expected = merit - np.sum((violations[rows] + J @ step) ** 2)
            sample = trial if gain > 0 else sample
            damping *= 0.2 if gain > 0.6 * expected else 1 if gain > 0.25 * expected else 4
        return sample

    def _is_stationary(self, sample: Sample, kept: Any) -> bool:
        """Whether a move of the point's own size gains next to nothing, to first order."""
        slopes = (self.violations(sample, kept) @ self.jacobian(sample)) * self.sizes(sample.x)
        return largest(slopes) <= 1e-3 * self._merit(sample, kept)
