"""CasADi's `Opti`, named after the lines of the program that built it."""

import linecache
import math
import os
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import compress
from types import ModuleType
from typing import Any

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.formats.agreement import require_agreement
from verify.formats.assembly import Draft, Objective, outside, turned_round
from verify.formats.casadi_functions import Translator
from verify.model.constraints import Constraint
from verify.model.function import split
from verify.model.problem import PolyhedralEquation
from verify.model.source import Source
from verify.scalars.reading import shorten

_ASSIGNMENT = re.compile(
    r"\s*(?:self\.)?(\w+)\s*=\s*[\w.]+\.variable\((?:[^()]|\([^()]*\))*\)\s*(?:#.*)?"
)


def from_opti(casadi: ModuleType, opti: Any, solution: Any) -> PolyhedralEquation:
    if isinstance(opti, casadi.OptiSol):
        opti, solution = opti.opti, solution or opti
    if not isinstance(solution, casadi.Opti | casadi.OptiSol | None):
        raise InputError("expected the result of opti.solve(), or opti.debug after a failed solve")
    x, p, solution = opti.x, opti.p, solution or opti
    details = opti.advanced
    details.bake()
    if not x.numel():
        raise InputError("neither the objective nor a constraint of this Opti has a variable")
    draft = Draft(_variables(details, x), [(None, None)] * x.numel())
    draft.integers = _integers(details, x)
    values = _parameter_values(casadi, solution, p)
    names = [name for part in _parts(p) for name in _entries(part.name(), part)]
    parameters = {k: graph.parameter(k, graph.num(v)) for k, v in zip(names, values)}

    translator = Translator(casadi, draft.dropped)
    parts = map(casadi.densify, (opti.f, opti.g, opti.lbg, opti.ubg))
    function = translator.expanded(original := casadi.Function("opti", [x, p], list(parts)))
    # Bounds may hold parameters, so they become nodes too, but only the finite ones.
    used = [[*map(math.isfinite, end.nonzeros())] for end in function(0, values)[2:]]
    f, g, *ends = function.call(symbols := function.sx_in())
    ends = [casadi.vcat([*compress(end.nonzeros(), us)]) for end, us in zip(ends, used)]
    inputs = [[*map(graph.var, range(x.numel()))], list(parameters.values())]
    function = casadi.Function("opti", symbols, [f, g, *ends])
    [cost], bodies, *limits = translator.nodes(function, inputs)
    lower, upper = (_spread(nodes, us) for nodes, us in zip(limits, used))

    draft.objective = Objective("f", split(cost))
    for k, name, is_equality in (rows := _rows(casadi, details)):
        draft.rows.append(
            Constraint(name, split(bodies[k]), lower[k], (lower if is_equality else upper)[k])
        )
    point = _point(casadi, opti, solution, draft.notes)
    [at] = point.values()
    require_same_values(draft, original, at, values, (k for k, _, _ in rows))
    problem = draft.build(PolyhedralEquation, parameters=parameters, **point)
    problem.source = Source(parameters_of=partial(parameters_in, casadi, p, names))
    turned = _with_two_sides(casadi, details)
    problem.price_notes = turned_round(
        [row for (k, _, _), row in zip(rows, draft.rows) if k in turned], draft.variables
    )
    return problem


def require_same_values(
    draft: Draft, function: Any, x: list[float], p: list[float], rows: Iterable[int]
) -> None:
    """The function gives the objective and then g, whose entries `rows` are the draft's rows."""
    assert draft.objective
    try:
        cost, g = function(x, p)[:2]
    except RuntimeError:
        return  # CasADi has no values here either
    values, readings = g.nonzeros(), [("the objective", draft.objective.body, float(cost))]
    for row, k in zip(draft.rows, rows):
        readings.append((f"the constraint '{row.name}'", row.body, values[k]))
    require_agreement("CasADi", readings, x)


def parameters_in(casadi: ModuleType, p: Any, names: list[str], item: Any) -> list[str] | None:
    """The entries of p that a symbol, or a part of one, consists of."""
    if not isinstance(item, casadi.MX | casadi.SX):
        return None
    with suppress(RuntimeError, NotImplementedError):
        select = casadi.Function("select", [p], [item])
        numbers = select(range(1, len(names) + 1)).nonzeros()
        # Only a plain selection turns the square roots of those numbers into the same roots.
        roots = select([*map(math.sqrt, range(1, len(names) + 1))]).nonzeros()
        if all(k in range(1, len(names) + 1) and math.sqrt(k) == r for k, r in zip(numbers, roots)):
            return [names[int(k) - 1] for k in numbers]
    raise InputError(f"'{shorten(str(item))}' is not a parameter of this problem, or a part of one")


