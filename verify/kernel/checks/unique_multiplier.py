"""Whether there is exactly one multiplier."""

from verify.kernel.checks.nondegeneracy import dependent
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import Verdict


def unique_multiplier(analysis: Analysis) -> Verdict:
    active = analysis.active
    if relation := active.first_in_G(active.multiplier_freedom):
        return dependent(analysis, relation, ", and the multipliers can move along that relation")
    reason = "The constraints that can carry a multiplier have independent gradients."
    return Verdict(True, reason, on_subpatterns=not active.dependencies)
