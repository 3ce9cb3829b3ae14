"""Sparse floating-point tests for large models. Each returns the margin by which it passed, as a
phrase, or nothing; a test that does not pass decides nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb
from scipy import sparse as sp
from scipy.sparse.linalg import splu

from verify.arithmetic.sparse import Matrix
from verify.model.floats import Floats, to_csr

# A row or column with more entries than this would fill a product of matrices.
_DENSE = 500


def independent(gradients: Matrix, size: int) -> str:
    J, is_free = _without_bounds(gradients, size)
    if J.shape[0] + int((~is_free).sum()) != len(gradients):
        return ""
    # What the bounds leave of a row must be more than its error.
    left = [{j: a for j, a in row.items() if is_free[j]} or row for row in gradients]
    J = J[:, np.flatnonzero(np.diff(sp.csc_array(J).indptr) <= _DENSE)]
    spread = max((_spread([row]) for row in left), default=0)
    for least in (1e-3, 1e-6):
        if least > 10 * spread and _is_definite(J @ J.T - least**2 * sp.eye_array(J.shape[0])):
            return f"the scaled gradients have no singular value below {least:.0e}"
    return ""


def inverse_norm(A: Any, held: Matrix, n: int) -> float | None:
    """‖Z(ZᵀAZ)⁻¹Zᵀ‖ on the first n unknowns, from below. The rows must be clearly independent."""
    E, is_free = _without_bounds(held, A.shape[0])
    A, is_shown = A[is_free][:, is_free], np.flatnonzero(is_free) < n
    if not is_shown.any() or A.shape[0] == E.shape[0]:
        return 0.0
    scale, size = _norm(A), A.shape[0]
    try:
        factors = splu(sp.block_array([[A / scale, E.T], [E, None]], format="csc"))
    except RuntimeError:
        return None

    def apply(v: Floats, how: str) -> Floats:
        solution: Floats = factors.solve(np.append(v, np.zeros(E.shape[0])), how)[:size]
        return solution * is_shown

    norm = _power_iteration(apply, np.random.default_rng(0).standard_normal(size) * is_shown)
    return norm / scale if 1e-12 < norm < 1e12 else None


def _power_iteration(apply: Callable[[Floats, str], Floats], v: Floats) -> float:
    norm = 0.0
    for how in "NT" * 20:
        v = apply(v / np.linalg.norm(v), how)
        if not (norm := float(np.linalg.norm(v))) > 0:
            break
    return norm


def _without_bounds(rows: Matrix, size: int) -> tuple[Any, Any]:
    """The general rows, scaled to norm 1, on the unknowns that no bound fixes."""
    J = to_csr(rows, size)
    J.eliminate_zeros()
    is_bound = np.diff(J.indptr) == 1
    is_free = np.ones(size, bool)
    is_free[J[is_bound].indices] = False
    J = J[~is_bound][:, is_free]
    lengths = np.sqrt(J.multiply(J).sum(axis=1))
    return sp.csr_array(sp.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ J), is_free


def _spread(rows: Matrix) -> float:
    """How much the entries can vary over the point's error, relative to the norm of the matrix."""
    radii = (sum(float(a.rad()) for a in row.values() if isinstance(a, arb)) for row in rows)
    if not (radius := max(radii, default=0.0)):
        return 0.0
    norm = max(sum(abs(float(a)) for a in row.values()) for row in rows)
    return radius / norm if norm else np.inf


def _norm(A: Any) -> float:
    return float(abs(A).sum(axis=1).max(initial=0)) or 1.0


def _is_definite(S: Any) -> bool:
    """By elimination on the diagonal alone, which is as stable as Cholesky's if it succeeds."""
    if not S.shape[0]:
        return True
    try:
        factors = splu(
            sp.csc_array(S), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
