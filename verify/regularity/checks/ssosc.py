"""The strong second-order sufficient condition: A is definite on the span of K."""

from verify.arithmetic.kernel import shortest
from verify.regularity.analysis import Analysis
from verify.regularity.checks import scd_regularity, sosc
from verify.regularity.definition import Advice, Definition, Findings, without_objective
from verify.regularity.verdict import Verdict, Witness, listing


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


def advice(witness: Witness, found: Findings) -> Advice:
    if found.checks["sosc"].status != "holds":
        return sosc.advice(witness, found)
    singular = found.checks["scd_regularity"].witness
    if singular and singular["kind"] == "singular_face" and witness["curvature"] == "0":
        return scd_regularity.advice(singular, found)
    return Advice(
        "Curvature not positive",
        f"The optimum is strict, but the curvature is not positive along a move in "
        f"{listing(witness['direction'])} that only weakly active constraints stop.",
        "Under changed data, solve again and compare: the optimum may split or jump.",
        len(witness["direction"]),
    )


CHECK = Definition(key="ssosc", decide=ssosc, advice=advice, exemption=without_objective, cost=1)
