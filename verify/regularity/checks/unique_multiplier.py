"""Whether there is exactly one multiplier."""

from verify.regularity.analysis import Analysis
from verify.regularity.checks.nondegeneracy import advice, dependent
from verify.regularity.definition import Definition, if_composite
from verify.regularity.verdict import Verdict


def unique_multiplier(analysis: Analysis) -> Verdict:
    active = analysis.active
    if relation := active.first_in_G(active.multiplier_freedom):
        return dependent(analysis, relation, ", and the multipliers can move along that relation")
    reason = "The constraints that can carry a multiplier have independent gradients."
    return Verdict(True, reason, on_subpatterns=not active.dependencies)


CHECK = Definition(
    key="unique_multiplier",
    decide=unique_multiplier,
    advice=advice,
    exemption=if_composite,
    about_rows=True,
)
