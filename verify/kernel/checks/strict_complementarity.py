"""Whether the critical cone is a subspace."""

from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import Verdict, listing


def strict_complementarity(analysis: Analysis) -> Verdict:
    names = list(dict.fromkeys(analysis.active.rows[i].name for i in analysis.active.weak))
    if not names:
        return Verdict(True, "Nothing is weakly active, so K is a subspace and has one face.")
    verb = "is" if len(names) == 1 else "are"
    reason = f"{listing(names)} {verb} weakly active, so K has several faces."
    return Verdict(False, reason, {"kind": "weakly_active", "constraints": names})
