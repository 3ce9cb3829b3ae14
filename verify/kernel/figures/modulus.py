"""The SCD regularity modulus: the largest ‖Z(ZᵀAZ)⁻¹Zᵀ‖ over the faces of K."""

from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

from flint import arb, arb_mat

from verify.errors import Undecided
from verify.kernel.prover import Prover
from verify.kernel.regularity import kinks
from verify.kernel.regularity.analysis import DEFINITE, Analysis
from verify.kernel.regularity.critical_cone import Face
from verify.linear.sparse import Matrix, symmetric_part
from verify.scalars.number import ONE, ball
from verify.scalars.precision import working_precision

Bracket = tuple[float | None, float | None]
# The work allowed for listing faces.
_WORK = 3e7
# Where the faces cannot all be listed, this many serve for a lower bound.
_SAMPLED = 32
_MAX_PRECISION = 2**15
_TINY = 1e-300


def bracket(prover: Prover, of: Callable[[Analysis], Bracket] | None = None) -> Bracket | None:
    """Over all the patterns that may be the true one. `of` may estimate that of a pattern."""
    analysis, active, of = prover.analysis, prover.analysis.active, of or modulus
    if active.entangled or active.floating or not kinks.is_met(analysis, []):
        return None
    lower, upper = of(analysis)
    if lower is None or not prover.point.unclear:
        return None if lower is None else (lower, upper)
    if analysis.linear.kinks or active.dependencies:
        # Only with independent rows does the main pattern have the faces of all the others.
        upper = None
        with suppress(Undecided):
            uppers = [of(pattern)[1] for pattern in prover.patterns.every()]
            upper = None if None in uppers else max(filter(None, uppers), default=0)
    # The face that sets the lower bound may belong to a pattern that is not the true one.
    return 0.0, upper


def if_regular(prover: Prover) -> Bracket | None:
    is_proved = prover.point.evidence != "numerical"
    return bracket(prover) if is_proved and prover.holds("scd_regularity") else None


def is_set_by_largest_face(analysis: Analysis) -> bool:
    is_definite = analysis.stable_by_shortcut == DEFINITE
    return analysis.face_count == 1 or (is_definite and analysis.is_symmetric)


def modulus(analysis: Analysis) -> Bracket:
    """A lower and an upper bound. K must be regular."""
    faces, is_definite = analysis.face_count, analysis.stable_by_shortcut == DEFINITE
    largest_decides = is_set_by_largest_face(analysis)

    determinants, cone, n = analysis.determinants, analysis.cone, analysis.system.n
    largest = Face([], [{k: ONE} for k in range(len(cone.edges))])
    W = [{j: a for j, a in z.items() if j < n} for z in determinants.basis]
    listed = max(1, int(_WORK / (20 + n) ** 3))
    is_complete = largest_decides or (faces is not None and faces <= listed)
    others = (
        []
        if largest_decides or faces is None
        else islice(cone.faces(), listed if is_complete else min(listed, _SAMPLED))
    )
    try:
        met = (face for face in others if kinks.is_met(analysis, face.tight))
        bases = map(determinants.coordinates, (largest, *met))
        norms = [_norm(determinants.H, W, Z, n) for Z in bases]
    except Undecided:
        return None, None
    lower = max(low for low, _ in norms)
    if is_complete:
        return lower, max(high for _, high in norms)
    if is_definite:
        # On every face, ‖(ZᵀAZ)⁻¹‖ is at most that of the symmetric part on the whole span.
        return lower, _norm(
            symmetric_part(determinants.H), W, determinants.coordinates(largest), n
        )[1]
    return lower, None


def _norm(H: Matrix, W: Matrix, Z: Matrix, n: int) -> tuple[float, float]:
    import numpy as np

    if not Z:
        return 0.0, 0.0
    precision = 128
    while precision <= _MAX_PRECISION:
        with working_precision(precision):
            basis = _balls(Z, len(H))
            shown = basis * _balls(W, n)
            solved = (basis * _balls(H, len(H)) * basis.transpose()).solve(shown, nonstop=True)
            inverse = shown.transpose() * solved
        entries = inverse.entries()
        # Entries are divided by the largest, since they may lie beyond the range of floats.
        scale = max(map(arb.abs_upper, entries))
        if scale == 0:
            return 0.0, 0.0
        middle = np.array([*map(float, (inverse * (1 / scale)).entries())]).reshape(n, n)
        error = n * float(max(map(arb.rad, entries)) / scale)
        if np.isfinite(middle).all() and error <= 1e-11:
            return _in_floats(*_norm_bounds(inverse, np.linalg.svd(middle)[2].T))
        precision *= 4
    raise Undecided("the modulus needs more precision")


def _norm_bounds(M: arb_mat, right_vectors: Any) -> tuple[arb, arb]:
    """Bounds on ‖M‖₂ that hold for any V, and are tight if V has M's right singular vectors.

    The first column v gives ‖M‖ >= ‖Mv‖/‖v‖. And ‖M‖² <= λmax(VᵀMᵀMV)/λmin(VᵀV), in which both
    matrices are nearly diagonal, so that Gershgorin's discs bound their eigenvalues closely.
    """
    with working_precision(128):
        V = arb_mat(right_vectors.tolist())
        MV = M * V
        stretched, gram = (MV.transpose() * MV).tolist(), (V.transpose() * V).tolist()
        largest = max(sum(map(arb.abs_upper, row), arb(0)).upper() for row in stretched)
        least = min((2 * row[i] - sum(map(abs, row))).lower() for i, row in enumerate(gram))
        if not least > 0:
            raise Undecided("the singular vectors for the modulus are not independent")
        lower = (stretched[0][0] / gram[0][0]).nonnegative_part().sqrt()
        return lower.lower(), (largest / least).sqrt().upper()


def _in_floats(lower: arb, upper: arb) -> tuple[float, float]:
    """To within an ulp, so results widen them. A float of either may underflow or overflow."""
    if upper < _TINY:
        return 0.0, 2 * _TINY
    low = min(float(lower), 1 / _TINY) if lower > _TINY else 0.0
    return low, float(upper)


def _balls(rows: Matrix, width: int) -> arb_mat:
    matrix = arb_mat(len(rows), width)
    for i, row in enumerate(rows):
        for j, value in row.items():
            matrix[i, j] = ball(value)
    return matrix
