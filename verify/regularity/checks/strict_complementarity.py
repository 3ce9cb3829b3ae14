"""Whether the critical cone is a subspace."""

from verify.regularity.analysis import Analysis
from verify.regularity.definition import Definition, Findings
from verify.regularity.verdict import Verdict, Witness, listing


def strict_complementarity(analysis: Analysis) -> Verdict:
    names = list(dict.fromkeys(analysis.active.rows[i].name for i in analysis.active.weak))
    if not names:
        return Verdict(True, "Nothing is weakly active, so K is a subspace and has one face.")
    verb = "is" if len(names) == 1 else "are"
    reason = f"{listing(names)} {verb} weakly active, so K has several faces."
    return Verdict(False, reason, {"kind": "weakly_active", "constraints": names})


def advice(witness: Witness, found: Findings) -> str:
    is_stable = found.checks["lipschitz_stability"].status == "holds"
    return (
        f"{'This does not harm stability. ' * is_stable}A small change in the data can "
        f"switch {listing(witness['constraints'])} on or off, so a derivative of the "
        "solution may differ by side. Take both from 'ge-verify sensitivity'."
    )


CHECK = Definition(
    key="strict_complementarity", decide=strict_complementarity, advice=advice, about_rows=True
)
