"""Exact solutions of linear semidefinite programs whose matrices have rational kernels.

That is usual where a relaxation is tight. The solutions then fill an open part of an affine set,
and a point of that set takes only linear algebra, however singular Newton's method is there.
"""

from contextlib import suppress

from verify.convex.semidefinite import Semidefinite
from verify.errors import NotSmooth, Undecided
from verify.linear.budget import Budget
from verify.linear.exact.elimination import CONSTANT, Echelon
from verify.linear.guesses.factoring import largest
from verify.linear.sparse import Matrix, Vector, combination, dense, sparse
from verify.model.blocks import Position
from verify.model.charts import in_floats
from verify.model.function import Function
from verify.model.system import System
from verify.newton.active_set import Estimate
from verify.scalars.number import ONE, Scalar
from verify.scalars.recognition import as_rational, tidy

# The error of an entry of a kernel's basis, and how far rounding may move a free variable.
_ERROR, _MOVE = 1e-9, 1e-7
_WORK = 1e8


def on_rational_kernels(estimate: Estimate) -> list[Scalar] | None:
    """The user's variables, for an estimate on a chart that `is_linear_semidefinite`."""
    system, x = estimate.sample.floats.system, estimate.x.tolist()
    equations = [_affine(system.rows[i].g) for i in _scalar_rows(system) if estimate.active[i]]
    with suppress(NotSmooth, Undecided):
        for position in system.cones:
            if (own := _keeping_kernel(position, x)) is None:
                return None
            equations += own
        if (echelon := Echelon(equations, budget=Budget(_WORK))).consistent:
            move = _MOVE * (1 + largest(estimate.x[: system.n]))
            free: Vector = {j: tidy(value, move) for j, value in enumerate(x[: system.n])}
            return dense(echelon.complete(free | {CONSTANT: ONE}), system.n)
    return None


def is_linear_semidefinite(chart: System) -> bool:
    """Whether it is the chart of a linear semidefinite program with rational data."""
    if not (chart.cones and chart.objective and not chart.F):
        return False
    functions = [chart.objective, *(chart.rows[i].g for i in _scalar_rows(chart))]
    functions += [f for position in chart.cones for f in position.block.args]
    return (
        chart.size == chart.n + sum(len(position.unknowns) for position in chart.cones)
        and all(isinstance(position.block.cone, Semidefinite) for position in chart.cones)
        and not any(f.Q or f.rest for f in functions)
    )


def _scalar_rows(chart: System) -> list[int]:
    return sorted(set(range(len(chart.rows))).difference(*(p.rows for p in chart.cones)))


def _affine(f: Function) -> Vector:
    return sparse(f.linear | {CONSTANT: f.constant})


def _keeping_kernel(position: Position, x: list[float]) -> Matrix | None:
    """The equations YV = 0, if the basis V of the kernel at x seems to be rational."""
    block, cone = position.block, position.block.cone
    assert isinstance(cone, Semidefinite)
    basis = []
    for column in cone.kernel(position.stratum, in_floats(block, x)).T.tolist():
        entries = [as_rational(value, _ERROR) for value in column]
        if None in entries:
            return None
        basis.append(sparse([entry for entry in entries if entry is not None]))
    Y: list[dict[int, Vector]] = [{} for _ in range(cone.order)]
    for (i, j), f in zip(cone.cells, block.args):
        Y[i][j] = Y[j][i] = _affine(f)
    return [combination(v, row) for v in basis for row in Y]
