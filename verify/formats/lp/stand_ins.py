"""Variables that Gurobi and CPLEX add to an LP file, but not to the same model's solution."""

from collections import Counter
from dataclasses import replace

from verify.formats.assembly import Draft
from verify.model.constraints import Constraint
from verify.model.discrete import Choice, Indicator, OrderedSet
from verify.model.function import Function


def fold(draft: Draft, writer: str | None) -> dict[str, int]:
    """Put the objective's constant and the rows' ranges back, and return the stand-ins' columns."""
    if not (writer and draft.objective):
        return {}
    goal, index = draft.objective.body, {name: j for j, name in enumerate(draft.variables)}
    uses = Counter(j for body in [goal, *(r.body for r in draft.rows)] for j in body.variables())
    for choice in draft.choices:
        uses.update(choice.row.body.linear.keys() if isinstance(choice, Indicator) else ())
        uses.update(choice.members if isinstance(choice, OrderedSet) else ())
    gone = set()
    j = index.get("Constant", -1)
    is_a_cost = writer == "Gurobi" and j in goal.linear and j not in goal.Q and uses[j] == 1
    if is_a_cost and all(end and end.value == 1 for end in draft.bounds[j]):
        goal = replace(goal, constant=goal.constant + goal.linear[j])
        gone.add(j)
    for k, row in enumerate(draft.rows if writer == "CPLEX" else ()):
        j = index.get(f"Rg{row.name}", -1)
        if row.is_equality and uses[j] == 1 and row.body.linear.get(j) == -1 and not row.body.Q:
            ends = (end and end + row.lower for end in draft.bounds[j])
            draft.rows[k] = Constraint(row.name, row.body, *ends)
            gone.add(j)
    if gone:
        new = {j: i for i, j in enumerate(j for j in index.values() if j not in gone)}
        draft.objective = replace(draft.objective, body=_renumbered(goal, new))
        draft.rows = [replace(row, body=_renumbered(row.body, new)) for row in draft.rows]
        draft.variables = [draft.variables[j] for j in new]
        draft.bounds = [draft.bounds[j] for j in new]
        draft.integers = {new[j] for j in draft.integers if j in new}
        draft.semicontinuous = {new[j] for j in draft.semicontinuous if j in new}
        draft.choices = [_renumbered_choice(choice, new) for choice in draft.choices]
    return {name: j for name, j in index.items() if j in gone}


def _renumbered_choice(choice: Choice, new: dict[int, int]) -> Choice:
    if isinstance(choice, OrderedSet):
        return replace(choice, members=[new[j] for j in choice.members])
    assert isinstance(choice, Indicator), "a draft lists its semicontinuous variables apart"
    row = replace(choice.row, body=_renumbered(choice.row.body, new))
    return Indicator(new[choice.switch], choice.value, row)


def _renumbered(f: Function, new: dict[int, int]) -> Function:
    Q = {new[i]: {new[j]: q for j, q in row.items()} for i, row in f.Q.items()}
    return Function(f.constant, {new[j]: a for j, a in f.linear.items() if j in new}, Q)
