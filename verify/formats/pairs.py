"""From conditions between a function and a bounded variable, to the pairs of an MPEC."""

from collections.abc import Mapping

from verify.expression import graph
from verify.model.constraints import Constraint, End, Pair, Ramp
from verify.model.function import Function, split, weighted_sum
from verify.scalars.number import ONE

_ZERO = graph.num(0)


class Pairs:
    """`boxes` are the variables' bounds. Each condition adds `rows`, and is then `found`."""

    def __init__(self, count: int, boxes: Mapping[int, Constraint]) -> None:
        self._count, self._boxes = count, boxes
        self.rows, self.found, self.ramps = list[Constraint](), list[Pair](), list[Ramp]()

    def add(self, name: str, body: Function, variable: int) -> None:
        """The body is >= 0 at the lower bound, <= 0 at the upper one, and 0 between."""
        box = self._boxes.get(variable)
        if box is None:
            self.rows.append(Constraint(name, body, _ZERO, _ZERO))
        elif not (box.lower and box.upper):
            self._pair(name, body, box, is_upper=bool(box.upper))
        elif not box.is_equality:
            # The body is its positive part less its negative part, and each has its own bound.
            negative = split(graph.var(self._count + len(self.ramps)))
            self.ramps.append(Ramp(name, weighted_sum([(-ONE, body)]), is_kink=False))
            positive = weighted_sum([(ONE, body), (ONE, negative)])
            self._pair(f"{name} (lower)", positive, box, is_upper=False)
            self._pair(f"{name} (upper)", weighted_sum([(-ONE, negative)]), box, is_upper=True)

    def _pair(self, name: str, body: Function, box: Constraint, is_upper: bool) -> None:
        self.rows.append(Constraint(name, body, *((None, _ZERO) if is_upper else (_ZERO, None))))
        self.found.append(Pair(name, (End(box.name, is_upper), End(name, is_upper))))
