"""Constraint qualifications, and what they say about multipliers."""

from verify.arithmetic.sparse import Vector
from verify.regularity.analysis import Analysis
from verify.regularity.verdict import Verdict, listing, named, normalised


def nondegeneracy(analysis: Analysis) -> Verdict:
    active = analysis.active
    if relation := active.first_in_G(active.dependencies):
        return _dependent(analysis, relation, "")
    if not active.tight:
        return Verdict(True, "No constraint is active.", on_subpatterns=True)
    reason = "The gradients of the active constraints are independent."
    if active.dependencies:
        reason = "The active rows of D are dependent, but ∇G is injective on their span."
    return Verdict(True, reason, on_subpatterns=True)


def robinson_cq(analysis: Analysis) -> Verdict:
    if relation := analysis.active.abnormal():
        return _dependent(analysis, relation, " with the signs of multipliers")
    reason = "No combination of active gradients with the signs of multipliers is zero."
    return Verdict(True, reason, on_subpatterns=True)


def unique_multiplier(analysis: Analysis) -> Verdict:
    active = analysis.active
    if relation := active.first_in_G(active.multiplier_freedom):
        return _dependent(analysis, relation, ", and the multipliers can move along that relation")
    reason = "The constraints that can carry a multiplier have independent gradients."
    return Verdict(True, reason, on_subpatterns=not active.dependencies)


def strict_complementarity(analysis: Analysis) -> Verdict:
    names = list(dict.fromkeys(analysis.active.rows[i].name for i in analysis.active.weak))
    if not names:
        return Verdict(True, "Nothing is weakly active, so K is a subspace and has one face.")
    how = "weakly active" if analysis.system.lifted else "active with a zero multiplier"
    reason = f"{listing(names)} {'is' if len(names) == 1 else 'are'} {how}, so K has several faces."
    return Verdict(False, reason, {"kind": "weakly_active", "constraints": names})


def _dependent(analysis: Analysis, relation: Vector, detail: str) -> Verdict:
    names = [name for name, _ in analysis.system.components]
    coefficients = named(normalised(analysis.active.in_G(relation), len(names)), names)
    reason = f"The gradients of {listing(coefficients)} are dependent{detail}."
    if len(coefficients) == 1:
        reason = f"The gradient of {listing(coefficients)} is zero."
    return Verdict(False, reason, {"kind": "dependency", "coefficients": coefficients})
