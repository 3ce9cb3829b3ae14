"""What is wrong, by name, and what to do: one finding for each cause, the likeliest first.

A degeneracy that costs nothing is no finding, and gets one line among the remarks.
"""

from collections.abc import Container

from verify.auditing.result import Result
from verify.errors import Cause
from verify.families import by_family
from verify.report.blocks import Finding, Mark, Paragraph
from verify.report.documents import Options, branches, causes, failure
from verify.report.documents.advice import ADVICE, DEPENDENT, UNDETERMINED, WEAKLY_ACTIVE, Advice
from verify.report.documents.phrases import some, told_apart
from verify.wording import counted, grouped

_RESOLUTIONS = {
    Cause.TIME: "Allow more time with {time_limit}.",
    Cause.MEMORY: "Run the audit with more memory, or lower {jobs}.",
    Cause.INTERRUPTED: "Run the audit again, to its end.",
    Cause.NO_SOLUTION: (
        "Solve to a tighter tolerance or from another start, or let the audit search further with "
        "{radius}. If some values are implausibly large, the model may have no solution: check the "
        "constraints on those."
    ),
    Cause.FAR_SOLUTION: (
        "A solution lies further off. Solve to a tighter tolerance, or raise {radius} to audit it."
    ),
    Cause.KINK: (
        "Rely on the checks that are decided. To settle the others, audit the model on each side "
        "of that kink in turn, or smooth it."
    ),
    Cause.DEPENDENT_ROWS: "Remove a constraint of each dependent set, and audit again.",
    Cause.UNPROVED_ZERO: "If you know the solution exactly, give it so: balls cannot prove a zero.",
    Cause.ONLY_NUMERICAL: "Give the solution exactly, or drop {proved} to accept this evidence.",
    Cause.METHOD: "Rely on the other checks. A smaller instance of the model may settle these.",
}
_SHORTAGES = (Cause.TIME, Cause.MEMORY, Cause.INTERRUPTED, Cause.ONLY_NUMERICAL)
_UNSOLVED = "Give start values nearer to a solution, or audit another solver's point."
# A fine grid makes its many rows nearly dependent, and its many variables poorly determined.
_MAX_BLAMED = 50


def ranked(result: Result, options: Options) -> list[Finding]:
    solution = result.checks["solution"]
    if result.details.remedy:
        title = Mark("Not a solution." if result.x else "No solution.", "bad")
        return [Finding(title, solution.reason, [], options.worded(result.details.remedy))]
    advised = _advised(result, options)
    scale = causes.badly_scaled(result)
    near = causes.nearly_dependent([s for s in result.nearly_dependent or () if _is_few(s)])
    first = causes.dependent_equations(result)
    if products := branches.products(result, options):
        # Whatever else seems wrong may be due to these, and a second audit tells.
        is_refuted = (solution.witness or {}).get("kind") in ("violation", "conflict")
        advised.pop(DEPENDENT, None)
        refuted = _without_solution(result, options, advised, []) if is_refuted else []
        return [*refuted[:1], *products, *scale]
    if solution.status == "fails" and result.details.contacts_at_fault:
        return branches.against_the_law(result, options)
    if solution.status != "holds":
        return _without_solution(result, options, advised, [*scale, *first, *near])
    first += [advised.pop(title) for title in ["Not an optimum"] if title in advised]
    if advised.pop(UNDETERMINED, None) or result.unique is False:
        has_contacts = result.details.free_reactions
        first += branches.free_reactions(result) if has_contacts else causes.freedom(result)
    if advised.pop(DEPENDENT, None):
        first += _dependent(result, options)
    advised.pop(WEAKLY_ACTIVE, None)
    poor = result.poorly_determined or []
    poorly = causes.poorly_determined(poor if _is_few(poor) else [])
    found = [*first, *near, *advised.values(), *poorly, *scale]
    # Checks that are open for these same causes need no advice of their own.
    return found + _doubts(result, options, {Cause.DEPENDENT_ROWS} if found else set())


def _is_few(names: list[str] | dict[str, str]) -> bool:
    return len(names) <= _MAX_BLAMED


def _without_solution(
    result: Result, options: Options, advised: dict[str, Finding], obstacles: list[Finding]
) -> list[Finding]:
    """A reason why there is no solution comes first, then what may have stopped a solver, and last
    what is wrong with the point."""
    solution, diagnosis = result.checks["solution"], result.diagnosis or {}
    over, under = failure.structure(diagnosis, options)
    if under and result.degrees_of_freedom:
        # A solver wanders where an equation is missing, and the rest follows from where it ends.
        # Nothing is over-determined then, so this takes the first place.
        over, under = [causes.missing_equations(result, under[0].items)], []
    conflict, sets = causes.conflict(result, options), failure.dependent(result, options)
    kind = (solution.witness or {}).get("kind")
    if result.unattained:
        return [causes.unattained(result), *over, *obstacles]
    if kind in ("conflict", "ray") and solution.evidence != "numerical":
        return [*(conflict or advised.values()), *over, *under]  # no point is to blame for these
    if sets:
        advised.pop(DEPENDENT, None)
    doubts, failures = _doubts(result, options), list(advised.values())
    at_point = [*doubts, *failures] if solution.status == "undecided" else [*failures, *doubts]
    if kind == "conflict":
        del at_point[0]
    elif diagnosis:
        at_point[0] = at_point[0]._replace(items=failure.residuals(result))
        is_explained = over or conflict or obstacles or _has_redundant_equations(result)
        if is_explained and solution.cause not in _SHORTAGES:
            at_point[0] = at_point[0]._replace(remedy="Mend the first finding, and solve again.")
    # Redundant equations are a part of an over-determined one, and say more. A conflict among
    # nonlinear rows makes them dependent where the violation is least, which says nothing new.
    lasting = [finding for finding in sets if finding.title.text == failure.EVERYWHERE]
    lasting = lasting if _has_redundant_equations(result) or not conflict else []
    passing = [] if conflict else [finding for finding in sets if finding not in lasting]
    if result.evidence.get("conflict") == "exact":
        return [*conflict, *lasting, *over, *obstacles, *under, *at_point]
    if _has_redundant_equations(result) and not conflict:
        return [*lasting, *over, *obstacles, *passing, *under, *at_point]
    return [*over, *conflict, *obstacles, *lasting, *passing, *under, *at_point]


