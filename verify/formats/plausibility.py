"""Signs that a point was misread or belongs to another model. They only ever add a note."""

from collections.abc import Sequence
from contextlib import suppress

from verify.errors import NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.model.problem import Problem
from verify.model.values import excesses_and_sizes, values_and_sizes
from verify.scalars.number import to_float

# Far above both a solver's tolerance and the rounding of a report with six digits.
_FAR = 1e-3


def doubt(problem: Problem, point: Sequence[Node], objective: str | None) -> str | None:
    """A clause that says what is wrong. `objective` is the value that the file states."""
    with suppress(NotSmooth, Undecided, OverflowError, ValueError):
        x = [to_float(constant_value(value)) for value in point]
        rows = zip(problem.constraints, excesses_and_sizes(problem.constraints, x))
        if far := [(excess, row.name) for row, (excess, size) in rows if excess > _FAR * size]:
            return "the point violates '{1}' by {0:.3g}".format(*max(far))
        if objective and problem.objective and not problem.terms:
            [(value, size)] = values_and_sizes([problem.objective], x)
            # Some solvers state a maximum as the minimum of the negative.
            if abs(abs(value) - abs(float(objective))) > _FAR * size:
                return f"the file states the objective {objective}, but the model's is {value:.6g}"
    return None
