"""Whether a problem is short enough to be written out, and a sentence for one that is not."""

from collections.abc import Iterator

from verify.expression.graph import Node
from verify.model.function import Function
from verify.model.problem import Problem
from verify.wording import counted, listing

# In operations, variables and numbers: about a page.
PAGE = 600
_LEAST_ROW = 10


def is_short(problem: Problem, room: int = PAGE) -> bool:
    """It gives up early, since every audit asks."""
    rows = len(problem.constraints) + len(problem.row_names_of_D()) + len(problem.scope.parameters)
    room -= len(problem.variables) + _LEAST_ROW * rows
    for part in _parts(problem):
        if isinstance(part, Function):
            room -= 1 + 2 * len(part.linear) + 2 * sum(map(len, part.Q.values()))
        top = part.rest if isinstance(part, Function) else part
        # A shared part is written as often as it is used.
        stack = [top] if top else []
        while stack and room >= 0:
            room, node = room - 1, stack.pop()
            stack += () if node.op == "par" else node.args
        if room < 0:
            return False
    return room >= 0


def _parts(problem: Problem) -> Iterator[Function | Node | None]:
    yield problem.objective
    if problem.contacts:
        yield from (u for contact in problem.contacts for u in contact.u)
    else:
        yield from problem.F or ()
    yield from (part for row in problem.constraints for part in (row.body, row.lower, row.upper))
    yield from problem.inclusion.G if problem.inclusion else ()
    yield from (term.weight for term in problem.terms)
    yield from (arg for term in problem.terms for arg in term.args)
    yield from (arg for cone in problem.cones for arg in cone.args)
    yield from (ramp.argument for ramp in problem.ramps)
    yield from (parameter.args[0] for parameter in problem.scope.parameters.values())


def outline(problem: Problem) -> str:
    goal = "A minimisation" if problem.sense > 0 else "A maximisation"
    counts = {
        "constraint": len(problem.constraints) + len(problem.cones) + len(problem.row_names_of_D()),
        "convex term": len(problem.terms),
        "complementarity pair": len(problem.pairs),
        "contact": len(problem.contacts),
        "integer variable": len(problem.discrete.integers) if problem.discrete else 0,
        "parameter": len(problem.scope.parameters),
    }
    parts = listing(counted(count, noun) for noun, count in counts.items() if count)
    return (
        f"{goal if problem.objective else 'A generalised equation'} in "
        f"{counted(len(problem.variables), 'variable')}{parts and ', with '}{parts}. "
        "It is too long to write out."
    )
