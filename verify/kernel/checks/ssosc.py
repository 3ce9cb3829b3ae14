"""The strong second-order sufficient condition: A is definite on the span of K."""

from verify.kernel.checks import sosc
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import Verdict
from verify.linear.exact.null_space import shortest


def ssosc(analysis: Analysis) -> Verdict:
    found = analysis.on_span
    if found.definite:
        analysis.require_one_A()
        return Verdict(True, "A is positive definite on the span of K.", on_subpatterns=True)
    if analysis.active.entangled:
        # K may span less than its rows say, so only a direction in K itself refutes.
        if not (u := analysis.lowest_in_cone[0]):
            raise analysis.entanglement()
        return sosc.not_positive(analysis, u, in_cone=False)
    return sosc.not_positive(analysis, found.negative or shortest(found.flat), in_cone=False)
