"""Robinson's constraint qualification, which for a nonlinear program is MFCQ."""

from verify.kernel.checks.nondegeneracy import dependent
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import Verdict


def robinson_cq(analysis: Analysis) -> Verdict:
    if relation := analysis.active.abnormal():
        return dependent(analysis, relation, " with the signs of multipliers")
    reason = "No combination of active gradients with the signs of multipliers is zero."
    return Verdict(True, reason, on_subpatterns=True)
