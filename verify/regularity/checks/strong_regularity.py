"""Robinson's strong regularity: Lipschitz stability, and nondegeneracy where that applies."""

from collections.abc import Mapping
from dataclasses import replace

from verify.regularity.checks import lipschitz_stability, nondegeneracy
from verify.regularity.definition import Advice, Check, Definition, Findings
from verify.regularity.verdict import Witness


def strong_regularity(known: Mapping[str, Check]) -> Check | None:
    independent, stable = known.get("nondegeneracy"), known.get("lipschitz_stability")
    if independent is None:
        return None
    if independent.status == "fails":
        reason = f"Nondegeneracy fails: {independent.reason[0].lower()}{independent.reason[1:]}"
        return replace(independent, reason=reason)
    if independent.status == "not_applicable" or (stable and stable.status != "holds"):
        return stable
    if independent.status == "undecided":
        return replace(independent, reason="Nondegeneracy is undecided.")
    if stable is None or stable.evidence == "numerical":
        return stable
    reason = "The solution is nondegenerate and Lipschitz stable."
    return replace(independent if independent.evidence == "numerical" else stable, reason=reason)


def advice(witness: Witness, found: Findings) -> Advice:
    is_dependent = witness["kind"] == "dependency"
    advise = nondegeneracy.advice if is_dependent else lipschitz_stability.advice
    return advise(witness, found)


CHECK = Definition(key="strong_regularity", follows=strong_regularity, advice=advice)
