"""A limit on the work of an exact computation."""

import math

from verify.errors import Undecided


class TooCostly(Undecided):
    """A budget ran out."""


class Budget:
    """A bound on work, in units of roughly 25 ns. Unlike time, it is repeatable.

    What is spent also counts against the budget that this one is `within`.
    """

    def __init__(self, work: float = math.inf, within: "Budget | None" = None) -> None:
        self.left, self._within = work, within

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise TooCostly("the exact solution is too costly to compute")
        if self._within:
            self._within.spend(work)
