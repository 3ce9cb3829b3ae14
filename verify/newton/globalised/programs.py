"""What linear and mixed-integer programs (HiGHS) can tell about a system's affine parts."""

from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.linear.bounds.bounded import equilibrate, rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import blocks, diagonal, largest
from verify.model.floats import Sample
from verify.newton.active_set import Estimate
from verify.newton.globalised.space import Iterates, Space, Stalled

_INFEASIBLE = 2


def _program(cost: Floats, rows: tuple[Any, Any, Any], bounds: Any, integral: Any = None) -> Any:
    from scipy.optimize import Bounds, milp

    # Any positive value will do, so the gap is wide. A limit on nodes keeps runs repeatable.
    options = {"mip_rel_gap": 100, "node_limit": 5000}
    return milp(
        cost, constraints=rows, bounds=Bounds(*bounds), integrality=integral, options=options
    )


def _is_empty(matrix: Any, constant: Floats, is_equality: Any, lower: Floats) -> bool:
    """Whether no z >= lower has matrix·z + constant <= 0, with equality where marked."""
    left, right = equilibrate(matrix)
    limit = -left * constant
    limit /= np.clip(largest(limit), 1e-300, 1)
    rows = rescaled(left, matrix, right), np.where(is_equality, limit, -np.inf), limit
    return bool(_program(np.zeros(len(right)), rows, (lower, np.inf)).status == _INFEASIBLE)


def obstacle(space: Space, sample: Sample, minimises: bool) -> str | None:
    """A reason why there is no solution, if the affine parts give one."""
    affine = np.array([row.g.degree <= 1 for row in space.system.rows], bool)
    J, g, free = sample.J, sample.g - sample.J @ sample.x, np.full(space.size, -np.inf)
    if space.system.is_affine:
        sample = space.floats.at(0 * sample.x)
        g = sample.g
    if affine.any() and _is_empty(J[affine], g[affine], space.is_equality[affine], free):
        return "the constraints are infeasible"
    if space.system.is_affine and _is_empty(
        blocks(sample.A(0 * g), J.T, J, diagonal(0 * g)),
        np.concatenate([sample.F, g]),
        np.concatenate([np.ones(space.size, bool), space.is_equality]),
        np.concatenate([free, np.where(space.is_equality, -np.inf, 0)]),
    ):
        if minimises:
            return "the objective is unbounded"
        return "there is no solution: the equations are infeasible even without complementarity"
    return None


def search_faces(space: Space, start: Sample) -> Iterates:
    """Branch on which rows are active, in an affine system.

    With (x, ν) = z/α, every solution fits in the unit box for some α > 0. So the unknowns are z,
    α, which is maximised, and a binary b for each inequality, with ν <= b and slack <= 1 − b.
    """
    n, m, pairs = space.size, space.count, np.flatnonzero(~space.is_equality)
    origin = Estimate.bare(space.floats.at(0 * start.x))
    J, (left, right), k = origin.sample.J, space.scales(origin), len(pairs)
    constant = left * np.concatenate([origin.sample.F, origin.sample.g])
    size = largest(constant) or 1.0
    matrix = rescaled(left, blocks(origin.A, J.T, J, diagonal(np.zeros(m))), right)
    values = sp.hstack([matrix, constant[:, None] / size], format="csr")
    ν, b = diagonal(np.ones(n + m + 1))[n + pairs], diagonal(np.ones(k))
    rows = sp.block_array([[values, None], [ν, -b], [-values[n + pairs], b]])
    low, high = np.zeros(n + m + 2 * k), np.repeat([0.0, 1.0], [n + m + k, k])
    low[n + pairs] = low[n + m :] = -np.inf
    lower = np.concatenate([np.full(n + m, -np.inf), np.zeros(1 + k)])
    lower[n + pairs] = 0
    upper, cost = np.repeat([np.inf, 1.0], [n + m, 1 + k]), np.zeros(n + m + 1 + k)
    cost[n + m], lower[n + m] = -1, 1e-4
    found = _program(cost, (rows, low, high), (lower, upper), np.arange(len(cost)) > n + m)
    if found.x is not None:
        z = right * found.x[: n + m] * size / found.x[n + m]
        if sample := space.at(z[:n]):
            yield Estimate(sample, z[n:]), True
    if found.status == _INFEASIBLE:
        raise Stalled("there appears to be no solution: a search of the faces found none")
    raise Stalled("no solution was found, even by a limited search of the faces")
