"""Warnings that a proved verdict hangs on digits which the user's data may not have.

Each margin is measured against the terms of its own row or equation, entry by entry, so that
neither the units of a model nor one large variable raises a warning.
"""

from itertools import compress, islice
from typing import Any

import numpy as np

from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import listing
from verify.linear.bounds.bounded import equilibrate
from verify.linear.sparse import Matrix, Vector
from verify.minors.question import subsets_by_size
from verify.scalars.number import ball, brief, to_float

# Data typed to six digits, such as 0.333333, can move a relative margin by about this much.
FRAGILE = 1e-5
_ROUNDING = 1e-12
_MAX_DENSE = 600
_MAX_FACES = 16


@np.errstate(all="ignore")
def fragile_margins(analysis: Analysis, modulus: float | None) -> list[str]:
    point = analysis.point
    if point.evidence == "numerical":
        return []
    sizes = [size * (size > _ROUNDING) for size in map(abs, map(to_float, point.x))]
    # A variable at zero has no size of its own, so it takes the model's, up to 1.
    least = min(max(sizes[: point.system.n]), 1) or 1
    sizes = [size or least for size in sizes]
    warnings = [
        _small_slacks(analysis, sizes),
        _small_multipliers(analysis, sizes),
        _nearly_singular(analysis, modulus or 0),
    ]
    return [f"Fragile: {warning}." for warning in warnings if warning]


def _terms(row: Vector, sizes: list[float]) -> float:
    return sum(abs(to_float(a)) * sizes[j] for j, a in row.items())


def _small_slacks(analysis: Analysis, sizes: list[float]) -> str:
    point, tight = analysis.point, set(analysis.active.tight)
    # Between opposite bounds that all but meet, it does not matter which is active.
    small, held = {}, {_side(gradient, 1) for gradient in point.gradients.values()} - {None}
    for i in (i for i in range(len(point.system.rows)) if i not in tight):
        gradient, slack = point.at.gradient(i), -point.at.g(i)
        if to_float(slack) <= FRAGILE * _terms(gradient, sizes) and _side(gradient, -1) not in held:
            small[i] = slack
    return _about_rows("slack", small, analysis, "active")


def _side(gradient: Vector, turn: int) -> tuple[int, bool] | None:
    """For a bound, its variable and whether it is an upper one. A `turn` of −1 gives the other."""
    if len(gradient) != 1:
        return None
    ((j, slope),) = gradient.items()
    return j, turn * to_float(slope) > 0


def _small_multipliers(analysis: Analysis, sizes: list[float]) -> str:
    """Those whose force is negligible in every equation that it enters."""
    point, active = analysis.point, analysis.active
    signed = [i for i in active.strong if not active.rows[i].is_equality and point.gradients[i]]
    if not signed or active.multiplier_freedom:
        return ""
    forces: dict[int, Any] = {
        i: {j: abs(to_float(weight) * to_float(a)) for j, a in point.gradients[i].items()}
        for i, weight in active.multipliers.items()
    }
    terms = [_terms(row, sizes) for row in analysis.linear.A]
    for pushes in (point.at.F, *forces.values()):
        for j, push in pushes.items():
            terms[j] += abs(to_float(push))
    small = {
        i: active.multipliers[i]
        for i in signed
        if i in forces and all(force <= FRAGILE * terms[j] for j, force in forces[i].items())
    }
    return _about_rows("multiplier", small, analysis, "weakly active")


def _nearly_singular(analysis: Analysis, modulus: float) -> str:
    """1/ρ(|K⁻¹||K|) estimates the least relative change of entries that makes K singular (Rump)."""
    linear, size = analysis.linear, analysis.system.size
    if not modulus or size + len(linear.held) > _MAX_DENSE or analysis.active.dependencies:
        return ""
    A = _dense(linear.A, size)
    # The curvature of G may cancel F′, so both count in the terms of A.
    own = A if analysis.system.is_affine else _dense(analysis.point.at.A({}), size)
    terms = np.abs(own) + np.abs(A - own)
    if not modulus * terms.sum(axis=1).max() * FRAGILE >= 1:
        return ""
    held, weak, least = _dense(linear.held, size), _dense(linear.weak, size), 1.0
    worst = A
    for tight in islice(subsets_by_size(range(len(weak)), smallest=0), _MAX_FACES):
        J = np.vstack([held, weak[list(tight)]])
        zero = np.zeros((len(J), len(J)))
        K, entries = (np.block([[a, b.T], [b, zero]]) for a, b in ((A, J), (terms, np.abs(J))))
        if (margin := 1 / _condition(K, entries)) < least:
            least, worst = margin, K
    if least > FRAGILE:
        return ""
    _, columns = equilibrate(worst)
    moves = np.abs(np.linalg.svd(worst * columns * columns[:, None])[2][-1, : analysis.system.n])
    names = listing(compress(analysis.system.names, moves >= 0.05 * moves.max()))
    return (
        f"the Newton matrix in {names} is within a relative {max(least, 1e-16):.1e} of singular, "
        "so rounding in the data could have decided its regularity"
    )


def _condition(K: Any, entries: Any) -> float:
    """By power iteration, which converges since the matrix is nonnegative."""
    if not np.isfinite(entries).all():
        return 1.0
    try:
        inverse, v = np.abs(np.linalg.inv(K)), np.ones(len(K))
    except np.linalg.LinAlgError:
        return np.inf
    for _ in range(30):
        v = inverse @ (entries @ (v / v.max()))
    return float(v.max())


def _dense(rows: Matrix, width: int) -> Any:
    matrix = np.zeros((len(rows), width))
    for entries, row in zip(matrix, rows):
        entries[list(row)] = [*map(to_float, row.values())]
    return matrix


def _about_rows(margin: str, small: Vector, analysis: Analysis, could_be: str) -> str:
    if not small:
        return ""
    least = brief(ball(min(small.values(), key=to_float)))
    names = listing(analysis.system.rows[i].name for i in small)
    amount = f"is only {least}" if len(small) == 1 else f"is as small as {least}"
    return (
        f"the {margin} of {names} {amount}; with rounded data it could be {could_be}, "
        "and the solution might then have a kink or not be unique"
    )
