"""The parts of a model that have no row at the solution, and that a parameter could upset."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from verify.errors import Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.kernel.prover import Prover
from verify.model.problem import Problem
from verify.model.terms import has_kink
from verify.scalars.number import Scalar, is_proved_positive

# What an expression belongs to, in words, and the expression.
Part = tuple[str, Node]


def require_unseen_parts_to_stay(prover: Prover, wrt: str, value: Scalar) -> None:
    """Raises `NotSmooth` if their data could jump or lose their meaning, and `Undecided` if a
    constraint or a condition without variables could switch."""
    as_unknown = graph.substitution({wrt: graph.var(0)})
    for what, data in prover.once(_data).get(wrt, ()):
        Tape([as_unknown(data)], [what]).run([value], 1)
    for what, margin in prover.once(_margins).get(wrt, ()):
        if not is_proved_positive(constant_value(margin)):
            raise Undecided(
                f"'{wrt}' moves {what}, which has no free variable and may be on its boundary, so "
                "the model may change or lose its solution on one side"
            )


def _by_parameter(parts: Iterable[Part]) -> dict[str, list[Part]]:
    found = defaultdict(list)
    for what, top in parts:
        for name in graph.parameters_of([top]):
            found[name].append((what, top))
    return found


def _margins(prover: Prover) -> dict[str, list[Part]]:
    dropped = prover.account.problem.dropped
    return _by_parameter((what, margin) for what, margins in dropped for margin in margins)


def _data(prover: Prover) -> dict[str, list[Part]]:
    """The largest constant expressions in those parts."""
    found: list[Part] = []
    for what, part in _parts(prover.account.problem):
        varying = [node for node in graph.nodes([part]) if node.degree]
        data = [arg for node in varying for arg in node.args] if varying else [part]
        found += [(what, node) for node in data if not node.degree and node.op != "num"]
    return _by_parameter(found)


def _parts(problem: Problem) -> Iterator[Part]:
    """A slack cone has no row, and a piece that loses at a kink is no part of any."""
    kinked = [c for c in problem.constraints if c.body.rest and has_kink([c.body.rest])]
    parts = [(f"'{c.name}'", part) for c in kinked for part in (c.lower, c.body.rest, c.upper)]
    parts += [(f"'{cone.name}'", arg.rest) for cone in problem.cones for arg in cone.args]
    parts += [(f"'{term.name}'", arg.rest) for term in problem.terms for arg in term.args]
    goal = "the objective" if problem.objective else "F"
    rests = (f.rest for f in (problem.objective, *(problem.F or ())) if f and f.rest)
    kinks = (node for node in graph.nodes(rests) if graph.is_kinked(node))
    parts += [(goal, node) for node in kinks if node.degree]
    parts += [(what, margin) for what, margins in problem.dropped for margin in margins]
    return ((what, part) for what, part in parts if part)
