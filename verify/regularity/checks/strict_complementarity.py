"""Whether the critical cone is a subspace."""

from verify.regularity.analysis import Analysis
from verify.regularity.definition import Advice, Definition, Findings
from verify.regularity.verdict import Verdict, Witness, listing

WEAKLY_ACTIVE = "Weakly active constraints"


def strict_complementarity(analysis: Analysis) -> Verdict:
    names = list(dict.fromkeys(analysis.active.rows[i].name for i in analysis.active.weak))
    if not names:
        return Verdict(True, "Nothing is weakly active, so K is a subspace and has one face.")
    verb = "is" if len(names) == 1 else "are"
    reason = f"{listing(names)} {verb} weakly active, so K has several faces."
    return Verdict(False, reason, {"kind": "weakly_active", "constraints": names})


def advice(witness: Witness, found: Findings) -> Advice:
    names = witness["constraints"]
    fault = f"A small change in the data can switch {listing(names)} on or off."
    remedy = "Do not use a derivative of the solution that assumes a fixed active set."
    return Advice(WEAKLY_ACTIVE, fault, remedy, len(names))


CHECK = Definition(
    key="strict_complementarity", decide=strict_complementarity, advice=advice, about_rows=True
)
