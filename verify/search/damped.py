"""Newton's method for small systems that floats cannot refine, densely and at high precision.

The steps are damped by the residual (Levenberg–Marquardt), so they stay quadratic at a regular
solution, however badly conditioned, and still converge where the solution is singular.
"""

from collections.abc import Iterator
from dataclasses import replace

from flint import arb, arb_mat

from verify.expression import graph
from verify.kernel.points.box import balance, in_balls, jacobian
from verify.newton.polish import Region
from verify.scalars.number import ZERO, ball, is_rational
from verify.search.iterate import Iterate

_SETTLED = 1e-80
_CHECKPOINTS = (12, 25, 50, 100, 200, 400)
# In microseconds, roughly.
_WORK = 8e5


class Damped:
    """All runs share one allowance of work."""

    def __init__(self, region: Region) -> None:
        self.region, self._work_left = region, _WORK

    def refine(self, iterate: Iterate, *, rows_only: bool = False) -> Iterator[Iterate]:
        """Yield the iterate now and then, and last when it settles or the work runs out.

        With `rows_only`, only the tight rows are solved and the multipliers are ignored.
        """
        size, length = iterate.system.size, iterate.estimate.scales.length
        equations = [k for k in sorted(iterate.z) if k >= size or not rows_only]
        unknowns = [k for k in sorted(iterate.z) if k < size or not rows_only]
        unknowns = [k for k in unknowns if not is_rational(iterate.z[k])]
        nodes = sum(1 for _ in graph.nodes(iterate.system.rests()))
        work = 300 + len(iterate.z) ** 3 / 8 + 3 * len(iterate.z) ** 2 + 25 * nodes
        last, residuals = min(_CHECKPOINTS[-1], int(self._work_left / work)), []
        for count in range(1, last + 1) if unknowns and last >= 4 else ():
            self._work_left -= work
            residual, step, moved = _step(iterate, equations, unknowns)
            if not all(v.is_finite() for v in moved.values()):
                return
            residuals.append(residual)
            # The factor allows for linear convergence, where much of the way is still to go.
            error = max(30 * max(step, residual), _SETTLED * length)
            history = (*iterate.residuals, residual)
            iterate = replace(iterate.with_values(moved), error=error, residuals=history)
            if not self.region.holds(iterate.x, leeway=3):
                return
            # Below this residual the damping would outweigh a singular direction.
            if residual < _SETTLED * length or count == last:
                yield iterate
                return
            if count > 12 and residual > 0.9 * min(residuals[:-6]):
                return
            if count in _CHECKPOINTS:
                yield iterate


def _step(
    iterate: Iterate, equations: list[int], unknowns: list[int]
) -> tuple[float, float, dict[int, arb]]:
    """The sizes of the residual and the step, in the estimate's scales, and the new unknowns."""
    z, size, scales = iterate.z, iterate.system.size, iterate.estimate.scales
    weights = [*(1 / scales.map).tolist(), *(1 / scales.row).tolist()]
    units = [1.0] * size + scales.multiplier.tolist()
    at, multipliers = in_balls(iterate.system, z, order=2), {i: z[size + i] for i in iterate.tight}
    total, gradients = balance(at, multipliers), {i: at.gradient(i) for i in multipliers}
    values = (total.get(k, ZERO) if k < size else at.g(k - size) for k in equations)
    r = arb_mat([[(ball(value) * weights[k]).mid()] for k, value in zip(equations, values)])
    J = arb_mat(len(equations), len(unknowns))
    for p, row in enumerate(jacobian(at.A(multipliers), gradients, equations, unknowns, {})):
        for q, entry in row.items():
            J[p, q] = (ball(entry) * weights[equations[p]] * units[unknowns[q]]).mid()
    residual = max(abs(entry) for entry in r.entries())
    normal = J.transpose() * J
    for q in range(len(unknowns)):
        normal[q, q] += (residual / (100 * scales.length)) ** 2 + arb(2) ** -560
    step = normal.solve(J.transpose() * r, nonstop=True, algorithm="approx").entries()
    moved = {k: (z[k] - change * units[k]).mid() for k, change in zip(unknowns, step)}
    return float(residual), max(abs(float(change)) for change in step), moved
