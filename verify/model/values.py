"""The values of a problem's functions in plain floating point, for checks that prove nothing."""

from collections.abc import Iterator, Sequence

from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.model.constraints import Constraint
from verify.model.function import Function, split
from verify.model.narrowing import WIDE, with_wide_replaced
from verify.scalars.number import to_float


def values_and_sizes(
    functions: Sequence[Function], x: Sequence[float]
) -> Iterator[tuple[float, float]]:
    """Each value, with one plus the sum of the sizes of its terms."""

    def number(wide: Node) -> Node:
        [(value, _)] = values_and_sizes([split(wide)], x)
        extended.append(value)
        return graph.var(len(extended) - 1)

    rests = [f.rest for f in functions if f.rest]
    extended = list(x) if rests else []
    rests = [with_wide_replaced(rest, number) for rest in rests] if len(x) > WIDE else rests
    jets = iter(Tape(rests, [""] * len(rests)).run(extended, 0, to_float))
    for f in functions:
        terms = [to_float(a) * x[i] for i, a in f.linear.items()]
        if f.Q or f.rest or f.constant:
            terms += to_float(f.constant), float(next(jets)[0]) if f.rest else 0.0
            for i, row in f.Q.items():
                # Q is symmetric, so its lower triangle will do.
                terms += [to_float(q) * x[i] * x[j] for j, q in row.items() if j < i]
                terms.append(to_float(row.get(i, 0)) * x[i] * x[i] / 2)
        yield sum(terms), 1 + sum(map(abs, terms))


def excesses_and_sizes(
    rows: Sequence[Constraint], x: Sequence[float]
) -> Iterator[tuple[float, float]]:
    """By how much each row is violated, with the size of its terms."""
    for row, (value, size) in zip(rows, values_and_sizes([row.body for row in rows], x)):
        above = value - to_float(constant_value(row.upper)) if row.upper else 0.0
        below = to_float(constant_value(row.lower)) - value if row.lower else 0.0
        yield max(above, below), size
