"""The constraints that CVXPY's atoms imply, such as x >= 0 for x³."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from flint import fmpq

from verify.expression import graph
from verify.expression.printing import show
from verify.formats.cvxpy.algebra import times
from verify.formats.cvxpy.atoms import Translator
from verify.formats.cvxpy.leaves import entry_name
from verify.model.constraints import Constraint
from verify.model.function import Function, split
from verify.scalars.number import ONE, ZERO
from verify.walk import postorder


def domain_rows(
    translator: Translator, rows: list[Constraint], functions: Iterable[Function], names: list[str]
) -> Iterator[Constraint]:
    """Those that the problem does not impose already, as they would then be dependent rows.

    `functions` are all of the problem's. A logarithm or a root in one imposes its own domain. But
    that of an entry is lost if the entry is indexed away, weighted by zero or made constant.
    """
    if not (translator.domains or translator.guarded):
        return
    least: dict[Any, Any] = {}

    def learn(f: Function, level: Any) -> bool:
        """Whether f >= level is news."""
        direction, level = _half_space(f, level, names)
        is_new = direction not in least or least[direction] < level
        if is_new:
            least[direction] = level
        return is_new

    for row in (row for row in rows if row.body.linear):
        for side, end in ((ONE, row.lower), (-ONE, row.upper)):
            if end and end.op == "num":
                learn(times(side, row.body), side * end.value)
    yield from _new_rows(translator.domains, learn)
    if translator.guarded:
        for node in postorder((f.rest for f in functions if f.rest), graph.operands):
            is_root = node.op == "pow" and node.args[1].op != "num"
            is_root = is_root or (node.op == "pow" and node.args[1].value.denominator != 1)
            if node.args and node.args[0].degree and (node.op == "log" or is_root):
                learn(split(node.args[0]), ZERO)
        yield from _new_rows(translator.guarded, learn)


def _new_rows(domains: list[tuple[str, Any]], learn: Any) -> Iterator[Constraint]:
    for text, array in domains:
        for at in np.ndindex(array.shape):
            if array[at].degree and learn(array[at], ZERO):
                yield Constraint(entry_name(f"domain({text})", at), array[at], graph.num(0))


def _half_space(f: Function, level: Any, names: list[str]) -> tuple[Any, Any]:
    """f >= level as a direction and a level along it. A curved f is its own direction."""
    if f.Q or f.rest or not f.linear:
        products = frozenset((i, frozenset(row.items())) for i, row in f.Q.items())
        parts = frozenset(f.linear.items()), products, f.rest and show(f.rest, names)
        return parts, level - f.constant
    size = abs(fmpq(f.linear[min(f.linear)]))
    return frozenset((i, a / size) for i, a in f.linear.items()), (level - f.constant) / size
