"""From an `.nl` file, and the name files beside it, to a problem."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from verify.errors import InputError
from verify.expression.graph import Node
from verify.formats.assembly import Draft, Objective, Pair
from verify.formats.nl.header import open_stream
from verify.formats.nl.segments import Segments
from verify.formats.ordered_sets import ordered_set
from verify.formats.text import decode, read_bytes
from verify.linear.sparse import Vector, add_to, sparse
from verify.model.constraints import Constraint
from verify.model.discrete import OrderedSet
from verify.model.function import Function, split
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located
from verify.scalars.number import ONE, ZERO


class NlProblem(PolyhedralEquation):
    """A problem that remembers how many rows its file has, which a `.sol` file must match."""

    file_rows: int
    has_invented_names: bool
    without_parameters = (
        "an .nl file has no parameters, only their values; verify.from_pyomo keeps a model's "
        "mutable parameters and fixed variables"
    )


def read(path: str | PathLike[str]) -> NlProblem:
    """The start values become `start`. Names come from `.col` and `.row`, or are x1 and c1 on."""
    path, notes = Path(path), list[str]()
    header, stream = open_stream(read_bytes(path), notes)
    model = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    invented = _numbered("x", header.variables)
    variables = _names(model.with_suffix(".col"), invented, notes)
    file = Segments(header, stream)
    names = _numbered("c", header.rows) + _numbered("objective", header.objectives)
    names = _names(model.with_suffix(".row"), names, notes, header.objectives)
    draft = Draft(variables, file.bounds, objective_count=header.objectives, notes=notes)
    draft.integers = {j for group in header.integers for j in range(header.variables)[group]}
    draft.choices += _ordered_sets(file.suffixes, variables)
    for i, bounds in enumerate(file.ranges):
        body = _body(file.C[i], file.J.get(i, {}))
        if i in file.partners:
            _add_pair(draft, Pair(names[i], body, file.partners[i][0]), file.partners[i][1])
        else:
            draft.rows.append(Constraint(names[i], body, *bounds))
    if header.objectives:
        body = _body(file.O[0], file.G.get(0, {}))
        draft.objective = Objective(names[header.rows], body, 0 in file.maximised)
    start = [file.start.get(i, ZERO) for i in range(header.variables)]
    problem = draft.build(NlProblem, start=start, name=model.stem)
    problem.file_rows, problem.has_invented_names = header.rows, variables is invented
    return problem


def _ordered_sets(suffixes: dict[str, dict[int, float]], names: list[str]) -> list[OrderedSet]:
    """Members share a value of `sosno`, which is negative for SOS2, and `ref` has their weights."""
    groups: dict[float, dict[int, float]] = {}
    for j, number in suffixes.get("sosno", {}).items():
        if not 0 <= j < len(names):
            raise InputError(f"the suffix 'sosno' names variable {j}, which does not exist")
        if number:
            groups.setdefault(number, {})[j] = suffixes.get("ref", {}).get(j, 0.0)
    return [
        ordered_set(f"sos{abs(number):g}", 1 if number > 0 else 2, weights)
        for number, weights in groups.items()
    ]


def _body(expression: Node, terms: Vector) -> Function:
    function, linear = split(expression), sparse(terms)
    add_to(linear, function.linear, ONE)
    return replace(function, linear=linear)


def _add_pair(draft: Draft, pair: Pair, flags: int) -> None:
    lower, upper = draft.bounds[pair.variable]
    if (lower and not flags & 1) or (upper and not flags & 2):
        draft.note_wider_pair(pair)
    draft.pairs.append(pair)


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _names(path: Path, default: list[str], notes: list[str], optional: int = 0) -> list[str]:
    """The names in a file, which may leave out the last `optional` ones."""
    if not path.is_file():
        return default
    with located(path.name):
        names = [line.strip() for line in decode(read_bytes(path)).splitlines() if line.strip()]
    needed = len(default) - optional
    if len(names) not in (needed, len(default)):
        notes.append(f"{path.name} is not used: it has {len(names)} names, not {len(default)}.")
    elif len(set(names[:needed])) < needed:
        notes.append(f"{path.name} is not used: it repeats a name.")
    else:
        return names + default[len(names) :]
    return default
