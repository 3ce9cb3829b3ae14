"""Conic programs in floating point, by Clarabel. They propose and never decide."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, Literal, NamedTuple

import clarabel
import numpy as np
from scipy import sparse as sp

from verify.convex.self_dual import Cone
from verify.convex.semidefinite import Semidefinite

Status = Literal["solved", "infeasible", "unbounded", "stalled"]
_STATUSES: dict[str, Status] = {
    "Solved": "solved",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
}
# With its own shift of the diagonal, which is the first, dependent equations can stop Clarabel
# within its early iterations.
_SHIFTS, _EARLY = (1e-8, 1e-5), 4


class Proposal(NamedTuple):
    """Px + q = Σ Jᵀ(weights·s) over the equalities, whose `multipliers` are free, and the cones.
    A solver that can tell gives the `ranks` of the cones' points."""

    status: Status
    x: Any
    multipliers: Any
    s: list[Any]
    iterations: int
    ranks: Sequence[int] = ()


def minimise(
    P: Any, q: Any, J: Any, c: Any, cones: Sequence[Cone], tolerance: float = 1e-11
) -> Proposal:
    """xᵀPx/2 + q·x, where Jx + c is some zeros and then a point of each cone."""
    equalities = len(c) - sum(cone.size for cone in cones)
    starts = np.cumsum([equalities, *(cone.size for cone in cones)]).tolist()
    theirs, order = [clarabel.ZeroConeT(equalities)] if equalities else [], [*range(equalities)]
    for is_scalar, group in groupby(zip(cones, starts), key=lambda pair: pair[0].size == 1):
        members = list(group)
        if is_scalar:
            theirs.append(clarabel.NonnegativeConeT(len(members)))
            order += [start for _, start in members]
        for cone, start in () if is_scalar else members:
            their, coordinates = _theirs(cone)
            theirs.append(their)
            order += [start + k for k in coordinates]
    roots = np.sqrt([1] * equalities + [weight for cone in cones for weight in cone.weights])
    A = -sp.csr_array(sp.diags_array(roots) @ J)[order]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.chordal_decomposition_enable = False, 1, False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    upper, b = sp.csc_matrix(sp.triu(P)), (roots * c)[order]
    for settings.static_regularization_constant in _SHIFTS:
        found = clarabel.DefaultSolver(upper, q, sp.csc_matrix(A), b, theirs, settings).solve()
        if found.iterations > _EARLY or _status(found) != "stalled":
            break
    s = np.zeros(len(c))
    s[order] = found.z
    multipliers, *parts = np.split(s / roots, starts)[:-1]
    return Proposal(_status(found), np.array(found.x), multipliers, parts, found.iterations)


def _status(found: Any) -> Status:
    return _STATUSES.get(str(found.status).removeprefix("Almost"), "stalled")


def _theirs(cone: Cone) -> tuple[Any, list[int]]:
    """Clarabel's cone, and our coordinates in its order."""
    if not isinstance(cone, Semidefinite):
        return clarabel.SecondOrderConeT(cone.size), list(range(cone.size))
    order = sorted(range(cone.size), key=lambda k: cone.cells[k][::-1])
    return clarabel.PSDTriangleConeT(cone.order), order
