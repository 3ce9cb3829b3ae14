"""Warnings that a proved verdict hangs on digits which the user's data may not have."""

from collections.abc import Iterable, Iterator

import numpy as np

from verify.arithmetic.scalars import Scalar, brief, to_float
from verify.arithmetic.sparse import Vector
from verify.regularity.analysis import Analysis
from verify.regularity.verdict import listing

# Data typed to six digits, such as 0.333333, can move a relative margin by about this much.
FRAGILE = 1e-5
_MAX_DENSE = 600


def fragile_margins(analysis: Analysis, modulus: float | None) -> Iterator[str]:
    point, active, system = analysis.point, analysis.active, analysis.system
    sizes = [1 + abs(to_float(value)) for value in point.x]

    def reach(row: Vector) -> float:
        return sum([abs(to_float(a)) * sizes[j] for j, a in row.items()])

    tight, unclear = set(active.tight), set(point.unclear)
    slacks = {
        i: -point.at.g(i)
        for i in range(len(system.rows))
        if i not in tight and -to_float(point.at.g(i)) <= FRAGILE * reach(point.at.gradient(i))
    }
    if slacks:
        yield _warning("slack", slacks, analysis, "active")

    A, F = analysis.linear.A, point.at.F
    weak = {}
    for i in active.strong:
        gradient = point.gradients[i]
        if system.rows[i].is_equality or i in unclear or not gradient:
            continue
        # Against the forces on the coordinates that the row acts on.
        force = max(abs(to_float(F.get(j, 0))) + reach(A[j]) for j in gradient)
        if to_float(active.multipliers[i]) * _size(gradient.values()) <= FRAGILE * force:
            weak[i] = active.multipliers[i]
    if weak and not active.multiplier_freedom:
        yield _warning("multiplier", weak, analysis, "weakly active or inactive")

    if modulus:
        # The curvature of G may cancel F′, so measure A by the larger of the two.
        parts = [A] if system.is_affine else [A, point.at.A({})]
        norm = max(_size(row.values()) for part in parts for row in part[: system.n])
        if modulus * norm * FRAGILE >= 1:
            yield (
                f"Fragile: a face is within a relative {1 / (modulus * norm):.1e} of singular, "
                "so rounding in the data could have decided its regularity."
            )
    if len(tight) > 1 and len(tight) * system.size <= _MAX_DENSE**2 and not active.dependencies:
        J = np.zeros((len(tight), system.size))
        for row, i in zip(J, active.tight):
            row[list(point.gradients[i])] = [*map(to_float, point.gradients[i].values())]
            row /= np.linalg.norm(row) or 1
        if np.isfinite(J).all() and (least := np.linalg.svd(J, compute_uv=False)[-1]) <= FRAGILE:
            yield (
                f"Fragile: the active gradients are within {least:.1e} of dependent, "
                "so rounding in the data could have decided nondegeneracy."
            )


def _size(values: Iterable[Scalar]) -> float:
    return sum(map(abs, map(to_float, values)))


def _warning(margin: str, small: Vector, analysis: Analysis, could_be: str) -> str:
    least = min(small.values(), key=to_float)
    names = listing(analysis.system.rows[i].name for i in small)
    amount = f"is only {brief(least)}" if len(small) == 1 else f"is as small as {brief(least)}"
    return f"Fragile: the {margin} of {names} {amount}; with rounded data it could be {could_be}."
