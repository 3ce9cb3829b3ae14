"""What the pattern of the equations shows at any point: parts with too many or too few of them."""

from collections.abc import Collection, Mapping, Sequence

from verify.diagnosis.records import Part, Surplus
from verify.expression.graph import nodes
from verify.model.function import Function
from verify.model.system import Role, System
from verify.walk import overlapping


def pattern(system: System) -> dict[str, list[int]]:
    """For each entry of a given F and each constraint, the variables that it has."""
    functions = [(_entry(system, j), f) for j, f in system.F.items() if j < system.n]
    functions += [(row.name, row.g) for row in system.rows if row.role == Role.CONSTRAINT]
    return {name: sorted(j for j in f.variables() if j < system.n) for name, f in functions}


def _entry(system: System, j: int) -> str:
    return system.equations.get(j) or f"F[{system.names[j]}]"


def unbalanced(system: System, fixed: Collection[str] = ()) -> tuple[list[Surplus], list[Part]]:
    """The over- and the under-determined parts of Dulmage and Mendelsohn, smallest first.

    `fixed` names the parameters that are variables to the user.
    """
    equalities = [(row.name, row.g.variables()) for row in system.rows if row.is_equality]
    under: list[tuple[str, set[int]]]
    if system.blocks or (system.size > system.n and not system.is_gradient):
        # Cones and terms of q may determine what the equations leave open.
        over, under, columns = equalities, [], []
    elif system.is_gradient:
        # An optimisation problem is meant to have freedom, in all that its cost can reach.
        chosen = system.objective.variables() if system.objective else set()
        if chosen:
            chosen = chosen.union(
                *(row.g.variables() for row in system.rows if not row.is_equality)
            )
        over, under = equalities, [(name, row - chosen) for name, row in equalities]
        columns = [j for j in range(system.n) if j not in chosen]
    else:
        over = under = _with_multipliers(system)
        columns = list(range(len(under)))
    parts = _named(system, over, _surplus(dict(enumerate(row for _, row in over))))
    functions = {row.name: row.g for row in system.rows} if parts else {}
    functions |= {_entry(system, j): f for j, f in system.F.items() if parts and j < system.n}
    return (
        [Surplus(**part, fixed=_fixed_in(system, part, functions, fixed)) for part in parts],
        _named(system, under, [(b, a) for a, b in _surplus(_transposed(under, columns))]),
    )


def _fixed_in(
    system: System, part: Part, functions: Mapping[str, Function], fixed: Collection[str]
) -> list[str]:
    """The variables that are fixed outside the model, and then those that an equation fixes."""
    outside, pinned = [], []
    for f in (functions[name] for name in part["equations"] if name in functions):
        parameters = (node.value for node in nodes([f.rest] if f.rest else []) if node.op == "par")
        outside += (own := [name for name in parameters if name in fixed])
        # An equation that computes a variable from fixed ones is no choice of its value.
        if f.degree == 1 and len(f.variables()) == 1 and not own:
            pinned += [system.names[j] for j in f.variables() if j < system.n]
    return list(dict.fromkeys([*outside, *pinned]))


def _with_multipliers(system: System) -> list[tuple[str, set[int]]]:
    """The square system in x and ν. An inequality can settle its own multiplier."""
    size = system.size
    balances = [system.F[j].variables() for j in range(size)]
    rows = []
    for i, row in enumerate(system.rows):
        variables = row.g.variables()
        for j in variables:
            balances[j].add(size + i)
        rows.append((row.name, variables if row.is_equality else variables | {size + i}))
    return [*((_entry(system, j), entry) for j, entry in enumerate(balances)), *rows]


def _transposed(rows: Sequence[tuple[str, set[int]]], columns: list[int]) -> dict[int, set[int]]:
    holders: dict[int, set[int]] = {j: set() for j in columns}
    for i, (_, row) in enumerate(rows):
        for j in row:
            holders[j].add(i)
    return holders


def _surplus(graph: Mapping[int, set[int]]) -> list[tuple[list[int], list[int]]]:
    """The connected sets of keys that outnumber their neighbours, each with those neighbours.

    They are what alternating paths reach from the keys that a maximum matching leaves out.
    """

    from verify.linear.guesses.arrays import to_csr
    from verify.linear.guesses.lu import matching

    keys, width = list(graph), 1 + max((max(row) for row in graph.values() if row), default=0)
    matrix = to_csr([dict.fromkeys(graph[key], 1) for key in keys], width)
    partner = matching(matrix.T).tolist() if keys else []
    reached = set(range(len(keys))) - set(partner)
    queue = list(reached)
    for k in queue:
        new = {partner[j] for j in graph[keys[k]]} - reached
        reached |= new
        queue += new
    members = [keys[k] for k in sorted(reached)]
    groups = ([members[k] for k in group] for group in overlapping([graph[m] for m in members]))
    return [(group, sorted(set().union(*(graph[key] for key in group)))) for group in groups]


def _named(
    system: System, rows: Sequence[tuple[str, set[int]]], found: list[tuple[list[int], list[int]]]
) -> list[Part]:
    """A part that has multipliers and no variable only mirrors one of the other kind."""
    return [
        Part(equations=[rows[i][0] for i in sorted(own)], variables=variables)
        for own, columns in sorted(found, key=lambda part: len(part[0]) + len(part[1]))
        if (variables := [system.names[j] for j in sorted(columns) if j < system.n]) or not columns
    ]
