"""Signs that a point was misread or belongs to another model. They only ever add a note."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from verify.arithmetic.scalars import to_float
from verify.errors import NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.model.function import Function
from verify.model.problem import Problem

# Far above both a solver's tolerance and the rounding of a report with six digits.
_FAR = 1e-3


def doubt(problem: Problem, point: Sequence[Node], objective: str | None) -> str | None:
    """A clause that says what is wrong. `objective` is the value that the file states."""
    with suppress(NotSmooth, Undecided, OverflowError, ValueError):
        x = [to_float(constant_value(value)) for value in point]
        excesses = [(0.0, "")]
        bodies = [row.body for row in problem.constraints]
        for row, (value, size) in zip(problem.constraints, _values_and_sizes(bodies, x)):
            for side, bound in ((-1, row.lower), (1, row.upper)):
                excess = side * (value - to_float(constant_value(bound))) if bound else 0.0
                if excess > _FAR * size:
                    excesses.append((excess, row.name))
        if excesses[1:]:
            return "the point violates '{1}' by {0:.3g}".format(*max(excesses))
        if objective and problem.objective and not problem.terms:
            [(value, size)] = _values_and_sizes([problem.objective], x)
            # Some solvers state a maximum as the minimum of the negative.
            if abs(abs(value) - abs(float(objective))) > _FAR * size:
                return f"the file states the objective {objective}, but the model's is {value:.6g}"
    return None


def _values_and_sizes(functions: list[Function], x: list[float]) -> Iterator[tuple[float, float]]:
    rests = [f.rest for f in functions if f.rest]
    jets = iter(Tape(rests, [""] * len(rests)).run(x, 0, to_float))
    for f in functions:
        terms = [to_float(f.constant), next(jets)[0] if f.rest else 0.0]
        terms += [to_float(a) * x[i] for i, a in f.linear.items()]
        terms += [to_float(q) * x[i] * x[j] / 2 for i, row in f.Q.items() for j, q in row.items()]
        yield sum(terms), 1 + sum(map(abs, terms))
