"""Bounds that a model's complementarity conditions already enforce.

In 0 <= x ⟂ w >= 0 people declare both variables nonnegative. Only x is paired; the bound on w
excludes nothing, also where a modelling system has put an auxiliary variable in w's place.
"""

from collections.abc import Iterable

from flint import fmpq

from verify.expression.graph import Node
from verify.model.function import Function
from verify.scalars.number import ZERO, sign


class ImpliedBounds:
    def __init__(
        self, signs: Iterable[tuple[Function, int]], equations: Iterable[tuple[Function, Node]]
    ) -> None:
        """`signs` holds each f and s with s·f >= 0, and `equations` each f and b with f = b."""
        # side·xᵢ >= the value at (i, side)
        self._least: dict[tuple[int, int], fmpq] = {}
        for body, side in signs:
            if _is_affine_in(body, 1):
                [(i, a)] = body.linear.items()
                self._learn(i, side * a, -side * body.constant)
        direct = dict(self._least)
        for body, right in equations:
            if _is_affine_in(body, 2) and right.op == "num":
                entries = list(body.linear.items())
                for (i, a), (j, b) in (entries, entries[::-1]):
                    for side in (1, -1):
                        if (least := direct.get((j, -side * sign(b)))) is not None:
                            level = side * (right.value - body.constant) + sign(b) * b * least
                            self._learn(i, side * a, level)

    def _learn(self, i: int, a: fmpq, level: fmpq) -> None:
        """a·xᵢ >= level"""
        key, least = (i, sign(a)), level / abs(a)
        self._least[key] = max(least, self._least.get(key, least))

    def cover(self, i: int, lower: Node | None, upper: Node | None) -> bool:
        return all(
            bound.op == "num"
            and (i, side) in self._least
            and self._least[i, side] - side * bound.value >= ZERO
            for bound, side in ((lower, 1), (upper, -1))
            if bound
        )


def _is_affine_in(body: Function, count: int) -> bool:
    return len(body.linear) == count and not body.Q and not body.rest
