"""Recheck one verdict. The kernel decides it again, and a witness must also show what it says."""

from typing import cast

from verify.certificate import unsolvable
from verify.certificate.numbers import are_alike
from verify.certificate.outcome import require
from verify.certificate.stated_point import StatedPoint, value_of
from verify.certificate.witnesses import ADMITTED, Substitution
from verify.errors import Undecided
from verify.kernel.conclusions import FOLLOWS, conclusion, exemption
from verify.kernel.regularity.verdict import Verdict
from verify.kernel.rules import WITHOUT_MULTIPLIER, is_it_a_solution

# These witnesses show that there is no solution at all, and need no point.
_EVERYWHERE = ("conflict", "ray")


def recheck_verdict(known: StatedPoint, key: str) -> str:
    """Returns a remark, if there is one."""
    stated = known.certificate["checks"][key]
    status, evidence, witness = stated["status"], stated["evidence"], stated["witness"]
    is_decided = status in ("holds", "fails")
    require(is_decided == (evidence is not None), "just the decided verdicts have evidence")
    require((status == "fails") == (witness is not None), "just those that fail have a witness")
    if status == "undecided":
        return ""
    if not is_decided:
        require(exemption(known.problem, key) or not _applies(known, key), "the check does apply")
        return ""
    require(not exemption(known.problem, key), "the check does not apply to this problem")
    if evidence == "numerical":
        raise Undecided("numerical evidence is not a proof")
    require(
        not witness or witness["kind"] in ADMITTED[key], "this witness says nothing about the check"
    )
    if witness and witness["kind"] in _EVERYWHERE:
        unsolvable.require_witness(known, witness)
        return ""
    known.require_label(evidence)
    require(_applies(known, key), "the check does not apply at this point")
    verdict = _decided(known, key)
    require(verdict.holds == (status == "holds"), "the opposite is true")
    is_rounded = evidence != "exact"
    if not witness or are_alike(witness, verdict.witness, is_rounded):
        return ""
    try:
        Substitution(known.prover, key, witness, is_rounded).run()
    except Undecided as doubt:
        return f"The verdict is confirmed without its witness, since {doubt}."
    return ""


def _decided(known: StatedPoint, key: str) -> Verdict:
    if key == "solution":
        return cast(Verdict, value_of(is_it_a_solution(known.prover.account)))
    if key not in FOLLOWS:
        return cast(Verdict, known.proved(key))
    prover, form = known.prover, known.problem.form
    independent = (
        None if exemption(known.problem, "nondegeneracy") else prover.state("nondegeneracy")
    )
    found = conclusion(key, independent, None, form)
    found = found or conclusion(key, independent, prover.state(FOLLOWS[key]), form)
    assert found
    return cast(Verdict, value_of(found))


def _applies(known: StatedPoint, key: str) -> bool:
    checks = known.certificate["checks"]
    if key == "solution":
        return True
    if checks["solution"]["status"] == "fails":
        recheck_verdict(known, "solution")
        if checks["solution"]["witness"]["kind"] in _EVERYWHERE and not checks[key]["evidence"]:
            return False
    if not known.prover.account.is_solution:
        return key in WITHOUT_MULTIPLIER and not known.prover.point.violated
    if key == "face_regularity" and checks["nondegeneracy"]["evidence"] == "numerical":
        raise Undecided("it rests on numerical evidence for nondegeneracy")
    return key != "face_regularity" or bool(known.proved("nondegeneracy").holds)
