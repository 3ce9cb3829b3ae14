"""An audit's answer in plain words, never stronger than its verdicts and their evidence.

docs/theory.md names the theorem behind each answer, and its hypotheses.
"""

from verify.auditing.result import Check, Result
from verify.report.blocks import Answer, Mark, Tone
from verify.report.documents import branches
from verify.wording import counted, grouped, length

_EVIDENCE = {
    "exact": "Proved exactly.",
    "interval": "Proved with intervals.",
    "numerical": "Numerical evidence, not a proof.",
}
_UNDECIDED = Mark("Undecided.", "unsure")
_SEE_CHECKS = "The table of checks says why."
Reply = tuple[Mark, str]


def answers(result: Result) -> list[Answer]:
    rows = [Answer("Is it a solution?", *_solution(result))]
    if result.fixed and not result.details.is_settled:
        text = (
            f"The answers are for {counted(len(result.fixed), 'integer variable')} at fixed "
            "values, and say nothing of other values."
        )
        rows.insert(0, Answer("What about the integers?", Mark("Held.", "quiet"), text))
    rows += branches.answers(result)
    if result.checks["solution"].status != "holds" or result.details.is_settled:
        return rows
    if result.details.goal and not result.details.is_feasibility:
        noun = "minimum" if result.details.goal == "minimize" else "maximum"
        rows.append(Answer(f"Is it a {noun}?", *_optimum(result, noun)))
    return [
        *rows,
        Answer("Is it locally unique?", *_uniqueness(result)),
        Answer("Is it stable?", *_stability(result)),
        Answer("Is Newton's method fast?", *_convergence(result)),
    ]


def _reply(word: str, tone: Tone, text: str, *grounds: Check | str | None) -> Reply:
    """An answer is as strong as the weakest of the checks and the labels that it rests on."""
    kinds = [(g.evidence if isinstance(g, Check) else g) or "numerical" for g in grounds]
    return with_evidence(word, tone, text, max(kinds, key=list(_EVIDENCE).index))


def with_evidence(word: str, tone: Tone, text: str, evidence: str | None) -> Reply:
    evidence = evidence or "numerical"
    if evidence == "numerical":
        word = f"Numerically, {word[0].lower()}{word[1:]}"
    return Mark(f"{word}.", tone), f"{text} {_EVIDENCE[evidence]}".lstrip()


def _solution(result: Result) -> Reply:
    check = result.checks["solution"]
    if result.details.is_settled and check.status == "holds":
        return _reply("Feasible", "good", check.reason.partition(". ")[2], check)
    if result.conflict and result.evidence.get("conflict") != "numerical":
        subject = "With its discrete choices held, the" if result.fixed else "The"
        return _reply("No", "bad", f"{subject} model is infeasible.", result.evidence["conflict"])
    if (check.witness or {}).get("kind") in ("conflict", "ray"):
        return _reply("No", "bad", check.reason, check)
    if result.unattained:
        return _reply(
            "No", "bad", "No point on this path is optimal.", result.evidence.get("unattained")
        )
    if check.status == "fails":
        # The evidence is about the point alone, and does not rule out a solution nearby.
        mark, _ = _reply("No", "bad", "", check)
        is_descent = (check.witness or {}).get("kind") == "descent"
        if (
            is_descent
            and not result.stationarity
            and result.details.goal
            and result.checks["robinson_cq"].status == "fails"
        ):
            text = "No multiplier exists, but the constraint qualifications fail, so it could "
            return mark, f"{text}still be an optimum."
        return mark, check.reason
    if check.status != "holds":
        return _UNDECIDED, check.reason
    if result.distance:
        text = f"A solution lies {length(result.distance)} from the given point, and was audited."
        return _reply("Yes, after refinement", "good", text, check)
    text = "The point below was found by solving." if result.distance is None else ""
    return _reply("Yes", "good", text, check)


def _optimum(result: Result, noun: str) -> Reply:
    solution, sosc = result.checks["solution"], result.checks["sosc"]
    grounds = solution, sosc if sosc.status == "holds" else result.evidence.get("optimum", sosc)
    if sosc.status == "holds" or result.optimum == "strict":
        return _reply("Yes", "good", f"It is a strict local {noun}.", *grounds)
    if result.optimum == "weak":
        text = f"It is a local {noun}, but not a strict one: some points nearby are as good."
        return _reply("Yes", "good", text, *grounds)
    if result.optimum == "no":
        text = f"It is stationary but not a {noun}: there are better feasible points nearby."
        if (regular := result.checks["scd_regularity"]).status == "holds" and (
            regular.evidence != "numerical" or sosc.evidence == "numerical"
        ):
            text = f"It is regular, but not a {noun}: there are better feasible points nearby."
        return _reply("No", "bad", text, *grounds)
    if sosc.status == "fails":
        return _UNDECIDED, "It is stationary, but the second-order test does not settle this."
    return _UNDECIDED, "It is stationary, but the second-order test is undecided."


