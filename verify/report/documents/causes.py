"""The findings that name a cause in the model's own terms."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from statistics import median

from verify.auditing.result import Result
from verify.families import by_family, interleaved
from verify.report.blocks import Finding, Mark
from verify.report.documents import Options
from verify.report.documents.phrases import number, some, told_apart
from verify.wording import counted, grouped, named

_MAX_FAMILIES, _MAX_TEXT = 12, 300


def freedom(result: Result) -> list[Finding]:
    count, details = result.degrees_of_freedom, result.details
    title = _degrees(count) if count else "Not unique."
    names = result.undetermined or []
    text = f"Other solutions differ in {grouped(names, _MAX_FAMILIES)}"
    if len(by_family(names)) > _MAX_FAMILIES and sum(map(len, names)) > _MAX_TEXT:
        text = f"Other solutions differ in {len(names):,} variables"
        text += "" if details.inputs else f", such as {named(names[:3])}"
    elif details.within:
        rows = sorted(by_family(details.within).values(), key=len, reverse=True)
        text += f", which trade within {grouped(chain(*rows), 4, 160)}"
    fix = _what_to_fix(details.lacking or count, details.inputs)
    if details.lacking:
        remedy = (
            f"The model lacks {counted(details.lacking, 'equation')}. Add what is missing, or {fix}"
            ", and solve again. The rest of this freedom comes from dependent constraints."
        )
    elif details.is_feasibility or not result.has_objective:
        remedy = f"If one solution is meant, add the missing equations, or {fix}."
    else:
        remedy = (
            "These are ties: the objective is reliable, but not these values. If you need one "
            f"solution, {fix}, or add the constraint or the small cost that tells them apart."
        )
    return [Finding(Mark(title, "unsure"), f"{text}.", [], remedy)]


def missing_equations(result: Result, parts: Sequence[str]) -> Finding:
    count = result.degrees_of_freedom or 0
    text = "The variables outnumber the equations, and no cost chooses among their values:"
    fix = _what_to_fix(count, result.details.inputs)
    remedy = f"If one solution is meant, add the missing equations, or {fix}."
    return Finding(Mark(_degrees(count), "unsure"), text, [*parts], remedy)


def _degrees(count: int) -> str:
    return f"{counted(count, 'degree')} of freedom."


def _what_to_fix(count: int | None, inputs: Sequence[str]) -> str:
    if not inputs:
        return "fix one variable of each such move"
    if count == 1:
        return f"fix {'one of ' * (len(inputs) > 1)}{named(inputs)}"
    examples = interleaved(inputs)[: 4 if len(inputs[0]) < 20 else 2]
    return f"fix {count:,} of them, such as {named(examples)}"


def dependent_equations(result: Result) -> list[Finding]:
    if not (sets := result.details.dependent_equations):
        return []
    members = told_apart(sets)
    text, items = f"To first order, one of {members[0]} follows from the others.", []
    if len(sets) > 1:
        text, items = "To first order, one equation of each set follows from the others:", members
    elif len(sets[0]) == 1:
        text = f"The gradient of {members[0]} vanishes here."
    remedy = "Replace one of them by the equation or the specification that is missing."
    if result.checks["solution"].status != "holds":
        remedy = f"Start from a point that is less special. If they stay dependent, r{remedy[1:]}"
    return [Finding(Mark("Dependent equations.", "bad"), text, some(items, 4, "set"), remedy)]


def nearly_dependent(sets: Sequence[Mapping[str, str]]) -> list[Finding]:
    if not sets:
        return []
    members = told_apart(sets)
    text = f"{members[0]} say almost the same thing."
    if len(sets) > 1:
        text = "The constraints in each set say almost the same thing:"
    remedy = (
        "They differ by less than a relative 1e-5, so rounding in the data can decide the solution "
        "and its multipliers. If they are meant to agree, remove one. If not, replace one by its "
        "difference from the others, scaled up."
    )
    items = some(members, 4, "set") if len(sets) > 1 else []
    return [Finding(Mark("Nearly dependent constraints.", "unsure"), text, items, remedy)]


def poorly_determined(names: Sequence[str]) -> list[Finding]:
    if not names:
        return []
    text = (
        f"The objective hardly changes when {grouped(names)} move together, so the data determine "
        "only a combination of them."
    )
    remedy = (
        "Do not rely on their separate values. Fix one, fit the combination instead, or add data "
        "that tell them apart."
    )
    return [Finding(Mark("Poorly determined variables.", "unsure"), text, [], remedy)]


def badly_scaled(result: Result) -> list[Finding]:
    if not result.badly_scaled:
        return []
    variables, rows = result.details.variable_sizes, result.details.row_sizes
    items = [
        f"{grouped(names, 6)}: values near 1e{power}. Measure them in units of 1e{power}."
        for power, names in _by_power(variables).items()
    ]
    items += [
        f"{grouped(names, 6)}: terms near 1e{power}. Multiply both sides by 1e{-power}."
        for power, names in _by_power(rows).items()
    ]
    text = "A solver's tolerances are absolute, and suit numbers near 1."
    remedy = "Rescale these and solve again, or the solver may stop early or never be satisfied."
    return [Finding(Mark("Badly scaled.", "unsure"), text, some(items, 6, "group"), remedy)]


def _by_power(sizes: Mapping[str, float]) -> dict[int, list[str]]:
    """A family gets one factor, unless it has both tiny and huge members."""
    groups: dict[int, list[str]] = {}
    for members in by_family(sizes).values():
        for is_huge in (False, True):
            if own := [name for name in members if (sizes[name] > 1) == is_huge]:
                size = min(median(sizes[name] for name in own), 1e300)
                groups.setdefault(round(math.log10(size)), []).extend(own)
    return groups


def unattained(result: Result) -> Finding:
    names, noun = result.unattained or [], "maxim" if result.details.goal == "maximize" else "minim"
    text = (
        f"The objective nears {number(result.details.limit, 6)} as {grouped(names)} "
        f"grow{'s' * (len(names) == 1)} in size without bound, and never reaches it. A solver "
        "stops wherever its tolerance is met."
    )
    remedy = (
        f"Give {'them' if len(names) > 1 else 'it'} a bound or a cost. In a fit, this means that "
        "the data allow any size, so add a penalty or drop the term."
    )
    return Finding(Mark(f"No {noun}iser.", "bad"), text, [], remedy)


def conflict(result: Result, options: Options) -> list[Finding]:
    if not (members := result.conflict):
        return []
    # A target is one row of its own, and the balances that lead to it are many.
    families = sorted(by_family(members).values(), key=len)
    ordered = members if len(members) <= 8 else [name for each in families for name in each]
    names = grouped(ordered, 10)
    text = f"{names} cannot hold{' together' * (len(members) > 1)}"
    remedy = "Check their data, and relax one. Then audit again: there may be other conflicts."
    if is_local := result.evidence.get("conflict") == "numerical":
        text = f"Numerically, {text} near this point"
        remedy += " This evidence is only local, so a start far from here may also succeed."
    elif result.details.is_irreducible and len(members) > 1:
        text += ". Without any one of them, the others can"
    items = []
    if shortfall := result.shortfall:
        is_few = len(members) <= 8
        shown = [
            f if is_few else [min(f, key=lambda name: shortfall.get(name, 0))] for f in families
        ]
        # A bound that is zero is more often a law than a datum.
        listed = [name for each in shown for name in each if name in shortfall]
        laws = [name for name in listed if result.details.bounds.get(name, (1,))[0] == 0]
        data = [name for name in listed if name not in laws]
        listed = data + laws if is_few or not (data or is_local) else data
        changes = [_change(result, name) for name in listed]
        items = some(changes, 6 if options.brief else 20, "change")
        lead = "Any one of these changes" if len(changes) > 1 else "This"
        ending = f". {lead} would end this conflict{', by a rough estimate' * is_local}:"
        text += ending if changes else ""
    title = Mark("Infeasible nearby." if is_local else "Infeasible.", "bad")
    return [Finding(title, text if items else f"{text}.", items, remedy)]


def _change(result: Result, name: str) -> str:
    amount = (result.shortfall or {})[name]
    if name not in result.details.bounds:
        return f"Relax '{name}' by {number(amount, 6)}."
    bound, must_rise, is_equality = result.details.bounds[name]
    verb, new = ("Raise", bound + amount) if must_rise else ("Lower", bound - amount)
    side = "right-hand side" if is_equality else "bound"
    new *= abs(new) > 1e-12 * abs(bound)
    return (
        f"{verb} the {side} of '{name}' by {number(amount, 6)}, "
        f"from {number(bound, 7)} to {number(new, 7)}."
    )
