"""Robinson's constraint qualification, which for a nonlinear program is MFCQ."""

from verify.regularity.analysis import Analysis
from verify.regularity.checks.nondegeneracy import advice, dependent
from verify.regularity.definition import Definition, if_composite
from verify.regularity.verdict import Verdict


def robinson_cq(analysis: Analysis) -> Verdict:
    if relation := analysis.active.abnormal():
        return dependent(analysis, relation, " with the signs of multipliers")
    reason = "No combination of active gradients with the signs of multipliers is zero."
    return Verdict(True, reason, on_subpatterns=True)


CHECK = Definition(
    key="robinson_cq",
    decide=robinson_cq,
    advice=advice,
    exemption=if_composite,
    cost=1,
    about_rows=True,
    need_multiplier=False,
)
