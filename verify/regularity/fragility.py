"""Warnings that a proved verdict hangs on digits which the user's data may not have."""

import numpy as np

from verify.arithmetic.scalars import brief, to_float
from verify.arithmetic.sparse import Vector
from verify.regularity.analysis import Analysis
from verify.regularity.verdict import listing

# Data typed to six digits, such as 0.333333, can move a relative margin by about this much.
FRAGILE = 1e-5
_MAX_DENSE = 600


@np.errstate(all="ignore")
def fragile_margins(analysis: Analysis, modulus: float | None) -> list[str]:
    point = analysis.point
    if point.evidence == "numerical":
        return []
    row_norms = [_size(row) for row in analysis.linear.A]
    length = 1 + max(abs(to_float(value)) for value in point.x[: point.system.n])
    warnings = [
        _small_slacks(analysis),
        _small_multipliers(analysis, [norm * length for norm in row_norms]),
        _nearly_singular(analysis, max(row_norms[: point.system.n]), modulus or 0),
        _nearly_dependent(analysis),
    ]
    return [f"Fragile: {warning}." for warning in warnings if warning]


def _small_slacks(analysis: Analysis) -> str:
    point, tight = analysis.point, set(analysis.active.tight)
    sizes = [1 + abs(to_float(value)) for value in point.x]
    small = {}
    for i in (i for i in range(len(point.system.rows)) if i not in tight):
        reach = sum(abs(to_float(a)) * sizes[j] for j, a in point.at.gradient(i).items())
        if to_float(slack := -point.at.g(i)) <= FRAGILE * reach:
            small[i] = slack
    return _about_rows("slack", small, analysis, "active")


def _small_multipliers(analysis: Analysis, swings: list[float]) -> str:
    """Each against the forces on the coordinates that its row acts on."""
    point, active = analysis.point, analysis.active
    small = {}
    for i in () if active.multiplier_freedom else active.strong:
        if not active.rows[i].is_equality and (gradient := point.gradients[i]):
            force = max(abs(to_float(point.at.F.get(j, 0))) + swings[j] for j in gradient)
            if to_float(active.multipliers[i]) * _size(gradient) <= FRAGILE * force:
                small[i] = active.multipliers[i]
    return _about_rows("multiplier", small, analysis, "weakly active")


def _nearly_singular(analysis: Analysis, norm: float, modulus: float) -> str:
    if not analysis.system.is_affine:
        # The curvature of G may cancel F′, so measure A by the larger of the two.
        norm = max(norm, *map(_size, analysis.point.at.A({})[: analysis.system.n]))
    if not modulus * norm * FRAGILE >= 1:
        return ""
    return (
        f"a face is within a relative {1 / (modulus * norm):.1e} of singular, "
        "so rounding in the data could have decided its regularity"
    )


def _nearly_dependent(analysis: Analysis) -> str:
    gradients, size = list(analysis.point.gradients.values()), analysis.system.size
    if len(gradients) < 2 or len(gradients) * size > _MAX_DENSE**2 or analysis.active.dependencies:
        return ""
    J = np.zeros((len(gradients), size))
    for row, gradient in zip(J, gradients):
        row[list(gradient)] = [to_float(a) / (_size(gradient) or 1) for a in gradient.values()]
    if not np.isfinite(J).all() or (least := np.linalg.svd(J, compute_uv=False)[-1]) > FRAGILE:
        return ""
    return (
        f"the active gradients are within {least:.1e} of dependent, "
        "so rounding in the data could have decided nondegeneracy"
    )


def _size(row: Vector) -> float:
    return sum(map(abs, map(to_float, row.values())))


def _about_rows(margin: str, small: Vector, analysis: Analysis, could_be: str) -> str:
    if not small:
        return ""
    least = brief(min(small.values(), key=to_float))
    names = listing(analysis.system.rows[i].name for i in small)
    amount = f"is only {least}" if len(small) == 1 else f"is as small as {least}"
    return (
        f"the {margin} of {names} {amount}; with rounded data it could be {could_be}, "
        "and the solution might then have a kink or not be unique"
    )
