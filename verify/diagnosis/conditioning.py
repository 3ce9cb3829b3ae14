"""Rows that are nearly dependent, and variables that the objective barely determines.

Both are measured after scaling, so that units alone cause neither. Nothing here is a proof.
"""

from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.linalg import qr

from verify.diagnosis.inputs import inputs, preference
from verify.errors import Undecided
from verify.linear.bounds.bounded import equilibrate, rescaled
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.dependent_columns import damping, orthonormal_basis
from verify.linear.guesses.factoring import row_sizes
from verify.linear.guesses.ranks import ZERO, Row
from verify.model.floats import FloatSystem
from verify.numerical.fragility import FRAGILE

_MAX_SETS, _PEELINGS = 24, 50
_MAX_FREE, _MAX_DENSE = 600, 5e5


def _levelled(J: Any, units: Floats) -> tuple[Any, Floats, Floats]:
    """An equilibrated matrix, and the factors of its rows and columns. Equilibration has many
    answers, and from natural units it finds the same one whatever the user's are."""
    sizes = row_sizes(J, units)
    first = 1 / np.where(sizes > 0, sizes, 1)
    rows, columns = equilibrate(rescaled(first, J, units))
    return rescaled(first * rows, J, units * columns), first * rows, units * columns


def nearly_dependent(J: Any, units: Floats, may_be_dependent: bool) -> list[Row]:
    """Weights with which rows all but cancel. If some rows may cancel outright, then so do those
    whose margin is below rounding error, and they are left out."""
    M, factors, _ = _levelled(J, units)
    M.eliminate_zeros()
    # A bound cancels whatever the other rows leave in its column, so it comes back at the end.
    bounds = np.flatnonzero(np.diff(M.indptr) == 1)
    fixed, first = np.unique(M.indices[M.indptr[bounds]], return_index=True)
    general = np.setdiff1d(np.arange(M.shape[0]), bounds)
    rest = M[general][:, np.setdiff1d(np.arange(M.shape[1]), fixed)]
    rows, found = _entangled(rest), []
    for relation in _nearly_null(rest[rows], may_be_dependent) if rows else ():
        w = np.zeros(M.shape[0])
        w[general[rows]] = relation
        w[bounds[first]] = -(w @ M)[fixed] / M[bounds[first]].sum(axis=1)
        members = np.flatnonzero(abs(w) > 1e-3 * abs(w).max()).tolist()
        found.append({i: w[i] * factors[i] for i in members})
    return found


def _nearly_null(rows: Any, may_be_dependent: bool) -> list[Floats]:
    M = sp.csr_array(rows[:, np.unique(rows.indices)].T)
    count = rows.shape[0]
    basis = np.eye(count) if count <= _MAX_SETS else _candidates(M, may_be_dependent)
    if not basis.size:
        return []
    _, margins, mixes = np.linalg.svd(np.linalg.qr(M @ basis, mode="r"))
    margins = np.append(margins, np.zeros(len(mixes) - len(margins)))
    return _separated(basis @ mixes[(margins < FRAGILE) & (margins >= ZERO * may_be_dependent)].T)


def _candidates(M: Any, may_be_dependent: bool) -> Floats:
    """An orthonormal basis near the directions that M all but annuls, by subspace iteration."""
    V = np.random.default_rng(0).standard_normal((M.shape[1], _MAX_SETS))
    small, zero = damping(M, FRAGILE), may_be_dependent and damping(M, ZERO)
    for _ in range(3):
        V = small(V)
        V = V - zero(V) if zero else V
    basis, shares, _ = np.linalg.svd(V, full_matrices=False)
    return np.asarray(basis[:, shares > 1e-3])


def _entangled(M: Any) -> list[int]:
    """A row that has a variable to itself, with a fair coefficient, is clear of the others."""
    is_left, sizes = np.diff(M.indptr) > 0, abs(M)
    present, fair = (sizes > 0).astype(float), (sizes > 1e-2).astype(float)
    for _ in range(_PEELINGS):
        is_clear = is_left & (fair @ (is_left @ present == 1) > 0)
        if not is_clear.any():
            break
        is_left &= ~is_clear
    return list(np.flatnonzero(is_left).tolist())


def _separated(basis: Floats) -> list[Floats]:
    """Vectors of the same span, each of which has an entry that the others lack."""
    if not basis.size:
        return []
    pivots = np.sort(qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    return list(np.linalg.solve(basis[pivots].T, basis.T))


def poorly_determined(floats: FloatSystem, A: Any, J: Any, units: Floats, flat: int) -> list[int]:
    """The unknowns of the directions that J allows and along which A barely curves. The `flat`
    directions, which do not curve at all, are left out."""
    is_bound = np.diff(J.indptr) == 1
    free = np.setdiff1d(np.arange(len(units)), J[is_bound].indices)
    A, J = rescaled(units, sp.csr_array(A + A.T) / 2, units)[free][:, free], J[~is_bound][:, free]
    if not A.nnz:
        return []
    count = len(free) - J.shape[0]
    if count > _MAX_FREE or count * len(free) > _MAX_DENSE:
        raise Undecided("there are too many free variables to compare their curvatures")
    Z, chosen = _in_inputs(J, units[free], preference(floats)[free])
    H = Z.T @ (A @ Z)
    # Scaled by the curvature that its variables have one by one, H is the same in any units.
    own = np.sqrt(np.maximum(np.abs(H.diagonal()), np.abs(A.diagonal()) @ Z**2))
    own[own == 0] = np.inf
    curvatures, mixes = np.linalg.eigh(H / np.outer(own, own))
    is_poor = np.zeros(len(free), bool)
    for k in np.argsort(np.abs(curvatures))[flat:]:
        if not -1e-14 < curvatures[k] < FRAGILE or not (u := Z @ (mixes[:, k] / own)).any():
            continue
        moves = np.abs(u) / np.abs(u).max()
        # A poor choice of inputs, such as a trajectory's states, makes any Hessian look singular.
        if J.nnz and curvatures[k] / np.abs(u).max() ** 2 > 10 * FRAGILE * abs(A.diagonal()).sum():
            continue
        is_moved = moves > 0.1
        is_moved[chosen] = np.abs(mixes[:, k]) > 0.05 * np.abs(mixes[:, k]).max()
        is_poor |= is_moved
    return list(free[is_poor].tolist())


def _in_inputs(J: Any, units: Floats, weights: Floats) -> tuple[Floats, list[int]]:
    """In natural units, the direction in which each input moves while the other inputs stay."""
    if not J.nnz:
        return np.eye(len(units)), [*range(len(units))]
    M, _, columns = _levelled(J, units)
    basis = (
        orthonormal_basis(M, 100 * ZERO, max(M.shape[1] - M.shape[0], 12))
        * (columns / units)[:, None]
    )
    if not basis.size:
        return basis, []
    basis = np.linalg.qr(basis)[0]
    chosen = inputs(basis, weights)
    Z = np.linalg.solve(basis[chosen].T, basis.T).T
    return np.where(abs(Z) > 1e-10 * abs(Z).max(axis=0), Z, 0.0), chosen