def _uniqueness(result: Result) -> Reply:
    calm = result.checks["isolated_calmness"]
    grounds = result.checks["solution"], result.evidence.get("unique")
    if result.unique:
        return _reply("Yes", "good", "No other solution lies arbitrarily close.", *grounds)
    if result.unique is False:
        text = "There are other solutions arbitrarily close."
        mark, text = _reply("No", "bad", text, *grounds)
        if result.evidence.get("undetermined") == "numerical" != grounds[1]:
            text += " The list of the variables that differ is numerical."
        return mark, text
    if calm.status == "holds":
        text = "The linearisation has no other solution, but without a constraint qualification "
        return Mark("Not guaranteed.", "unsure"), f"{text}the problem itself may have some."
    if calm.status == "fails":
        moved = grouped((calm.witness or {}).get("direction", ()))
        text = (
            f"To first order it can move in {moved}; higher-order terms may or may not stop that."
        )
        return Mark("Not guaranteed.", "unsure"), text
    return _UNDECIDED, _SEE_CHECKS


def _stability(result: Result) -> Reply:
    checks = result.checks
    stable, strong = checks["lipschitz_stability"], checks["strong_regularity"]
    shift = f"shift in the {'gradient of the objective' if result.details.goal else 'map F'}"
    if result.details.is_feasibility:
        shift = "shift in the constraints" if strong.status == "holds" else "linear cost"
    moves = f"A small {shift} moves it at most in proportion"
    if stable.status == "holds" and strong.status == "holds":
        return _reply("Yes", "good", f"{moves}: it is strongly regular.", stable, strong)
    if stable.status == "holds":
        text = f"{moves}. That covers neither multipliers nor changes to the constraints, since "
        return _reply("In x, yes", "unsure", f"{text}{_doubt(strong)}.", stable)
    if stable.status == "fails":
        text = f"A tiny {shift} can make it split, vanish or move out of proportion."
        if result.unique is False and result.has_objective and not result.details.is_feasibility:
            text = "A tiny change in the costs can break the tie, and so make the values jump."
        return _reply("No", "bad", text, stable)
    if strong.status == "fails":
        mark, text = _reply("Not strongly regular", "bad", "", strong)
        rest = "Whether the variables alone are stable is undecided."
        return mark, f"The active constraints are dependent. {text} {rest}"
    return _UNDECIDED, _SEE_CHECKS


def _doubt(check: Check) -> str:
    if check.status != "fails":
        return "the active constraints may be dependent"
    return f"the active constraints are {'numerically ' * (check.evidence == 'numerical')}dependent"


def _convergence(result: Result) -> Reply:
    checks, constraints = result.checks, result.details.constraints
    regular, independent = checks["scd_regularity"], checks["nondegeneracy"]
    fast = "From a start close enough, the semismooth Newton methods converge superlinearly."
    if regular.status == "fails":
        text = "The convergence theorems do not apply, since a Newton matrix is singular here."
        return _reply("Not guaranteed", "bad", text, regular)
    if regular.status == "holds" and result.form == "composite":
        return _reply("Yes", "good", fast, regular)
    if regular.status == "holds" and independent.status == "holds":
        if result.form == "general" or constraints == "conic":
            fast = (
                "From a start close enough in x and in the multipliers, the SCD semismooth Newton "
                "method converges superlinearly."
            )
        return _reply("Yes", "good", fast, regular, independent)
    # The theorem without multipliers needs the indicator of the feasible set to be convex.
    if regular.status == "holds" and result.form == "polyhedral" and constraints == "affine":
        text = (
            "Methods that project onto the feasible set converge superlinearly from close by. "
            "Methods that use multipliers have no such guarantee, since "
            f"{_doubt(independent)}."
        )
        return _reply("In x, yes", "unsure", text, regular)
    if independent.status == "fails":
        text = "The theorem on methods with multipliers does not apply, since the constraints are "
        return _reply("Not guaranteed", "bad", f"{text}degenerate.", independent)
    return _UNDECIDED, _SEE_CHECKS
