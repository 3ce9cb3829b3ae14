"""An estimate of the modulus for a large sparse A, by power iteration."""

from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.kernel.figures.modulus import Bracket, is_set_by_largest_face
from verify.kernel.regularity.analysis import DEFINITE, Analysis
from verify.linear.bounds.bounded import Bounded, rescaled
from verify.linear.guesses.arrays import to_csr
from verify.linear.guesses.lu import sparse_lu
from verify.linear.sparse import Matrix

# In unknowns. Beyond this, the dense matrices of a proof take too long for an audit.
_MAX_DENSE = 150


def inverse_norm(A: Any, held: Matrix, n: int) -> float | None:
    """From below, on the first n unknowns, for a basis Z of the kernel of the held rows.

    None if floats cannot be trusted with it.
    """
    rows, is_free = Bounded.of(held, A.shape[0]).without_bounds()
    lengths = np.sqrt(rows.middle.power(2).sum(axis=1))
    E = rescaled(1 / lengths[lengths > 0], rows.middle[lengths > 0])
    A, is_shown = A[is_free][:, is_free], np.flatnonzero(is_free) < n
    if not is_shown.any():
        return 0.0
    scale, (count, size) = float(abs(A).sum(axis=1).max()) or 1.0, E.shape
    # The corner lets the rows be dependent.
    matrix = sp.block_array([[A / scale, E.T], [E, -1e-15 * sp.eye_array(count)]], format="csc")
    if (factors := sparse_lu(matrix)) is None:
        return None
    v = np.random.default_rng(0).standard_normal(size)
    for how in "NT" * 20:
        shown = v * is_shown
        v = factors.solve(np.append(shown / np.linalg.norm(shown), np.zeros(count)), how)[:size]
        if not 1e-12 < (norm := float(np.linalg.norm(v * is_shown))) < 1e12:
            return None
    return norm / scale if np.linalg.norm(E @ v) <= 1e-10 * norm else None


def is_estimated(analysis: Analysis) -> bool:
    """Whether the bracket comes from floating point, without proof."""
    # The unknowns of a cone's chart are dense in its arguments.
    size = analysis.system.size if analysis.system.cones else analysis.system.n
    return analysis.point.evidence == "numerical" or size > _MAX_DENSE


@np.errstate(all="ignore")
def estimated(analysis: Analysis) -> Bracket:
    """Forty steps of power iteration come within a third of a norm but for a negligible chance."""
    largest_decides = is_set_by_largest_face(analysis)
    is_definite = analysis.stable_by_shortcut == DEFINITE

    linear, n = analysis.linear, analysis.system.n
    A = to_csr(linear.A, len(linear.A))
    held = linear.held
    if len(held) == len(linear.A) and not analysis.active.dependencies:
        return 0.0, 0.0
    lower = upper = inverse_norm(A, held, n)
    if not largest_decides:
        upper = inverse_norm((A + A.T) / 2, held, n) if is_definite else None
    return lower and lower * 0.99, upper and upper * 1.5
