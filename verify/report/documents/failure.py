"""The findings at a point that is no solution."""

import math
from collections.abc import Mapping

from verify.auditing.result import Result
from verify.diagnosis.records import DependentSet, Diagnosis, Part
from verify.families import by_family
from verify.report.blocks import Finding, Mark
from verify.report.documents import Options
from verify.report.documents.phrases import number, some, told_apart
from verify.wording import counted, grouped, listing

_PLACES = {"point": "the given point", "start": "the start", "last_iterate": "the last iterate"}
# Solvers take a slope of 1e-6 to 1e-9 for zero.
_FAINT = 1e-6
EVERYWHERE = "Dependent everywhere."
_KINDS = {
    True: (
        EVERYWHERE,
        "The constraints in each set are dependent at {place}, and at other points too",
        "From a set of equalities, remove one, or mend it if it contradicts the others. A set with "
        "a bound or another inequality is often harmless, but write opposite inequalities as one "
        "equality.",
    ),
    False: (
        "Dependent only here.",
        "The constraints in each set are dependent at {place}, but not at a random point nearby",
        "Start from a point that is less special, such as one without zeros or equal values. If "
        "the solver returns here, restate these constraints. A redundant balance can look like "
        "this too: audit a solution to tell.",
    ),
    None: (
        "Dependent constraints.",
        "The constraints in each set are dependent at {place}",
        "Try another start. If they stay dependent, remove a constraint that the others imply.",
    ),
}


def residuals(result: Result) -> list[str]:
    diagnosis = result.diagnosis or {}
    where = _PLACES[diagnosis["at"]]
    kinds = {
        "violations": diagnosis.get("violations"),
        "slopes of the objective" if result.has_objective else "slopes": diagnosis.get("slopes"),
    }
    if errors := result.details.equation_errors:
        kinds = {"violations": errors | diagnosis.get("violations", {})}
    return [
        f"Largest {kind} at {where}: {_sized(sizes)}." for kind, sizes in kinds.items() if sizes
    ]


def faint_objective(result: Result) -> str:
    """The advice where a solver may have stopped only because all slopes are tiny, or nothing."""
    slopes = (result.diagnosis or {}).get("slopes", {})
    largest = max(map(abs, slopes.values()), default=0)
    if not (result.has_objective and 0 < largest < _FAINT):
        return ""
    return (
        "A solution lies further off, but slopes as small as these pass a solver's test of "
        f"optimality. Multiply the objective by 1e{-round(math.log10(largest))} or solve to a "
        "tighter tolerance. To audit that solution instead, raise {radius}."
    )


def _sized(sizes: Mapping[str, float]) -> str:
    return listing((f"'{name}' ({number(size, 3)})" for name, size in sizes.items()), 6)


def dependent(result: Result, options: Options) -> list[Finding]:
    diagnosis, found = result.diagnosis or {}, []
    sets = diagnosis.get("dependent", [])
    members = told_apart([each["coefficients"] for each in sets])
    for kind in dict.fromkeys(each["everywhere"] for each in sets):
        title, text, remedy = _KINDS[kind]
        own = [_set(each, text) for each, text in zip(sets, members) if each["everywhere"] is kind]
        text = text.format(place=_PLACES[diagnosis["at"]])
        if (total := len(result.dependencies or ())) > len(sets):
            text += f" (of the {len(sets)} smallest sets among {total:,})"
        items = some(own, 5 if options.brief else 12, "set")
        found.append(Finding(Mark(title, "bad"), f"{text}:", items, remedy))
    return found


def _set(found: DependentSet, text: str) -> str:
    text += " (its gradient is zero)" * (len(found["coefficients"]) == 1)
    return text + " (numerically)" * (found["evidence"] == "numerical")


def structure(diagnosis: Diagnosis, options: Options) -> tuple[list[Finding], list[Finding]]:
    """The findings on too many equations, and on too few."""
    surplus, lack, limit = [], [], 3 if options.brief else 12
    if over := diagnosis.get("overdetermined"):
        text = "These equations outnumber their variables, whatever the values:"
        remedy = "Remove the surplus equations of each part, or free a quantity that you fixed."
        if fixed := [name for part in over for name in part["fixed"]]:
            remedy = f"Remove an equation, or free one of {grouped(fixed, 16, 800)}."
        items = some([*map(_part, over)], limit, "part")
        surplus.append(Finding(Mark("Over-determined.", "bad"), text, items, remedy))
    if under := diagnosis.get("underdetermined"):
        text = "These variables outnumber their equations, and no cost chooses among their values:"
        remedy = "If one solution is meant, fix the surplus variables or add the missing equations."
        loose = [name for part in under if not part["equations"] for name in part["variables"]]
        items = [f"In no equation: {grouped(loose, 10)}."] if loose else []
        items += some([_part(part) for part in under if part["equations"]], limit, "part")
        lack.append(Finding(Mark("Under-determined.", "unsure"), text, items, remedy))
    return surplus, lack


def _part(part: Part) -> str:
    equations, variables = part["equations"], part["variables"]
    # An equation that was added as an afterthought is a family of its own, and comes last.
    families = sorted(by_family(equations).values(), key=len, reverse=True)[::-1]
    shown = equations if len(equations) <= 8 else [name for each in families for name in each]
    text = f"{counted(len(equations), 'equation')} ({grouped(shown, 8, 160)}) in "
    if not variables:
        return f"{text}no variable."
    return f"{text}{counted(len(variables), 'variable')} ({grouped(variables, 8, 100)})."
