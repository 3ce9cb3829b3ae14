"""Checks at a point where some rows may be inactive, weakly active or strongly active."""

from collections.abc import Callable, Iterator
from itertools import islice, product
from typing import TypeVar

from verify.errors import Cause, Undecided
from verify.locate.point import Point
from verify.parallel.executor import Executor
from verify.regularity.active import ActiveSet
from verify.regularity.analysis import Analysis
from verify.regularity.verdict import Verdict, listing

T = TypeVar("T")
_MAX_UNCLEAR = 5


def analyse(point: Point, executor: Executor) -> Analysis:
    if point.evidence != "numerical":
        return Analysis(ActiveSet(point), executor)
    from verify.regularity.numerical import NumericalActiveSet, NumericalAnalysis

    return NumericalAnalysis(NumericalActiveSet(point), executor)


class Patterns:
    """`main` takes every unclear row as weakly active. If there is none, it is the only pattern."""

    def __init__(self, point: Point, executor: Executor) -> None:
        self.point, self.executor = point, executor
        self.main = analyse(point, executor)

    def decide(self, check: Callable[[Analysis], Verdict]) -> Verdict:
        verdict = check(self.main)
        is_about_rows = (verdict.witness or {}).get("kind") in ("dependency", "weakly_active")
        if not (verdict.holds or is_about_rows) and self.main.active.floating:
            return self._with_thresholds_held(check)
        if not verdict.on_subpatterns:
            self._require_agreement(verdict.holds, lambda analysis: check(analysis).holds)
        if self.point.unclear and not verdict.holds:
            # This pattern's cone lies inside the others, so its witness serves for them all.
            return check(Analysis(ActiveSet(self.point, strong=self.point.unclear), self.executor))
        return verdict

    def _with_thresholds_held(self, check: Callable[[Analysis], Verdict]) -> Verdict:
        """A floating threshold moves every weak row of its sum, and x not at all. So holding one
        of those rows leaves the problem's own span of K, on which a definite A settles it."""
        active = self.main.active
        held = [i for t in active.floating for i in [i for i in active.weak if i in t.rows][:1]]
        if len(held) == len(active.floating) and not self.point.unclear:
            self.main.require_face_reduction()
            pinned = type(self.main)(type(active)(self.point, strong=held), self.executor)
            if pinned.is_definite:
                return check(pinned)
        raise Undecided(
            f"{listing(t.name for t in active.floating)} is on a tie that no multiplier holds",
            Cause.KINK,
        )

    def agreed(self, question: Callable[[Analysis], T]) -> T:
        answer = question(self.main)
        self._require_agreement(answer, question)
        return answer

    def every(self) -> Iterator[Analysis]:
        """All the patterns, of which one is the truth."""
        if len(self.point.unclear) > _MAX_UNCLEAR:
            raise Undecided("too many rows may be weakly active", Cause.UNPROVED_ZERO)
        yield self.main
        yield from self._others()

    def _require_agreement(self, answer: T, question: Callable[[Analysis], T]) -> None:
        unclear = self.point.unclear
        if len(unclear) > _MAX_UNCLEAR or any(
            question(other) != answer for other in self._others()
        ):
            names = listing(self.point.system.rows[i].name for i in unclear)
            raise Undecided(
                f"the answer may depend on whether {names} is weakly active, which only an exact "
                "solution can show",
                Cause.UNPROVED_ZERO,
            )

    def _others(self) -> Iterator[Analysis]:
        unclear = self.point.unclear
        for states in islice(product(("weak", "inactive", "strong"), repeat=len(unclear)), 1, None):
            inactive, strong = (
                [i for i, state in zip(unclear, states) if state == wanted]
                for wanted in ("inactive", "strong")
            )
            yield Analysis(ActiveSet(self.point, inactive, strong), self.executor)
