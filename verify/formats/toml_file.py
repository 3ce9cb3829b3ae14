"""The TOML problem file, read and written."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.parser import is_name
from verify.expression.printing import show
from verify.formats import toml_syntax
from verify.formats.text import decode, read_bytes
from verify.formats.toml_syntax import Typed, quoted
from verify.model.constraints import Constraint, End, MatrixConstraint
from verify.model.forms import in_fitting_form
from verify.model.function import Function
from verify.model.problem import CompositeEquation, Problem
from verify.model.scope import Scope, located
from verify.model.terms import convex_part
from verify.scalars.reading import decimal, shorten
from verify.wording import suggestion

FORMAT = 1
MAX_BYTES = 16 * 2**20
_GOALS = ("minimize", "maximize", "F")
_TABLES = ("parameters", "constraints", "inclusion", "point", "start")
_KEYS = ("format", "name", "variables", *_GOALS, "q", *_TABLES)
# How many lists deep each key's expressions lie.
_INCLUSION = {"G": 1, "A": 2, "b": 1, "A_eq": 2, "b_eq": 1}
_KINDS = {bool: "true or false", int: "a number", Typed: "a number", str: "text"}
_KINDS |= {list: "a list", dict: "a table"}


def read(path: str | os.PathLike[str]) -> Problem:
    return loads(decode(read_bytes(path, MAX_BYTES)))


def loads(text: str) -> Problem:
    document = toml_syntax.parse(text)
    _check_outline(document)
    parts: dict[str, Any] = {}
    for key, value in document.items():
        if key in (*_GOALS, "q"):
            parts[key] = _expressions(key, value, int(key == "F"))
        elif key in ("point", "start"):
            parts[key] = _entries(key, value)
        elif key == "constraints":
            parts[key] = _constraints(value)
        elif key == "inclusion":
            parts["D"] = _inclusion(value)
            parts["G"] = parts["D"].pop("G")
    variables = _typed("variables", document["variables"], list, 'a list, such as ["x", "y"]')
    parameters = _typed("parameters", document.get("parameters", {}), dict, "a table")
    _check_names("variables", variables)
    _check_names("parameters", parameters)
    if "name" in document:
        parts["name"] = _typed("name", document["name"], str, "text in quotes")
    problem = in_fitting_form(Scope(variables, _entries("parameters", parameters)), **parts)
    if problem.point and problem.start:
        problem.notes.append("The file has both: [point] is audited, and solving uses [start].")
    return problem


def read_point(text: str) -> Any:
    """The ``[point]`` of a TOML file, or its top-level keys if it has no tables."""
    document = toml_syntax.parse(text)
    if isinstance(document.get("point"), dict | list):
        return _entries("point", document["point"])
    if not document or any(isinstance(value, dict | list) for value in document.values()):
        raise InputError("there is no [point] table")
    return _entries("point", document)


def _check_outline(document: dict[str, Any]) -> None:
    version = _typed("format", document.get("format", FORMAT), int, "a whole number")
    if version != FORMAT:
        found = shorten(str(version))
        advice = "; upgrade ge-verify" if version > FORMAT else ""
        raise InputError(f"format: only format {FORMAT} can be read, not {found}{advice}")
    if not document:
        raise InputError("the file is empty: it needs 'variables' and an objective or 'F'")
    _refuse_unknown(document, _KEYS)
    for wanted in (("variables",), _GOALS):
        if not document.keys() & wanted:
            for table in _TABLES:
                for key in wanted if isinstance(document.get(table), dict) else ():
                    if key in document[table]:
                        raise InputError(f"{table}.{key}: move '{key}' above the first [table]")
    if "variables" not in document:
        raise InputError('variables: this key is missing; write variables = ["x", "y"]')


def _refuse_unknown(table: dict[str, Any], known: Sequence[str]) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(key, known) or f"; the keys are {', '.join(known)}"
            raise InputError(f"unknown key {shorten(key)!r}{hint}")


def _typed(place: str, value: Any, kind: type, wanted: str) -> Any:
    if type(value) is not kind:
        found = _KINDS.get(type(value), "a date or a time")
        raise InputError(f"{place}: expected {wanted}, not {found}")
    return value


def _check_names(key: str, names: Iterable[Any]) -> None:
    for name in names:
        if not is_name(_typed(key, name, str, "names in quotes")):
            raise InputError(
                f"{key}: {shorten(name)!r} is not a name; "
                "use letters, digits and _, and do not start with a digit"
            )


def _expressions(place: str, value: Any, depth: int = 0) -> Any:
    """An expression or a number, inside `depth` lists."""
    if depth:
        entries = enumerate(_typed(place, value, list, "a list"), 1)
        return [_expressions(f"{place}[{k}]", entry, depth - 1) for k, entry in entries]
    if isinstance(value, Typed):
        with located(place):
            return decimal(value.text.replace("_", ""))
    if type(value) is int:
        return value
    return _typed(place, value, str, "a number or an expression in quotes")


def _entries(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return _expressions(key, value, 1)
    table = _typed(key, value, dict, "a table")
    return {name: _expressions(f"{key}.{name}", entry) for name, entry in table.items()}


def _constraints(value: Any) -> dict[str, str]:
    if isinstance(value, list):
        value = {f"c{k}": entry for k, entry in enumerate(value, 1)}
    return {
        name: _typed(f"constraints.{name}", entry, str, 'a comparison, such as "x + y <= 2"')
        for name, entry in _typed("constraints", value, dict, "a table").items()
    }


def _inclusion(value: Any) -> dict[str, Any]:
    table = _typed("inclusion", value, dict, "a table")
    with located("inclusion"):
        _refuse_unknown(table, list(_INCLUSION))
        if "G" not in table:
            raise InputError("the key 'G' is missing")
        return {key: _expressions(key, entry, _INCLUSION[key]) for key, entry in table.items()}


def dumps(problem: Problem, comment: str | None = None) -> str:
    """The text of a file that reads back as the same problem.

    A name that cannot stand in an expression is changed: ``x[1]`` becomes ``x_1``.
    """
    if problem.discrete:
        raise InputError("a TOML file cannot hold integer variables or other discrete choices")
    if problem.contacts:
        raise InputError("a TOML file cannot hold frictional contacts")
    if problem.ramps:
        raise InputError("a TOML file cannot hold a complementarity condition with two bounds")
    parameters = problem.scope.parameters
    names, n = _writable_names([*problem.variables, *parameters]), len(problem.variables)
    writer = _Writer(names[:n], dict(zip(parameters, names[n:])))
    lines = [
        "# " + "".join(c if c.isprintable() else " " for c in line)
        for line in (comment or "").splitlines()
    ]
    return "\n".join([*(line.rstrip() for line in lines), *writer.lines(problem)]) + "\n"


def _writable_names(given: Sequence[str]) -> list[str]:
    taken, names = {*given, "pi"}, []
    for name in given:
        if not is_name(name):
            name = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
            name = name if is_name(name) else f"x_{name}"
            while name in taken:
                name += "_"
            taken.add(name)
        names.append(name)
    return names


def in_order(function: Function) -> Node:
    """As one expression, with its products in the order of the variables."""
    Q = {i: dict(sorted(function.Q[i].items())) for i in sorted(function.Q)}
    return replace(function, Q=Q).node()


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


def _list(entries: Iterable[str]) -> str:
    items = list(entries)
    if sum(len(item) + 2 for item in items) <= 80:
        return f"[{', '.join(items)}]"
    return "[\n" + "".join(f"  {item},\n" for item in items) + "]"


class _Writer:
    """`parameters` maps each one's own name to the name that is written."""

    def __init__(self, names: list[str], parameters: dict[str, str]) -> None:
        self.names, self.parameters = names, parameters
        self.hides_pi = "pi" in names or "pi" in parameters

    def text(self, top: Node) -> str:
        for node in graph.nodes([top]):
            if node.op == "if":
                raise InputError("an 'if' expression cannot be written in a TOML file")
            if node.op == "pi" and self.hides_pi:
                raise InputError("π cannot be written beside a variable or parameter named 'pi'")
        return show(top, self.names, parameters=self.parameters)

    def value(self, node: Node) -> str:
        text = self.text(node)
        return text if re.fullmatch(r"-?[0-9]{1,18}", text) else quoted(text)

    def lines(self, problem: Problem) -> Iterator[str]:
        if problem.name is not None:
            yield f"name = {quoted(problem.name)}"
        yield f"variables = {_list(map(quoted, self.names))}"
        if problem.objective:
            objective = in_order(problem.objective)
            if convex_part(objective, problem.sense)[1]:
                raise InputError("a kink in this objective would turn the file composite")
            yield f"{'minimize' if problem.sense > 0 else 'maximize'} = {self.value(objective)}"
        else:
            yield f"F = {_list(quoted(self.text(in_order(f))) for f in problem.F or ())}"
        if isinstance(problem, CompositeEquation):
            yield f"q = {quoted(self.text(graph.add(term.node() for term in problem.terms)))}"
        tables = {
            "parameters": self.table(
                (self.parameters[k], p.args[0]) for k, p in problem.scope.parameters.items()
            ),
            "constraints": [
                *self.constraints(problem),
                *map(self.matrix, problem.cones),
            ],
            "inclusion": self.inclusion(problem),
            "point": self.table(zip(self.names, problem.point or ())),
            "start": self.table(zip(self.names, problem.start or ())),
        }
        for title, lines in tables.items():
            yield from ["", f"[{title}]", *lines] if lines else ()

    def table(self, entries: Iterable[tuple[str, Node]]) -> list[str]:
        return [f"{_key(name)} = {self.value(node)}" for name, node in entries]

    def constraints(self, problem: Problem) -> Iterator[str]:
        """The ends of pairs are written in their pairs, and not again."""
        rows, ends = {row.name: row for row in problem.constraints}, set[End]()
        for pair in problem.pairs:
            ends.update(pair.ends)
        for row in problem.constraints:
            upper = None if End(row.name, True) in ends else row.upper
            lower = None if End(row.name, False) in ends else row.lower
            if lower or upper or not (row.lower or row.upper):
                yield self.constraint(replace(row, lower=lower, upper=upper))
        for name, pair_ends in problem.pairs:
            left, right = (self.end(rows[end.constraint], end.is_upper) for end in pair_ends)
            yield f"{_key(name)} = {quoted(f'complements({left}, {right})')}"

    def end(self, row: Constraint, is_upper: bool) -> str:
        bound = row.upper if is_upper else row.lower
        assert bound
        return f"{self.text(in_order(row.body))} {'<=' if is_upper else '>='} {self.text(bound)}"

    def constraint(self, constraint: Constraint) -> str:
        key, body = _key(constraint.name), self.text(in_order(constraint.body))
        lower, upper = (
            bound and self.text(bound) for bound in (constraint.lower, constraint.upper)
        )
        if constraint.is_equality:
            text = f"{body} == {upper}"
        elif lower and upper:
            text = f"{lower} <= {body} <= {upper}"
        elif lower or upper:
            text = f"{body} >= {lower}" if lower else f"{body} <= {upper}"
        else:
            return f"# {key} has no bounds: {body}"
        return f"{key} = {quoted(text)}"

    def matrix(self, cone: MatrixConstraint) -> str:
        rows = (", ".join(self.text(in_order(entry)) for entry in row) for row in cone.rows())
        return f"{_key(cone.name)} = {quoted('psd([[' + '], ['.join(rows) + ']])')}"

    def inclusion(self, problem: Problem) -> list[str]:
        if not (inclusion := problem.inclusion):
            return []
        lines = [f"G = {_list(quoted(self.text(in_order(g))) for g in inclusion.G)}"]
        for end, A, b in (("", inclusion.A, inclusion.b), ("_eq", inclusion.A_eq, inclusion.b_eq)):
            if A:
                rows = (f"[{', '.join(self.value(graph.num(a)) for a in row)}]" for row in A)
                lines += [f"A{end} = {_list(rows)}", f"b{end} = {_list(map(self.value, b))}"]
        return lines
