"""The solution that a given point stands for."""

from collections.abc import Sequence
from typing import Any

from verify.errors import InputError
from verify.formats.loading import as_point
from verify.kernel.branches.pieces import Account
from verify.model.lifting import smooth_part
from verify.model.problem import Problem
from verify.scalars.number import Scalar
from verify.search.branches import locate

RADIUS = 1e-4


def proved_solution(problem: Problem, point: Any) -> tuple[Account, Sequence[Scalar]]:
    """An exact or enclosed solution, and the given point. With none, the problem is solved."""
    smooth_part(problem)  # refuses integers and pairs
    located = locate(problem, as_point(problem, point), RADIUS)
    why = f": {located.doubt}" if located.doubt else ""
    if located.point is None or located.point.multipliers is None:
        raise InputError(f"the point is not a solution, and none was found near it{why}")
    if located.point.evidence == "numerical":
        raise InputError(f"the solution near the point could not be proved{why}")
    assert located.account
    return located.account, located.origin
