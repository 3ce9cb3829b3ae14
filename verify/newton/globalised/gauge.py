"""The units in which the user's tolerance is meant."""

import numpy as np

from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import largest, row_sizes
from verify.model.floats import Sample
from verify.newton.active_set import Estimate, Scales

# Large terms excuse their rounding error, but only up to this size of the unknowns: an iterate
# that runs off to infinity must not pass for a solution.
_LARGEST_EXCUSED = 1e9
_SHARE_OF_TERMS = 1e-4


class Gauge:
    """An equation's unit is 1, or less if its coefficients are small, plus a share of its terms.
    So scaling it down hides nothing, and large terms excuse only their rounding."""

    def __init__(self, start: Sample) -> None:
        self.at_start = self._sizes(Estimate.bare(start))

    @staticmethod
    def _sizes(point: Estimate) -> tuple[Floats, Floats]:
        return np.maximum(row_sizes(point.A), np.abs(point.sample.F)), row_sizes(point.sample.J)

    def measured(self, point: Estimate) -> Estimate:
        """The point in these units."""
        sample, floats = point.sample, point.sample.floats
        of_F, of_g = map(np.maximum, self.at_start, self._sizes(point))
        overall = min(1.0, largest(of_F) or 1.0)
        F_unit = np.where(of_F > 0, of_F.clip(1e-6 * overall, 1), overall)
        g_unit = np.where(of_g > 0, np.minimum(of_g, 1), 1)

        x, ν, J = _excused(point.x), _excused(point.signed().multipliers), abs(sample.J)
        F_terms = abs(point.A) @ x + ν @ J + np.abs(floats.cost + floats.map.constant)
        F_unit += _SHARE_OF_TERMS * (F_terms + np.abs(sample.F))
        g_unit += _SHARE_OF_TERMS * (J @ x + np.abs(floats.rows.constant))
        return point.measured_in(Scales(1.0, F_unit, g_unit, 1 / row_sizes(J, 1 / F_unit)))

    def __call__(self, point: Estimate) -> float:
        return self.residual(self.measured(point))

    @staticmethod
    def residual(measured: Estimate) -> float:
        sample, scales = measured.sample, measured.scales
        signed = measured.signed().measured_in(scales)
        x, ν = _excused(signed.x), signed.multipliers
        # A huge multiplier makes even a tiny violation worth much of the objective.
        rounding = 1e-14 * (abs(sample.J) @ x + np.abs(sample.floats.rows.constant))
        worth = _excused(ν) @ np.maximum(sample.g * np.sign(ν) - rounding, 0)
        return max(signed.residual, float(worth / ((scales.map + np.abs(sample.F)) @ (1 + x))))


def _excused(values: Floats) -> Floats:
    return np.minimum(np.abs(values), _LARGEST_EXCUSED)