def _with_two_sides(casadi: ModuleType, details: Any) -> set[int]:
    """The rows of the inequalities that have variables on both sides."""
    metas = map(details.get_meta_con, details.constraints())
    generic = (meta for meta in metas if meta.type == casadi.OPTI_GENERIC_INEQUALITY)
    return {k for meta in generic for k in range(meta.start, meta.stop)}


def _spread(nodes: list[Node], used: list[bool]) -> list[Node | None]:
    remaining = iter(nodes)
    return [next(remaining) if is_used else None for is_used in used]


def _parts(vector: Any) -> list[Any]:
    return list(vector.primitives()) if vector.numel() else []


def _entries(name: str, part: Any) -> list[str]:
    """A name for each nonzero, by columns."""
    if part.is_scalar():
        return [name]
    cells = zip(*part.sparsity().get_triplet())
    return [f"{name}[{i + j}]" if part.is_vector() else f"{name}[{i},{j}]" for i, j in cells]


def _origin(meta: Any) -> tuple[str, int] | None:
    trace = meta.extra.get("stacktrace")
    frame = trace[0] if isinstance(trace, list) and trace else trace
    return (frame["file"], frame["line"]) if frame else None


def _variables(details: Any, x: Any) -> list[str]:
    """A symbol that alone was made by the line ``u = opti.variable()`` is named u."""
    parts, names = _parts(x), []
    for part in parts:
        meta = details.get_meta(part)
        origin = _origin(meta)
        assigned = origin and _ASSIGNMENT.fullmatch(linecache.getline(*origin).rstrip())
        names.append(str(meta.extra.get("name", assigned[1] if assigned else part.name())))
    times = Counter(names)
    return [
        entry
        for name, part in zip(names, parts)
        for entry in _entries(name if times[name] == 1 else part.name(), part)
    ]


def _integers(details: Any, x: Any) -> set[int]:
    domains = [(getattr(details.get_meta(part), "domain", 0), part.nnz()) for part in _parts(x)]
    is_integer = [domain for domain, size in domains for _ in range(size)]
    return set(compress(range(len(is_integer)), is_integer))


def _rows(casadi: ModuleType, details: Any) -> list[tuple[int, str, bool]]:
    """Each row of g. The second constraint from line 7 is ``mpc.py:7 #2``, and rows add ``[k]``."""
    rows, seen = [], Counter[str]()
    for constraint in details.constraints():
        meta = details.get_meta_con(constraint)
        origin = _origin(meta)
        name = f"{os.path.basename(origin[0])}:{origin[1]}" if origin else "subject_to"
        name = str(meta.extra.get("name", name))
        if meta.type == casadi.OPTI_PSD:
            raise outside(f"the constraint '{name}' is a matrix inequality")
        seen[name] += 1
        name += f" #{seen[name]}" * (seen[name] > 1)
        is_equality = meta.type in (casadi.OPTI_EQUALITY, casadi.OPTI_GENERIC_EQUALITY)
        for k in range(meta.start, meta.stop):
            rows.append(
                (k, name + f"[{k - meta.start}]" * (meta.stop - meta.start > 1), is_equality)
            )
    return rows


def _values(casadi: ModuleType, source: Any, *query: Any) -> list[float]:
    entries: list[float] = casadi.densify(casadi.DM(source.value(*query))).nonzeros()
    return entries


def _parameter_values(casadi: ModuleType, solution: Any, p: Any) -> list[float]:
    values = []
    for part in _parts(p):
        try:
            values += _values(casadi, solution, part.nz[:])
        except RuntimeError:
            raise InputError(f"the parameter '{part.name()}' has no value") from None
    return values


def _point(casadi: ModuleType, opti: Any, solution: Any, notes: list[str]) -> dict[str, Any]:
    """CasADi refuses the latest values if the model is unsolved, or has changed since its solve."""
    with suppress(RuntimeError):
        values, stats = _values(casadi, solution, opti.x), solution.stats()
        if not stats.get("success", True):
            notes.append(f"The solver's own status was: {stats.get('return_status', 'failed')}.")
        if all(map(math.isfinite, values)):
            return {"point": values}
    notes.append("This Opti has no values from a solve, so its initial values are the start.")
    return {"start": _values(casadi, opti, opti.x, opti.initial())}
