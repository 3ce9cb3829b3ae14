"""Assumption 1, which for a nonlinear program is LICQ."""

from verify.arithmetic.sparse import Vector
from verify.regularity.analysis import Analysis
from verify.regularity.definition import Advice, Definition, Findings, if_composite
from verify.regularity.verdict import Verdict, Witness, listing, named, normalised

DEPENDENT = "Dependent constraints"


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
    if len(coefficients) == 1:
        reason = f"The gradient of {listing(coefficients)} is zero."
    return Verdict(False, reason, {"kind": "dependency", "coefficients": coefficients})


def advice(witness: Witness, found: Findings) -> Advice:
    involved = witness["coefficients"]
    fault = f"To first order, one of {listing(involved)} follows from the others."
    remedy = (
        "Remove a constraint that the others imply, and write opposite inequalities as one "
        "equality. If equations hold a variable on its bound, drop the bound. Restate nonlinear "
        "constraints that are tangent here."
    )
    if len(involved) == 1:
        fault = f"The gradient of {listing(involved)} vanishes here."
        remedy = "Restate it so that it does not: write x == 0 for x^2 == 0."
    elif found.checks["robinson_cq"].status == "holds":
        remedy = (
            "More inequalities are active than the point needs. Remove one only if the others "
            "imply it everywhere, since it may matter under other data."
        )
    if found.checks["unique_multiplier"].status == "fails":
        remedy += " The multipliers are one choice of many: {prices} gives their ranges."
    return Advice(DEPENDENT, fault, remedy, len(involved))


CHECK = Definition(
    key="nondegeneracy",
    decide=nondegeneracy,
    advice=advice,
    exemption=if_composite,
    required_for=("polyhedral", "general", "mpec"),
    about_rows=True,
    need_multiplier=False,
)
