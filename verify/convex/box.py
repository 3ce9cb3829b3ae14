"""The indicator of lower <= x <= upper. An absent bound is None."""

import math
from collections.abc import Iterator, Sequence

from verify.convex.function import (
    ConvexFunction,
    EmptySet,
    NotOnGraph,
    Point,
    ProxJacobian,
    Subspace,
)
from verify.convex.separable import SeparableSum
from verify.scalars.number import ONE, ZERO, Scalar, sign


class Interval(ConvexFunction):
    """`names` are those of the lower and the upper bound."""

    size = 1

    def __init__(
        self, lower: Scalar | None, upper: Scalar | None, names: Sequence[str] = ("lower", "upper")
    ) -> None:
        self.lower, self.upper, self.names = lower, upper, tuple(names)
        width = 1 if lower is None or upper is None else sign(upper - lower)
        if width < 0:
            raise EmptySet(names)
        self.is_point = width == 0

    def value(self, x: Point) -> Scalar:
        return math.inf if max(self._outside(x[0])) > 0 else ZERO

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        below, above = self._outside(z[0])
        return [ONE * (self.lower if below > 0 else self.upper if above > 0 else z[0])]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        below, above = self._outside(z[0])
        if self.is_point:
            yield ProxJacobian([{}], 0, tuple(dict.fromkeys(self.names)))
            return
        if max(below, above) <= 0:
            yield ProxJacobian([{0: ONE}], 1)
        if max(below, above) >= 0:
            yield ProxJacobian([{}], 0, (self.names[above >= 0],))

    def _outside(self, t: Scalar) -> tuple[int, int]:
        return (
            -1 if self.lower is None else sign(self.lower - t),
            -1 if self.upper is None else sign(t - self.upper),
        )

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # The graph is a horizontal segment, with a vertical half-line at each end.
        ends = {}
        for outward, bound, name in zip((-1, 1), (self.lower, self.upper), self.names):
            room = 1 if bound is None else outward * sign(bound - d[0])
            if room < 0:
                raise NotOnGraph
            if room == 0:
                ends[outward] = name
        height = sign(d_star[0])
        if height and height not in ends:
            raise NotOnGraph
        if not height and len(ends) < 2:
            yield Subspace([{0: ONE}], [{}])
        if ends:
            yield Subspace([{}], [{0: ONE}], tuple(dict.fromkeys(ends.values())))


class Box(SeparableSum):
    """The bounds of variable i, counted from 1, are named "lower i" and "upper i"."""

    def __init__(self, lower: Sequence[Scalar | None], upper: Sequence[Scalar | None]) -> None:
        blocks = [
            ([i], Interval(low, high, (f"lower {i + 1}", f"upper {i + 1}")))
            for i, (low, high) in enumerate(zip(lower, upper, strict=True))
        ]
        super().__init__(len(blocks), blocks)
