"""The second-order sufficient condition, and what second derivatives say about a minimum."""

from typing import Literal

from verify.kernel.regularity.analysis import DEFINITE, Analysis
from verify.kernel.regularity.verdict import Verdict, along, named, normalised
from verify.linear.sparse import Vector
from verify.scalars.number import brief, sign, text

Optimum = Literal["strict", "weak", "no"]


def sosc(analysis: Analysis) -> Verdict:
    """One multiplier that serves every direction is enough."""
    u, argument = analysis.lowest_in_cone
    if u:
        return not_positive(analysis, u, in_cone=True)
    on_span = analysis.stable_by_shortcut == DEFINITE
    return Verdict(True, f"uᵀAu is positive on K: {argument}.", on_subpatterns=on_span)


def optimum(analysis: Analysis) -> Optimum | None:
    """Whether the solution is a local optimum, where second derivatives can tell."""
    u, _ = analysis.lowest_in_cone
    if u is None:
        return "strict"
    if sign(analysis.curvature(u, in_cone=True)) < 0:
        active = analysis.active
        return "no" if active.are_affine(active.dependencies) and not active.entangled else None
    # A quadratic on a polyhedron has no higher terms that could decide a flat direction.
    return "weak" if analysis.system.is_polyhedral else None


def not_positive(analysis: Analysis, direction: Vector, *, in_cone: bool) -> Verdict:
    analysis.require_one_A(direction)
    names = analysis.system.names
    u = normalised(direction, len(names))
    value = analysis.curvature(u, in_cone=in_cone)
    where = "K" if in_cone else "the span of K"
    return Verdict(
        False,
        f"uᵀAu = {brief(value)} for u = {along(u, names)}, which lies in {where}.",
        {"kind": "curvature", "direction": named(u, names), "curvature": text(value)},
    )
