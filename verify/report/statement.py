"""A problem as mathematics, in plain text or in LaTeX, and as a TOML file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.printing import show
from verify.formats.toml_file import dumps, in_order
from verify.linear.sparse import sparse
from verify.model.constraints import Constraint, End, MatrixConstraint
from verify.model.function import split, weighted_sum
from verify.model.outline import PAGE, is_short, outline
from verify.model.problem import Problem
from verify.report.writers import printable
from verify.report.writers.latex_expressions import Typesetter
from verify.report.writers.latex_text import escape
from verify.scalars.number import ONE

__all__ = ["dumps", "in_latex", "in_text"]

_SYMBOLS = {
    "≤": r"\le",
    "≥": r"\ge",
    "⟂": r"\perp",
    "∈": r"\in",
    "∂": r"\partial",
    "ℤ": r"\mathbb{Z}",
}


class _Words(NamedTuple):
    text: str


# A string is our own notation. All that a user typed is in the other kinds.
_Part = str | _Words | Node | Sequence[Sequence[Node]]


class _Line(NamedTuple):
    parts: Sequence[_Part]
    name: str = ""


def in_text(problem: Problem) -> str:
    title = [printable(problem.name)] if problem.name else []
    if not is_short(problem):
        return "\n".join([*title, outline(problem)])
    names = _names(problem)

    def written(part: _Part) -> str:
        if isinstance(part, str | _Words):
            return part if isinstance(part, str) else part.text
        if isinstance(part, Node):
            return show(part, names)
        rows = ("[" + ", ".join(map(written, row)) + "]" for row in part)
        return f"[{', '.join(rows)}] ⪰ 0"

    lines = (
        f"{lead:<11} {''.join(map(written, parts))}{name and f'   ({name})'}"
        for lead, (parts, name) in _lines(problem)
    )
    return "\n".join([*title, *map(printable, lines)])


def in_latex(problem: Problem) -> str:
    if not is_short(problem, 20 * PAGE):
        return escape(outline(problem)) + "\n"
    typesetter = Typesetter(_names(problem), list(problem.scope.parameters))

    def words(text: str) -> str:
        return rf"\text{{{escape(printable(text))}}}" if text else ""

    def written(part: _Part) -> str:
        if isinstance(part, str):
            spelt = "".join(f"{_SYMBOLS[c]} " if c in _SYMBOLS else c for c in part)
            return re.sub(" +", " ", re.sub(r"_(\d+)", r"_{\1}", spelt))
        if isinstance(part, _Words):
            return words(part.text)
        if isinstance(part, Node):
            return " \\\\\n&&& \\quad ".join(typesetter.lines(part))
        rows = r" \\ {}".join(" & ".join(map(typesetter.whole, row)) for row in part)
        columns = "c" * len(part)
        return rf"\left[\begin{{array}}{{{columns}}} {rows} \end{{array}}\right] \succeq 0"

    lines = (
        f"&{words(lead)} && {''.join(map(written, parts))}"
        + (rf" && {words(f'({name})')}" if name else "")
        for lead, (parts, name) in _lines(problem)
    )
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}\n"


def _names(problem: Problem) -> list[str]:
    return [*problem.variables, *(ramp.name for ramp in problem.ramps)]


def _lines(problem: Problem) -> Iterator[tuple[str, _Line]]:
    x = [*map(graph.var, range(len(problem.variables)))]
    q, constraints = graph.add(term.node() for term in problem.terms), [*_constraints(problem)]
    definitions = [_Line([p, " = ", p.args[0]]) for p in problem.scope.parameters.values()]
    sections: dict[str, list[_Line]] = {}
    variables = [_Line(_listed(x[k : k + 10])) for k in range(0, len(x), 10)]
    if problem.objective:
        terms = (term.node() * problem.sense for term in problem.terms)
        f = graph.add([in_order(problem.objective), *terms])
        sections["minimize" if problem.sense > 0 else "maximize"] = [_Line([f])]
        sections |= {"over": variables, "subject to": constraints}
    elif problem.contacts:
        sections = {"find": variables, "such that": [*_contacts(problem), *constraints]}
    else:
        sets = " + ∂q" * bool(problem.terms) + " + N_C" * bool(constraints)
        law = f"0 ∈ F{sets}" if sets else "0 = F"
        F = [_Line([f"F_{k} = ", in_order(f)]) for k, f in enumerate(problem.F or (), 1)]
        sections = {"find": variables, "such that": [_Line([law])]}
        sections |= {"where": F + [_Line(["q = ", q])] * bool(problem.terms), "C is": constraints}
    for lead, lines in (sections | {"given": definitions}).items():
        yield from ((lead * (k == 0), line) for k, line in enumerate(lines))


def _listed(nodes: Sequence[Node]) -> Sequence[_Part]:
    return [part for node in nodes for part in (", ", node)][1:]


def _constraints(problem: Problem) -> Iterator[_Line]:
    rows = {row.name: row for row in problem.constraints}
    paired = {end for pair in problem.pairs for end in pair.ends}
    for row in problem.constraints:
        lower = None if End(row.name, False) in paired else row.lower
        upper = None if End(row.name, True) in paired else row.upper
        if lower or upper:
            yield _comparison(replace(row, lower=lower, upper=upper))
    for name, ends in problem.pairs:
        left, right = (_slack(rows[end.constraint], end.is_upper) for end in ends)
        yield _Line(["0 ≤ ", left, " ⟂ ", right, " ≥ 0"], name)
    for cone in problem.cones:
        if type(cone) is MatrixConstraint:
            yield _Line([[[*map(in_order, row)] for row in cone.rows()]], cone.name)
        else:
            yield _Line(
                ["(", *_listed([*map(in_order, cone.args)]), ")", _Words(" lies in a cone")],
                cone.name,
            )
    if D := problem.inclusion:
        for k, (name, a, b) in enumerate(
            zip(problem.row_names_of_D(), [*D.A, *D.A_eq], [*D.b, *D.b_eq])
        ):
            body = weighted_sum((weight, D.G[j]) for j, weight in sparse(a).items())
            yield _comparison(Constraint(name, body, b if k >= len(D.A) else None, b))
    for k, ramp in enumerate(problem.ramps, len(problem.variables)):
        yield _Line([graph.var(k), " = ", graph.call("max", in_order(ramp.argument), graph.num(0))])
    if discrete := problem.discrete:
        if discrete.integers:
            yield _Line([*_listed([*map(graph.var, discrete.integers)]), " ∈ ℤ"])
        for choice in discrete.choices:
            yield _Line([_Words("a discrete choice")], choice.name)


def _comparison(row: Constraint) -> _Line:
    body = in_order(row.body)
    if not row.upper:
        assert row.lower
        return _Line([body, " ≥ ", row.lower], row.name)
    if row.is_equality or not row.lower:
        return _Line([body, " = " if row.lower else " ≤ ", row.upper], row.name)
    return _Line([row.lower, " ≤ ", body, " ≤ ", row.upper], row.name)


def _slack(row: Constraint, is_upper: bool) -> Node:
    bound, side = (row.upper, -ONE) if is_upper else (row.lower, ONE)
    assert bound
    return in_order(weighted_sum([(side, row.body), (-side, split(bound))]))


def _contacts(problem: Problem) -> Iterator[_Line]:
    for contact in problem.contacts:
        yield _Line(["r = (", *_listed(contact.r), ")", _Words(" and")], contact.name)
        yield from (_Line([f"u_{k} = ", in_order(u)]) for k, u in enumerate(contact.u, 1))
        yield _Line([_Words("obey Coulomb's law with the coefficient "), contact.mu])
