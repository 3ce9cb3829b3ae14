"""Second-order conditions, and what they say about a minimum."""

from typing import Literal

from verify.arithmetic.scalars import brief, sign, text
from verify.arithmetic.sparse import Vector
from verify.regularity.analysis import DEFINITE, Analysis
from verify.regularity.verdict import Verdict, along, named, normalised

Optimum = Literal["strict", "weak", "no"]


def ssosc(analysis: Analysis) -> Verdict:
    analysis.require_one_A()
    found = analysis.on_span
    if found.definite:
        return Verdict(True, "A is positive definite on the span of K.", on_subpatterns=True)
    return _not_positive(analysis, found.negative or min(found.flat, key=len), in_cone=False)


def sosc(analysis: Analysis) -> Verdict:
    analysis.require_one_A()
    u, argument = analysis.lowest_in_cone
    if u:
        return _not_positive(analysis, u, in_cone=True)
    on_span = analysis.stable_by_shortcut == DEFINITE
    return Verdict(True, f"uᵀAu is positive on K: {argument}.", on_subpatterns=on_span)


def optimum(analysis: Analysis) -> Optimum | None:
    """Whether the solution is a local optimum, where second derivatives can tell."""
    u, _ = analysis.lowest_in_cone
    if u is None:
        return "strict"
    if sign(analysis.curvature(u, in_cone=True)) < 0:
        return "no" if analysis.active.are_affine(analysis.active.dependencies) else None
    # A quadratic on a polyhedron has no higher terms that could decide a flat direction.
    return "weak" if analysis.system.is_affine else None


def _not_positive(analysis: Analysis, direction: Vector, *, in_cone: bool) -> Verdict:
    names = analysis.system.names
    u = normalised(direction, len(names))
    value = analysis.curvature(u, in_cone=in_cone)
    where = "K" if in_cone else "the span of K"
    return Verdict(
        False,
        f"uᵀAu = {brief(value)} for u = {along(u, names)}, which lies in {where}.",
        {"kind": "curvature", "direction": named(u, names), "curvature": text(value)},
    )
