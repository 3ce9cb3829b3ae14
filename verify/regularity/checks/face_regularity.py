"""Assumption 2, which under nondegeneracy says the same as SCD regularity."""

from collections.abc import Mapping
from dataclasses import replace

from verify.regularity.checks.scd_regularity import advice
from verify.regularity.definition import Check, Definition, if_composite


def face_regularity(known: Mapping[str, Check]) -> Check | None:
    if (independent := known.get("nondegeneracy")) is None:
        return None
    if independent.status == "fails":
        return Check("not_applicable", "Assumption 2 presupposes nondegeneracy, which fails.")
    if independent.status == "undecided":
        return replace(independent, reason="Nondegeneracy is undecided.")
    regular = known.get("scd_regularity")
    if regular and regular.evidence and independent.evidence == "numerical":
        return replace(regular, evidence="numerical")
    return regular


CHECK = Definition(
    key="face_regularity",
    follows=face_regularity,
    advice=advice,
    exemption=if_composite,
    required_for=("polyhedral", "general"),
)
