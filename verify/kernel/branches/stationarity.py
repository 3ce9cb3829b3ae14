"""What a stationary point of one branch is for the whole problem (Scheel and Scholtes, 2000).

Rows are g <= 0, so the multipliers of a pair's two rows are those that the theory calls a and b.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal

from verify.errors import Cause, Undecided
from verify.kernel.branches.multipliers import Multipliers, Signs
from verify.kernel.points.point import Point
from verify.kernel.regularity.patterns import analyse
from verify.linear.sparse import Vector
from verify.model.system import Role
from verify.parallel.executor import Executor
from verify.scalars.number import ZERO, Scalar, sign, to_float
from verify.wording import grouped

Class = Literal["S", "M", "C", "W"]
# The signs of (a, b) on a biactive pair, of which one choice must hold. None leaves a sign free.
_CHOICES: dict[Class, list[tuple[int | None, int | None]]] = {
    "M": [(1, 1), (0, None), (None, 0)],
    "C": [(1, 1), (-1, -1)],
}
_MAX_PROGRAMS = 2000


class NotComplementary(Undecided):
    """The point solves a relaxation, and leaves both sides of a pair positive."""


class Stationarity:
    """`biactive` has the rows of each pair with both sides zero. `zeros` are the rows that stay
    tight nearby, since the other side of their pair is positive. A biactive pair with such a row is
    settled, and the others are `open`."""

    def __init__(self, point: Point) -> None:
        self.point, system = point, point.system
        tight, unclear = set(point.tight), set(point.unclear)
        self.biactive: dict[str, tuple[int, int]] = {}
        self.zeros: set[int] = set()
        for pair in system.pairs:
            i, j = (system.ends[end] for end in pair.ends)
            if not {i, j} & (tight - unclear):
                raise NotComplementary(f"both sides of '{pair.name}' may be positive")
            if {i, j} <= tight:
                self.biactive[pair.name] = i, j
            else:
                self.zeros.add(i if i in tight else j)
        reached = Counter(end.constraint for end, i in system.ends.items() if i in tight)
        for end, i in system.ends.items():
            if reached[end.constraint] > 1 and system.rows[i].role == Role.CONSTRAINT:
                raise Undecided(f"the two bounds of '{end.constraint}' meet; fix that variable")
        self.open = {k: rows for k, rows in self.biactive.items() if self.zeros.isdisjoint(rows)}
        self._ends = set(system.ends.values()) & tight
        self._inequalities = {i for i in tight - self._ends if not system.rows[i].is_equality}

    @cached_property
    def multipliers(self) -> Multipliers:
        """All the multipliers of the point. They are found by adding any multiple of a relation,
        which could take a cone's multiplier out of its cone, so that case is refused."""
        active = analyse(self.point, Executor()).active
        involved = set(active.involved)
        if involved & self._ends and involved & active.in_cones:
            raise Undecided("a pair and a cone are both dependent", Cause.DEPENDENT_ROWS)
        return Multipliers(active)

    def _released(self, zeros: Collection[int]) -> set[int]:
        return self._inequalities | (self._ends - self.zeros).difference(zeros)

    def on(self, zeros: Collection[int]) -> Point | None:
        """The point as a solution of the problem that also holds these rows, if it is one."""
        held = self.zeros.union(zeros)
        if held == {i for i in self._ends if self.point.system.rows[i].is_equality}:
            return self.point
        found = self.multipliers.with_signs(dict.fromkeys(self._released(zeros), 1))
        if found is None:
            return None
        system = self.point.system.on_branch(held)
        active, point = self.multipliers.active, replace(self.point, system=system)
        if active.in_cones.isdisjoint(active.involved):
            point = replace(point, multipliers=found, is_deepest=False)
        # Otherwise the pairs' multipliers are unique, so the point's own have these signs too.
        point.at = self.point.at
        return point

    @cached_property
    def relaxed(self) -> Point | None:
        """A solution of the relaxed problem is S-stationary."""
        return self.on(())

    @cached_property
    def tightened(self) -> Point:
        point = self.on(self._ends.difference(self.point.unclear))
        assert point
        return point

    @cached_property
    def is_relaxation_exact(self) -> bool:
        """Whether the relaxed problem has the same solutions nearby, also under small changes.

        It has if a + b > 0 on each open pair for every multiplier nearby. Its solutions then keep
        one side of each pair at zero. And a B-stationary point has multipliers with a >= 0 or
        a <= a + b in every combination, so by convexity it has one with both.
        """
        if not (self.open and self.relaxed):
            return not self.open
        known, unclear, active = (
            self.relaxed.multipliers,
            self.point.unclear,
            self.multipliers.active,
        )

        def sums(values: Vector) -> Iterator[Scalar]:
            for rows in self.open.values():
                yield sum((values.get(i, ZERO) for i in rows if i not in unclear), ZERO)

        try:
            return (
                all(sign(total) > 0 for total in sums(known or {}))
                and not any(sign(total) for each in active.dependencies for total in sums(each))
                and not (active.dependencies and (unclear or active.entangled))
                and active.are_affine(active.dependencies)
            )
        except Undecided:
            return False

    @cached_property
    def descent(self) -> Vector | None:
        """The slacks of a direction that descends along some branch. None means B-stationary."""
        if self.relaxed:
            return None
        pending = [frozenset[int]()]
        for _ in range(_MAX_PROGRAMS):
            if not pending:
                return None
            zeros = pending.pop()
            if slacks := self.multipliers.descent(self._released(zeros)):
                left = (rows for rows in self.open.values() if slacks.keys() >= set(rows))
                if not (rows := next(left, None)):
                    return slacks
                pending += [zeros | {i} for i in sorted(rows, key=lambda i: -to_float(slacks[i]))]
        raise self.too_many()

    def too_many(self) -> Undecided:
        return Undecided(f"{grouped(self.open)} have too many branches to try", Cause.KINK)

    @cached_property
    def strongest(self) -> Class:
        if self.relaxed:
            return "S"
        # A B-stationary point is M-stationary (Flegel and Kanzow, 2006).
        if self.descent is None:
            return "M"
        return next((name for name in _CHOICES if self._is_in(name)), "W")

    def _is_in(self, name: Class) -> bool:
        """Each pair that a multiplier fails on is split into its choices of signs."""
        unpaired = self._released([i for rows in self.open.values() for i in rows])
        pending: list[tuple[Signs, frozenset[str]]] = [(dict.fromkeys(unpaired, 1), frozenset())]
        for _ in range(_MAX_PROGRAMS):
            if not pending:
                return False
            signs, done = pending.pop()
            if (found := self.multipliers.with_signs(signs)) is None:
                continue
            failed = (k for k in self.open if k not in done and not self._meets(found, k, name))
            if (pair := next(failed, None)) is None:
                return True
            for choice in _CHOICES[name]:
                asked = {i: side for i, side in zip(self.open[pair], choice) if side is not None}
                both = {i: side if signs.get(i, side) == side else 0 for i, side in asked.items()}
                pending.append(({**signs, **both}, done | {pair}))
        raise self.too_many()

    def _meets(self, multipliers: Vector, pair: str, name: Class) -> bool:
        a, b = (sign(multipliers.get(i, ZERO)) for i in self.open[pair])
        return a * b >= 0 if name == "C" else a * b == 0 or min(a, b) > 0

    def is_kink(self, pair: str) -> bool:
        """Whether the pair stands for a kink, and is not one that the user stated."""
        return self.point.system.rows[self.biactive[pair][0]].role == Role.PIECE
