"""What a report says of complementarity conditions and of contacts."""

from collections import Counter

from verify.auditing.result import Result
from verify.report.blocks import Answer, Finding, Mark
from verify.report.documents import Options
from verify.wording import counted, grouped, listing

_CLASSES = {
    "S": "The multipliers of every biactive pair have the right signs.",
    "M": "No multiplier has the right signs on all the biactive pairs at once.",
    "C": "Some biactive pair has two multipliers of the wrong sign.",
    "W": "Some biactive pair has multipliers of opposite signs.",
}


def answers(result: Result) -> list[Answer]:
    rows = []
    if result.stationarity:
        text = "No pair has both sides zero, so near this point the model is an ordinary one."
        if result.biactive:
            text = f"Both sides are zero in {grouped(result.biactive)}. "
            text += _CLASSES[result.stationarity]
        is_solution = result.checks["solution"].status == "holds"
        words = (
            f"{result.stationarity}-stationary, {'and' if is_solution else 'but not'} B-stationary."
        )
        if result.evidence.get("stationarity") == "numerical":
            words = f"Numerically, {words}"
        rows.append(Answer("How stationary is it?", Mark(words, "quiet"), text))
    if result.contacts:
        tally = listing(
            f"{count:,} {state}" for state, count in Counter(result.contacts).most_common()
        )
        mark = Mark(f"{counted(len(result.contacts), 'contact')}.", "quiet")
        rows.append(Answer("What do the contacts do?", mark, f"By state: {tally}."))
    return rows


def products(result: Result, options: Options) -> list[Finding]:
    if not (names := result.details.products):
        return []
    text = (
        f"The products in {grouped(names)} are complementarity conditions. Written so, they make "
        "the constraints dependent at every feasible point, which says nothing about this model."
    )
    remedy = "Keep these constraints, and audit again with {mpec}, which judges them as an MPEC."
    return [
        Finding(Mark("Complementarity conditions.", "unsure"), text, [], options.worded(remedy))
    ]


def free_reactions(result: Result) -> list[Finding]:
    details = result.details
    text = f"Other solutions have other reactions at {grouped(details.free_reactions, 8)}. "
    if details.free_velocities:
        text += f"The velocities differ too, at {grouped(details.free_velocities, 8)}."
        remedy = "Do not rely on this solution: another solver, or another start, can give another."
    else:
        text += "Numerically, the velocities are determined: they are the same in all of these."
        remedy = (
            "The motion is reliable, but not how these contacts share the load. If you need that, "
            "remove redundant contacts, or add a small compliance to the diagonal of W."
        )
    return [Finding(Mark("The reactions are not determined.", "unsure"), text, [], remedy)]


def against_the_law(result: Result, options: Options) -> list[Finding]:
    names = grouped(result.details.contacts_at_fault, 8)
    text = f"The reactions break the law of contact and friction, most of all at {names}."
    remedy = "Check that they are in the order of W, normal part first. Then solve again, {solve}."
    return [Finding(Mark("Not a solution.", "bad"), text, [], options.worded(remedy))]
