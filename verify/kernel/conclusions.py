"""Which checks apply to a problem, and the two that follow from others."""

from dataclasses import replace

from verify.kernel.regularity.verdict import Verdict
from verify.kernel.statement import Statement, issue, weakest
from verify.model.problem import Problem

_ABOUT_G = ("nondegeneracy", "robinson_cq", "unique_multiplier", "face_regularity")
# Each follows from nondegeneracy and one other check.
FOLLOWS = {"face_regularity": "scd_regularity", "strong_regularity": "lipschitz_stability"}


def exemption(problem: Problem, check: str) -> str:
    """Why the check does not apply, if it does not."""
    if check in _ABOUT_G and problem.form == "composite":
        return "The composite form has no map G to qualify."
    if check in ("sosc", "ssosc") and problem.objective is None:
        return "The problem has no objective."
    return ""


def conclusion(
    check: str, independent: Statement | None, other: Statement | None, form: str | None
) -> Statement | None:
    """From the verdicts on nondegeneracy and on the other check, as far as they are known.

    Under nondegeneracy, Assumption 2 says the same as SCD regularity. Robinson's strong regularity
    is Lipschitz stability, and nondegeneracy where that applies.
    """
    is_strong = check == "strong_regularity"
    for premise, subject in ((independent, "nondegeneracy"), (other, FOLLOWS[check])):
        assert premise is None or premise.subject == subject
    if independent and not independent.value.holds:
        why = independent.value.reason
        reason = f"Nondegeneracy fails: {why[0].lower()}{why[1:]}"
        failure = replace(independent.value, reason=reason)
        return _from(check, failure, independent) if is_strong else None
    if other and is_strong and (form == "composite" or not other.value.holds):
        return _from(check, other.value, other)
    if not (independent and other):
        return None
    verdict = other.value
    if is_strong and other.is_proved:
        verdict = replace(verdict, reason="The solution is nondegenerate and Lipschitz stable.")
    return _from(check, verdict, independent, other)


def _from(check: str, verdict: Verdict, *premises: Statement) -> Statement:
    """Proofs about two points prove nothing together."""
    points = {premise.point for premise in premises}
    evidence = weakest(*(premise.evidence for premise in premises))
    return issue(
        check, verdict, "numerical" if len(points) > 1 else evidence, "logic", points.pop()
    )
