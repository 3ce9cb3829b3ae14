"""Convex quadratic and linear programs, by Clarabel's interior-point method."""

import clarabel
import numpy as np
from scipy import sparse as sp

from verify.model.floats import Sample
from verify.newton.globalised.space import Iterates, Point, Space, Stalled


def interior_point(space: Space, start: Sample) -> Iterates:
    origin = space.floats.at(np.zeros(space.size))
    order = np.argsort(~space.is_equality, kind="stable")
    equalities = int(space.is_equality.sum())
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(space.count - equalities)]
    P = sp.csc_matrix(sp.triu(start.A(np.zeros(space.count))))
    J = sp.csc_matrix(origin.J[order])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    # Rarely reached, but each further digit tells more active rows from inactive ones.
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-13
    solution = clarabel.DefaultSolver(P, origin.F, J, -origin.g[order], cones, settings).solve()
    sample = space.at(np.array(solution.x))
    if sample and "Infeasible" not in str(solution.status):
        multipliers = np.empty(space.count)
        multipliers[order] = solution.z
        yield Point(sample, multipliers), True
    raise Stalled("the quadratic program is too ill-conditioned for the tolerance")
