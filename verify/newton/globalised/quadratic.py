"""Affine systems with a monotone map, as convex quadratic programs for Clarabel."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.convex import clarabel_programs
from verify.convex.semidefinite import HALF_LINE
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import blocks, diagonal, largest
from verify.model.floats import Sample
from verify.newton.active_set import Estimate
from verify.newton.globalised.space import Iterates, Space, Stalled

_BOXES = (1e2, 1e5)


def _minimise(P: Any, c: Floats, J: Any, b: Floats, is_equality: Any) -> tuple[Floats, Floats]:
    """½xᵀPx + cᵀx subject to Jx <= b, with equality where marked: x and its multipliers."""
    order, cones = np.argsort(~is_equality, kind="stable"), [HALF_LINE] * int((~is_equality).sum())
    # Rarely reached, but each further digit tells more active rows from inactive ones.
    found = clarabel_programs.minimise(P, c, -J[order], b[order], cones, tolerance=1e-13)
    if found.status in ("infeasible", "unbounded"):
        raise Stalled("the problem appears to be infeasible or unbounded")
    return found.x, np.append(found.multipliers, found.s)[np.argsort(order)]


def _solve(A: Any, c: Floats, J: Any, b: Floats, is_equality: Any) -> tuple[Floats, Floats]:
    """0 ∈ Ax + c + N(x) on Jx <= b: x and its multipliers."""
    if (A != A.T).nnz == 0:
        return _minimise(A, c, J, b, is_equality)
    # Minimise the gap νᵀ(b − Jx), which is xᵀAx + cᵀx + bᵀν where Ax + c + Jᵀν = 0.
    n, m = len(c), len(b)
    nothing, signed = diagonal(np.zeros(m)), n + np.flatnonzero(~is_equality)
    rows = [blocks(A, J.T, J, nothing), -diagonal(np.ones(n + m))[signed]]
    z, _ = _minimise(
        sp.block_diag([A + A.T, nothing]),
        np.concatenate([c, b]),
        sp.vstack(rows, format="csr"),
        np.concatenate([-c, b, np.zeros(len(signed))]),
        np.concatenate([np.ones(n, bool), is_equality, np.zeros(len(signed), bool)]),
    )
    return z[:n], z[n:]


def interior_point(space: Space, start: Sample) -> Iterates:
    n, m, is_equality = space.size, space.count, space.is_equality
    origin = space.floats.at(np.zeros(n))
    A, c, J, b = start.A(np.zeros(m)), origin.F, origin.J, -origin.g
    x, multipliers = _solve(A, c, J, b, is_equality)
    # The method heads for the middle of the solutions. If they are unbounded, that is far enough
    # out to lose digits, so a solution in a box comes first.
    for width in (size * (1 + largest(start.x)) for size in _BOXES):
        if not 10 * width < largest(x):
            break
        box = diagonal(np.ones(n))
        with suppress(Stalled):
            near, forces = _solve(
                A,
                c,
                sp.vstack([J, box, -box], format="csr"),
                np.concatenate([b, np.full(2 * n, width)]),
                np.concatenate([is_equality, np.zeros(2 * n, bool)]),
            )
            if largest(forces[m:]) <= 1e-6 * largest(c) and (sample := space.at(near)):
                yield Estimate(sample, forces[:m]), True
    if sample := space.at(x):
        yield Estimate(sample, multipliers), True
    raise Stalled("the problem is too ill-conditioned for the tolerance")