def _has_redundant_equations(result: Result) -> bool:
    sets = (result.diagnosis or {}).get("dependent", [])
    harmless = [(result.dependencies or [])[k] for k in result.details.harmless]
    return any(each["everywhere"] and each["coefficients"] not in harmless for each in sets)


def _advised(result: Result, options: Options) -> dict[str, Finding]:
    """By title, the advice of the checks that fail: on the solution first, then the smallest."""
    advice: dict[str, tuple[bool, Advice]] = {}
    titles_required = set()
    for key, check in result.checks.items():
        if check.status == "fails":
            new = key != "solution", ADVICE[key](check.witness or {}, result)
            advice[new[1].title] = min(advice.get(new[1].title, new), new, key=_rank)
            titles_required |= {new[1].title} if key in result.required else set()
    return {
        title: Finding(
            Mark(f"{title}.", "bad" if title in titles_required else "unsure"),
            fault,
            [],
            options.worded(remedy),
        )
        for _, (title, fault, remedy, _) in sorted(advice.values(), key=_rank)
    }


def _rank(ranked_advice: tuple[bool, Advice]) -> tuple[bool, int]:
    return ranked_advice[0], ranked_advice[1].size


def _dependent(result: Result, options: Options) -> list[Finding]:
    witness = result.checks["nondegeneracy"].witness or {}
    every = result.dependencies or [witness.get("coefficients", {})]
    sets = sorted((s for k, s in enumerate(every) if k not in result.details.harmless), key=len)
    if not sets or not sets[0]:
        return []
    title, text, remedy, _ = ADVICE["nondegeneracy"]({"coefficients": sets[0]}, result)
    items = []
    if len(sets[0]) > 1:
        text = f"To first order, one of {told_apart(sets[:1])[0]} follows from the others."
    lone = [members[0] for members in by_family(sets[0]).values() if len(members) == 1]
    if len(sets) == len(lone) == 1 < len(sets[0]) and result.details.equalities >= sets[0].keys():
        # The one row that is not of a family was most likely added as an afterthought.
        others = grouped(name for name in sets[0] if name not in lone)
        text = f"To first order, '{lone[0]}' follows from {others}."
        remedy = f"Remove '{lone[0]}'. Until then the multipliers of these rows are arbitrary."
        return [Finding(Mark(f"{title}.", "bad"), text, [], remedy)]
    if len(sets) > 1:
        count = len({name for each in sets for name in each})
        text = f"{counted(count, 'active constraint')} form {counted(len(sets), 'dependent set')}:"
        items = some(told_apart(sets), 4, "set")
    return [Finding(Mark(f"{title}.", "bad"), text, items, options.worded(remedy))]


def _doubts(result: Result, options: Options, explained: Container[Cause] = ()) -> list[Finding]:
    doubts: dict[Cause, list[str]] = {}
    for key, check in result.checks.items():
        if check.status == "undecided" and check.cause not in explained:
            doubts.setdefault(check.cause or Cause.METHOD, []).append(key)
    found = []
    for cause, keys in doubts.items():
        title, text, remedy = "Undecided.", result.checks[keys[0]].reason, _RESOLUTIONS[cause]
        if "solution" not in keys:
            verb = "are" if len(keys) > 1 else "is"
            text = f"{counted(len(keys), 'check')} {verb} left open. The table of checks says why."
            text = result.checks[keys[0]].reason if cause == Cause.KINK else text
        elif result.diagnosis and cause != Cause.KINK:
            title, text = "No solution was confirmed.", ""
            if result.diagnosis["at"] != "point" and cause == Cause.NO_SOLUTION:
                remedy = _UNSOLVED
            elif cause == Cause.FAR_SOLUTION:
                remedy = failure.faint_objective(result) or remedy
        found.append(Finding(Mark(title, "unsure"), text, [], options.worded(remedy)))
    return found


def remarks(result: Result, options: Options) -> list[Paragraph]:
    """One line for each degeneracy that does a solver no harm."""
    if result.checks["solution"].status != "holds":
        return []
    lines = []
    if sets := [(result.dependencies or [])[k] for k in sorted(result.details.harmless)]:
        names = grouped((name for each in sorted(sets, key=len) for name in each), 4, 100)
        text = f"More constraints are active than the point needs, among {names}."
        if result.checks["unique_multiplier"].status == "fails":
            text += options.worded(" So some multipliers are one choice of many: {prices} gives")
            text += " their ranges."
        lines.append(text)
    if weak := (result.checks["strict_complementarity"].witness or {}).get("constraints"):
        text = f"A small change in the data can switch {grouped(weak, 4, 100)} on or off."
        advice = options.worded("Derivatives may then differ by side: {sensitivity} gives both.")
        lines.append(f"Weakly active constraints. {text} {advice}")
    many = [name for each in result.nearly_dependent or () if not _is_few(each) for name in each]
    if many:
        lines.append(f"Long chains of {grouped(many, 4)} are nearly dependent, as on a fine grid.")
    if not _is_few(poor := result.poorly_determined or []):
        lines.append(f"The objective barely resists a joint move of {grouped(poor, 4)}.")
    return [Paragraph(line, "Remark.") for line in lines]
