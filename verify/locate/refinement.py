"""Newton's method at high precision on the equations of one active set.

The steps are damped by the residual (Levenberg–Marquardt), so they stay quadratic at a regular
solution and still converge where the solution is singular or not isolated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from flint import arb, arb_mat, fmpq

from verify.arithmetic.scalars import ZERO, Scalar, ball
from verify.arithmetic.sparse import Matrix, Vector, add_to
from verify.expression import graph
from verify.locate.estimate import Estimate, Region
from verify.model.system import Evaluation, System

SETTLED = 1e-80
_CHECKPOINTS = (12, 25, 50, 100, 200, 400)


@dataclass(frozen=True)
class Iterate:
    """x and then the multipliers of the active rows, each within about `error` of its limit.

    `pins` are entries that are held at exact values.
    """

    active: list[int]
    z: list[arb]
    error: float = float("inf")
    pins: dict[int, fmpq] = field(default_factory=dict)
    residuals: tuple[float, ...] = ()

    @classmethod
    def start(cls, estimate: Estimate, active: list[int]) -> "Iterate":
        return cls(
            active, [*map(arb, [*estimate.x.tolist(), *estimate.multipliers[active].tolist()])]
        )

    def pinned(self, pins: dict[int, fmpq]) -> "Iterate":
        z = [arb(pins[k]) if k in pins else value for k, value in enumerate(self.z)]
        return replace(self, z=z, pins=pins)


def equations(
    at: Evaluation, active: Sequence[int], multipliers: Sequence[Scalar]
) -> tuple[list[Scalar], Matrix]:
    """F + Σ νᵢ∇gᵢ and the active gᵢ, with their Jacobian in (x, ν)."""
    size = at.system.size
    balance: Vector = dict(at.F)
    jacobian = [dict(row) for row in at.A(dict(zip(active, multipliers)))]
    for k, i in enumerate(active):
        gradient = at.gradient(i)
        add_to(balance, gradient, multipliers[k])
        for j, value in gradient.items():
            jacobian[j][size + k] = value
        jacobian.append(gradient)
    return [*(balance.get(j, ZERO) for j in range(size)), *map(at.g, active)], jacobian


def scaled_equations(
    system: System, estimate: Estimate, iterate: Iterate, rows_only: bool = False
) -> tuple[arb_mat, arb_mat, dict[int, float]]:
    """The residual and Jacobian in the estimate's scales, and the scale of each free entry."""
    size, scales, active = system.size, estimate.scales, iterate.active
    at = Evaluation(system, iterate.z[:size], convert=ball)
    values, jacobian = equations(at, active, iterate.z[size:])
    weights = [*(1 / scales.map).tolist(), *(1 / scales.row[active]).tolist()]
    units = [1.0] * size + ([] if rows_only else scales.multiplier[active].tolist())
    free = {k: unit for k, unit in enumerate(units) if k not in iterate.pins}
    column = {k: position for position, k in enumerate(free)}
    kept = range(size if rows_only else 0, len(values))
    J = arb_mat(len(kept), len(free))
    for position, i in enumerate(kept):
        for k, entry in jacobian[i].items():
            if k in free:
                J[position, column[k]] = (ball(entry) * weights[i] * free[k]).mid()
    return arb_mat([[(ball(values[i]) * weights[i]).mid()] for i in kept]), J, free


def refine(
    system: System, estimate: Estimate, iterate: Iterate, region: Region, rows_only: bool = False
) -> Iterator[Iterate]:
    """Yield the iterate now and then, and last when it settles or the steps run out.

    With `rows_only`, only the active rows are solved and the multipliers are ignored.
    """
    length = estimate.scales.length
    work = len(iterate.z) ** 3 / 200 + 20 * sum(1 for _ in graph.nodes(system.rests()))
    last = max(25, min(_CHECKPOINTS[-1], int(2e7 / (1 + work))))
    for count in range(1, last + 1):
        r, J, free = scaled_equations(system, estimate, iterate, rows_only)
        if not free:
            yield replace(iterate, error=SETTLED)
            return
        residual = max(abs(entry) for entry in r.entries())
        normal = J.transpose() * J
        damping = (residual / (100 * length)) ** 2 + arb(2) ** -560
        for k in range(len(free)):
            normal[k, k] += damping
        step = normal.solve(J.transpose() * r, nonstop=True, algorithm="approx").entries()
        z = list(iterate.z)
        for (k, unit), change in zip(free.items(), step):
            z[k] = (z[k] - change * unit).mid()
        if not all(value.is_finite() for value in z) or not region.holds(z, leeway=3):
            return
        moved = max(abs(float(change)) for change in step)
        # The factor allows for linear convergence, where much of the way is still to go.
        error = max(30 * max(moved, float(residual)), SETTLED * length)
        iterate = replace(
            iterate, z=z, error=error, residuals=(*iterate.residuals, float(residual))
        )
        # Below this residual the damping would outweigh a singular direction.
        if residual < SETTLED * length or count == last:
            yield iterate
            return
        if count > 12 and float(residual) > 0.9 * min(iterate.residuals[-count:-6]):
            return
        if count in _CHECKPOINTS:
            yield iterate
