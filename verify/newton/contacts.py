"""Coulomb friction in floating point: proximal steps, each solved by semismooth Newton.

The reactions r and the gaps and slips u = Wr + b solve the Alart–Curnier equation r = P(r − u).
A proximal step adds weight·(r − centre) to u. That makes a singular W regular, and keeps r from
drifting along its null space.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from verify.linear.bounds.inertia import Floats

# A proximal step succeeds if this many Newton steps cut its own error by this factor.
NEWTON_STEPS, DECREASE = 8, 0.1
# The weight falls after a success and rises after a failure, so no line search is needed.
FALL, RISE = 5, 4
LEAST_WEIGHT, GREATEST_WEIGHT = 1e-12, 1e8
ROUNDING = 1e-13


class ContactRun(NamedTuple):
    """The best reactions found. `residuals` has the least so far, at the start and each step."""

    r: Floats
    converged: bool
    residuals: list[float]
    reason: str


def solve_contacts(
    W: csr_array,
    b: Floats,
    mu: Floats,
    dimension: int,
    start: Floats,
    tolerance: float,
    max_iterations: int,
) -> ContactRun:
    """Take at most `max_iterations` proximal steps from `start`.

    Each contact is scaled so that its largest diagonal entry of W is 1. The residual is then
    ‖r − P(r − u)‖ relative to its value at r = 0, so that wide gaps do not make it look small.
    """
    diagonal = np.abs(W.diagonal()).reshape(-1, dimension).max(axis=1)
    units = np.repeat(np.where(diagonal > 0, diagonal, diagonal.max() or 1) ** -0.5, dimension)
    law = _Law(csr_array(diags_array(units) @ W @ diags_array(units)), units * b, mu, dimension)
    r, best = start / units, start.copy()
    size = law.residual(np.zeros_like(r)) or _norm(law.b) or _norm(r) or 1.0
    residuals = [law.residual(r) / size]
    # A good start gets a small weight, and so nearly a plain Newton step.
    weight = min(max(residuals[0], LEAST_WEIGHT), 1.0)
    while not residuals[-1] <= tolerance:
        if len(residuals) > max_iterations:
            return ContactRun(best, False, residuals, "the iteration limit was reached")
        if not weight <= GREATEST_WEIGHT:
            return ContactRun(best, False, residuals, "no step makes progress")
        r, solved = law.proximal_step(r, weight)
        weight = max(weight / FALL, LEAST_WEIGHT) if solved else weight * RISE
        residual, least = law.residual(r) / size, residuals[-1]
        # Further steps would follow rounding errors along the null space of W.
        if least <= ROUNDING * max(1, _norm(r) / size) and residual > max(least / 2, tolerance):
            return ContactRun(best, False, residuals, "rounding errors prevent further progress")
        if residual < least:
            best = r * units
        residuals.append(min(least, residual))
    return ContactRun(best, True, residuals, "the residual is within the tolerance")


def _norm(vector: Floats) -> float:
    return float(np.linalg.norm(vector))


class _Law(NamedTuple):
    W: csr_array
    b: Floats
    mu: Floats
    dimension: int

    def proximal_step(self, centre: Floats, weight: float) -> tuple[Floats, bool]:
        """The next iterate and True, or the centre and False."""
        identity = eye_array(len(centre), format="csr")
        shifted = self.W + (weight - 1) * identity
        r, u = centre, self.W @ centre + self.b
        error = self.error(r, u)
        goal = DECREASE * _norm(error)
        for _ in range(NEWTON_STEPS):
            try:
                step = splu((identity + self.derivative(r - u) @ shifted).tocsc()).solve(-error)
            except RuntimeError:
                break
            r, u = r + step, u + self.W @ step + weight * step
            error = self.error(r, u)
            if _norm(error) <= goal:
                return r, True
        return centre, False

    def residual(self, r: Floats) -> float:
        return _norm(self.error(r, self.W @ r + self.b))

    def error(self, r: Floats, u: Floats) -> Floats:
        z = (r - u).reshape(-1, self.dimension)
        normal, _, shrinking = self._disc(z)
        projected: Floats = np.column_stack([normal, shrinking[:, None] * z[:, 1:]]).ravel()
        return r - projected

    def derivative(self, argument: Floats) -> csr_array:
        """An element of the B-subdifferential of P, with one block for each contact."""
        z = argument.reshape(-1, self.dimension)
        normal, length, shrinking = self._disc(z)
        slips = (normal > 0) & (length > self.mu * normal)
        direction = np.zeros_like(z[:, 1:])
        direction[slips] = z[slips, 1:] / length[slips, None]
        across = np.eye(self.dimension - 1) - direction[:, :, None] * direction[:, None, :]
        blocks = np.zeros((len(z), self.dimension, self.dimension))
        blocks[:, 0, 0] = normal > 0
        blocks[:, 1:, 0] = self.mu[:, None] * direction
        blocks[:, 1:, 1:] = shrinking[:, None, None] * across
        return bsr_array((blocks, np.arange(len(z)), np.arange(len(z) + 1))).tocsr()

    def _disc(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """max(zₙ, 0), ‖zₜ‖, and the factor that projects zₜ on the friction disc."""
        normal, length = np.maximum(z[:, 0], 0), np.linalg.norm(z[:, 1:], axis=1)
        radius = self.mu * normal
        shrinking = np.divide(radius, length, out=1.0 * (radius > 0), where=length > radius)
        return normal, length, shrinking
