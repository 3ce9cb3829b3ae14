"""The witness that a point is no solution. Floating point picks the largest fault, and the point's
own arithmetic shows it."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from verify.errors import NotSmooth, Undecided
from verify.kernel.points.point import Point
from verify.linear.exact.elimination import CONSTANT
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import Vector, support
from verify.model.system import Evaluation
from verify.model.terms import has_kink
from verify.scalars.number import ONE, Scalar, sign, to_float


class Suspects(NamedTuple):
    """The search's guess at the largest fault: the row that is violated most, or else the
    variables of a steep descent and the rows that are all but active."""

    violated: int | None = None
    variables: Collection[int] = ()
    binding: Collection[int] = ()


class Blame:
    def __init__(self, point: Point, suspects: Suspects) -> None:
        self.point, self.system, self.suspects = point, point.system, suspects

    def descent(self) -> Vector | None:
        """A u with F·u < 0 that the active rows allow, unless a violation is the larger fault.

        Rows that are all but active hold it back too, if they can: a slope towards one of those is
        only the solver's error.
        """
        point, suspects = self.point, self.suspects
        if self._is_whole and suspects.variables:
            with suppress(Undecided, NotSmooth):
                if u := self._within({*point.tight, *suspects.binding}, suspects.variables):
                    return u
        if point.violated:
            return None
        # Farkas's lemma. A variable that no row has needs no elimination.
        bound = {j for gradient in point.gradients.values() for j in gradient}
        free = support(
            {j: a for j, a in point.at.F.items() if j < self.system.n and j not in bound}
        )
        steepest = sorted(free, key=lambda j: -abs(to_float(free[j])))
        return {j: -free[j] for j in steepest[:1]} or self._within(
            point.tight, range(self.system.n)
        )

    @property
    def _is_whole(self) -> bool:
        """A point that violates a cone or a kinked row comes without the problem's other parts."""
        if not self.point.violated:
            return True
        row = self.system.rows[self.point.violated[0]]
        is_kinked = row.g.rest and has_kink([row.g.rest])
        return bool(row.normal and not is_kinked and not self.system.is_local)

    def _within(self, rows: Collection[int], variables: Collection[int]) -> Vector | None:
        """One that these rows allow, and that moves no other variables than these."""
        at, size = self.point.at, self.system.size
        columns = {*variables, *range(self.system.n, size)}
        equations = [{j: a for j, a in at.F.items() if j in columns} | {CONSTANT: ONE}]
        slacks = set()
        for i in sorted(rows):
            row = {j: a for j, a in at.gradient(i).items() if j in columns}
            if row and not self.system.rows[i].is_equality:
                slacks.add(size + i)
                row[size + i] = ONE
            equations.append(row)
        found = nonnegative_solution(equations, slacks)
        return found and {j: value for j, value in found.items() if j < size}

    def violation(self) -> tuple[int, Scalar]:
        """A row and its excess."""
        assert self.point.violated
        if (i := self.suspects.violated) is not None:
            with suppress(Undecided):
                excess = Evaluation(self.system, self.point.x, order=0).g(i)
                if (side := sign(excess)) > 0 or (side and self.system.rows[i].is_equality):
                    return i, excess * side
        return self.point.violated
