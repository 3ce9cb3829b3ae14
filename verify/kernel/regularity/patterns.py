"""Checks at a point where some rows may be inactive, weakly active or strongly active."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product
from typing import TypeVar, cast

from verify.errors import Cause, Undecided
from verify.kernel.points.point import Point
from verify.kernel.regularity.active import ActiveSet
from verify.kernel.regularity.analysis import DEFINITE, Analysis
from verify.kernel.regularity.dependent_cones import require_face_reduction
from verify.kernel.regularity.verdict import Verdict, listing
from verify.model.function import Function
from verify.model.system import Role, Row
from verify.parallel.executor import Executor
from verify.scalars.number import ONE, midpoint

T = TypeVar("T")
_MAX_UNCLEAR = 5


def analyse(point: Point, executor: Executor) -> Analysis:
    if point.evidence == "numerical" and point.analyser:
        return cast(Analysis, point.analyser(point, executor))
    return Analysis(ActiveSet(point), executor)


class Patterns:
    """`main` takes every unclear row as weakly active. If there is none, it is the only pattern."""

    def __init__(self, point: Point, executor: Executor) -> None:
        self.point, self.executor = point, executor
        self.main = analyse(point, executor)

    def decide(self, check: Callable[[Analysis], Verdict]) -> Verdict:
        verdict = check(self.main)
        if not (verdict.holds or _carries_back(verdict, self.main)):
            return self._with_loose_held(check)
        if not verdict.on_subpatterns:
            self._require_agreement(verdict.holds, lambda analysis: check(analysis).holds)
        if self.point.unclear and not verdict.holds:
            # This pattern's cone lies inside the others, so its witness serves for them all.
            return check(Analysis(ActiveSet(self.point, strong=self.point.unclear), self.executor))
        return verdict

    def _with_loose_held(self, check: Callable[[Analysis], Verdict]) -> Verdict:
        """Loose unknowns move without x and without curvature. So holding them leaves the problem's
        own span of K, on which a definite A settles every check, and a direction without positive
        curvature is the problem's own."""
        point, active = self.point, self.main.active
        loose = sorted({j for tally in active.floating for j in tally.loose})
        if loose and not point.unclear:
            pins = [Function(-midpoint(point.x[j]), {j: ONE}) for j in loose]
            rows = [*active.rows, *(Row("", g, True, role=Role.LINK) for g in pins)]
            system = replace(point.system, rows=rows, tallies=())
            tight = [*point.tight, *range(len(active.rows), len(rows))]
            held = replace(
                point, system=system, tight=tight, multipliers=active.multipliers, is_deepest=True
            )
            if point.evidence == "numerical":
                held.at = point.at.within(system)
            if (analysis := analyse(held, self.executor)).is_definite:
                require_face_reduction(self.main)
                self.main.require_one_A()
                return Verdict(True, f"It holds, since {DEFINITE}.")
            verdict = check(analysis)
            is_on_span = (verdict.witness or {}).get("kind") in ("curvature", "singular_face")
            if is_on_span and _carries_back(verdict, self.main):
                return verdict
        names = listing(tally.name for tally in active.floating or point.system.tallies)
        raise Undecided(
            f"no multiplier holds {names} on its kink or bound, and A is not definite beside it",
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


def _carries_back(failure: Verdict, analysis: Analysis) -> bool:
    """Whether it is no artefact of an extended formulation. With loose unknowns, the standard form
    has faces that the problem has not, but its K and their span project onto the problem's."""
    witness = failure.witness or {}
    if not analysis.system.tallies or witness.get("kind") in ("dependency", "weakly_active"):
        return True
    if analysis.active.floating:
        face = witness.get("face", {})
        return bool(witness.get("direction")) and not (face.get("tight") or "cone" in face)
    return witness.get("direction") != {}
