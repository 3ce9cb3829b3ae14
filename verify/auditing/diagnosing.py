"""The last steps of an audit, which follow from how its verdicts came out."""

from collections.abc import Iterator, Sequence
from typing import Any

from verify.arithmetic.precision import working_precision
from verify.arithmetic.reading import rational
from verify.diagnosis.structure import pattern
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.locate.point import PRECISION
from verify.model.lifting import standard_form
from verify.model.problem import Problem
from verify.model.terms import has_kink

Update = dict[str, Any]


def kind_of_constraints(problem: Problem) -> str:
    bodies = [body for _, body in problem.components()]
    if problem.cones or has_kink(body.rest for body in bodies if body.rest):
        return "conic"
    return "affine" if all(body.degree <= 1 for body in bodies) else "smooth"


def diagnosis(problem: Problem, point: Sequence[Node] | None, found: Update) -> Iterator[Update]:
    """`found` is what the audit's updates amount to so far."""
    is_solution = found["checks"]["solution"].status == "holds"
    if is_solution and not (found["checks"]["nondegeneracy"].witness or found.get("undetermined")):
        return
    system = standard_form(problem)
    yield {"details": {"pattern": pattern(system), "variables": system.names}}
    if is_solution:
        return
    from verify.diagnosis.failure import diagnose

    with working_precision(PRECISION):
        if given := point or problem.start:
            x = [constant_value(node) for node in given]
            yield from diagnose(system, x, "point" if point else "start")
        elif "x" in found:
            yield from diagnose(system, [*map(rational, found["x"].values())], "last_iterate")
        else:
            yield from diagnose(system, [rational(0)] * system.n, "start")
