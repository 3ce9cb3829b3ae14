"""A ``pulp.LpProblem``."""

import math
from typing import Any

from verify.formats.ordered_sets import ordered_set
from verify.formats.tools.arrays import ArrayModel, ends
from verify.model.problem import Problem
from verify.model.source import Source

_SENSES = {-1: "<", 0: "=", 1: ">"}
_WITHOUT_SOLUTION = {-1: "infeasible", -2: "unbounded", -3: "undefined"}
_MAXIMISE, _SOLVED = -1, 1
# A solve leaves this variable in an objective that has no other.
_FILLER = "__dummy"


def read(model: Any) -> Problem:
    # The public mapping warns that PuLP 4 drops it, and the list lacks the generated names.
    rows = model._constraints if hasattr(model, "_constraints") else model.constraints
    cost = model.objective
    sets = [(width, each) for width in (1, 2) for each in getattr(model, f"sos{width}").values()]
    parts = [*([] if cost is None else [cost]), *rows.values(), *(each for _, each in sets)]
    used = {id(v): v for part in parts for v, _ in part.items() if v.name != _FILLER}
    variables = sorted(used.values(), key=lambda variable: variable.name)
    position = {id(variable): j for j, variable in enumerate(variables)}
    lower = [-math.inf if v.lowBound is None else v.lowBound for v in variables]
    upper = [math.inf if v.upBound is None else v.upBound for v in variables]
    kinds = ["C" if v.cat == "Continuous" else "I" for v in variables]
    x, trouble = [v.varValue for v in variables], _WITHOUT_SOLUTION.get(model.status)
    if model.status == _SOLVED:
        # A solver gives no value to a variable whose coefficients are all zero.
        x = [min(max(0, lo), up) if v is None else v for v, lo, up in zip(x, lower, upper)]
    point = None if trouble or None in x else x
    built = ArrayModel("PuLP", [v.name for v in variables], lower, upper, kinds, point)

    def terms(part: Any) -> list[tuple[int, float]]:
        return [(position[id(v)], a) for v, a in part.items() if v.name != _FILLER]

    for name, row in rows.items():
        value = None if (whole := row.value()) is None else whole - row.constant
        bounds = ends(_SENSES[row.sense], -row.constant)
        built.add_row(name, built.function(terms(row)), *bounds, value)
    for k, (width, each) in enumerate(sets, 1):
        built.draft.choices.append(ordered_set(f"sos{k}", width, dict(terms(each))))
    if cost is not None:
        body = built.function(terms(cost), constant=cost.constant)
        built.set_objective(body, model.sense == _MAXIMISE, cost.value())
    if trouble:
        built.note_status(trouble)
    name = None if model.name == "NoName" else model.name
    problem = built.problem(name)
    problem.source = Source(constraint_names={id(row): title for title, row in rows.items()})
    return problem
