"""Assumption 1, which for a nonlinear program is LICQ."""

from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import Verdict, listing, named, normalised
from verify.linear.sparse import Vector, support


def nondegeneracy(analysis: Analysis) -> Verdict:
    active = analysis.active
    if relation := active.first_in_G(active.dependencies):
        return dependent(analysis, relation, "")
    if not active.tight:
        return Verdict(True, "No constraint is active.", on_subpatterns=True)
    reason = "The gradients of the active constraints are independent."
    if active.dependencies:
        reason = "The active rows of D are dependent, but ∇G is injective on their span."
    return Verdict(True, reason, on_subpatterns=True)


def dependent(analysis: Analysis, relation: Vector, detail: str) -> Verdict:
    names = analysis.system.component_names
    coefficients = named(normalised(analysis.active.in_G(relation), len(names)), names)
    reason = f"The gradients of {listing(coefficients)} are dependent{detail}."
    rows = (analysis.system.rows[i] for i in support(relation))
    if kinks := listing(dict.fromkeys(row.name for row in rows if row.end and not row.normal)):
        reason = f"The gradients of {listing(coefficients)} and the kink of {kinks} are dependent."
    elif len(coefficients) == 1:
        reason = f"The gradient of {listing(coefficients)} is zero."
    return Verdict(False, reason, {"kind": "dependency", "coefficients": coefficients})
