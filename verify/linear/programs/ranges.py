"""The least and greatest values of many coordinates over one polyhedron, from one simplex tableau.

Each search starts where the last one ended, and most are not needed: a vertex settles the least
value of every signed coordinate that is zero there, and a ray settles one end of all that it moves.
"""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import reduce
from itertools import count

from verify.linear.sparse import Vector
from verify.scalars.number import ZERO, Scalar, sign, to_float

LEAST, GREATEST = -1, 1
# In floating point, a sum this much smaller than its terms is zero.
_CANCELLED = 1e-9
# After so many pivots in one search, Bland's rule takes over to rule out cycling.
_PATIENCE = 2000


class Ranges:
    """The points origin + Σ tₖ movesₖ whose `signed` coordinates are nonnegative, as the origin's
    are. Coordinates are numbered from 0, and tₖ is number −1 − k."""

    def __init__(
        self, origin: Vector, moves: Iterable[Vector], signed: Collection[int], in_floats: bool
    ) -> None:
        self._signed, self._in_floats = signed, in_floats
        convert = to_float if in_floats else lambda value: value
        self._zero = convert(ZERO)
        self._values = defaultdict(lambda: self._zero, {i: convert(v) for i, v in origin.items()})
        # How each basic coordinate changes with the others, and which rows hold each of those.
        self._rows: dict[int, Vector] = {}
        self._holders: dict[int, set[int]] = {}
        for k, move in enumerate(moves):
            self._holders[-1 - k] = set(move)
            for i, rate in move.items():
                self._rows.setdefault(i, {})[-1 - k] = convert(rate)
        self._ends: dict[tuple[int, int], Scalar | None] = {}
        # Imagined tiny additions to the values break the ties at a degenerate vertex.
        self._nudges: dict[int, float] = defaultdict(random.Random(0).random)
        self.moving = set(self._rows)

    def end(self, i: int, side: int) -> Scalar | None:
        """None if it is infinite."""
        if i not in self.moving:
            return self._values[i]
        for pivots in count():
            if side == LEAST and i in self._signed and not sign(self._values[i]):
                return self._zero
            if (i, side) in self._ends:
                break
            rates = self._rows.get(i, {i: 1})
            steps = ((c, side * sign(rate)) for c, rate in rates.items())
            useful = [(c, way) for c, way in steps if way > 0 or (way and self._can_fall(c))]
            if not useful:
                self._ends[i, side] = self._values[i]
            elif pivots > _PATIENCE:
                self._move(*min(useful), bland=True)
            else:
                self._move(*max(useful, key=lambda step: self._merit(rates, step[0])))
        return self._ends[i, side]

    def _merit(self, rates: Vector, c: int) -> float:
        """Short columns fill in least."""
        return abs(to_float(rates[c])) / (1 + len(self._holders[c]))

    def _can_fall(self, c: int) -> bool:
        return c not in self._signed or sign(self._values[c]) > 0

    def _move(self, c: int, way: int, bland: bool = False) -> None:
        """Change a nonbasic coordinate until a signed one reaches zero."""
        rates = {b: self._rows[b][c] for b in self._holders[c]} | {c: 1}
        values, nudges, signed, zero = self._values, self._nudges, self._signed, self._zero
        falling = [b for b, rate in rates.items() if b in signed and sign(rate) == -way]
        if not falling:
            self._ends |= {
                (b, side): None for b, rate in rates.items() if (side := way * sign(rate))
            }
            return
        ties = [b for b in falling if values[b] == zero]
        step = zero
        if not ties:
            rooms = {b: -way * values[b] / rates[b] for b in falling}
            step = reduce(lambda s, room: room if sign(room - s) < 0 else s, rooms.values())
            ties = [b for b, room in rooms.items() if room is step or not sign(room - step)]
            for b, rate in rates.items():
                values[b] = self._sum(values[b], way * step * rate)
            values.update(dict.fromkeys(ties, zero))
            self._ends |= {(b, LEAST): zero for b in ties}
        blocking = min(ties, key=None if bland else lambda b: nudges[b] / abs(to_float(rates[b])))
        nudge = -nudges[blocking] / to_float(rates[blocking])
        for b, rate in rates.items():
            nudges[b] += nudge * to_float(rate)
        if blocking != c:
            self._pivot(blocking, c)

    def _pivot(self, leaving: int, entering: int) -> None:
        rows, holders = self._rows, self._holders
        row = rows.pop(leaving)
        for c in row:
            holders[c].discard(leaving)
        inverse = 1 / row.pop(entering)
        row = {c: -inverse * rate for c, rate in row.items()} | {leaving: inverse}
        holders[leaving] = set()
        terms = [(c, rate, holders[c]) for c, rate in row.items()]
        for b in holders.pop(entering):
            target = rows[b]
            factor = target.pop(entering)
            for c, rate, holding in terms:
                if c not in target:
                    target[c] = factor * rate
                    holding.add(b)
                elif (total := self._sum(target[c], factor * rate)) == self._zero:
                    del target[c]
                    holding.discard(b)
                else:
                    target[c] = total
        if entering >= 0:
            rows[entering] = row
            for c in row:
                holders[c].add(entering)

    def _sum(self, a: Scalar, b: Scalar) -> Scalar:
        return 0.0 if self._in_floats and abs(float(a + b)) <= _CANCELLED * abs(float(a)) else a + b
