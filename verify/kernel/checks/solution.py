"""Is the point a solution?"""

from typing import NamedTuple

from verify import wording
from verify.kernel.points.blame import Blame, Suspects
from verify.kernel.points.point import Point
from verify.kernel.regularity.verdict import Verdict, Witness, along, named, normalised
from verify.scalars.number import brief, text


class Circumstances(NamedTuple):
    """What the search adds to the wording of this verdict: the `distance` from the given point, the
    objective before and after an `improvement`, the `suspects`, and the `margin` of a numerical
    verdict. None of them can change it."""

    distance: float | None = None
    improvement: tuple[float, float] | None = None
    suspects: Suspects = Suspects()
    margin: str = ""


def solution(point: Point, known: Circumstances) -> Verdict:
    distance = known.distance
    where = f", {wording.length(distance)} from the given point" if distance else ""
    if point.multipliers is None:
        return _refuted(point, where, known)
    if point.evidence == "interval":
        return Verdict(True, f"A solution is proved to exist in a tiny box{where}.")
    if point.evidence == "numerical":
        return Verdict(True, f"Newton's method settles on a solution{where}.")
    if distance == 0:
        return Verdict(True, "The point solves the equation exactly.")
    return Verdict(True, f"An exact solution was found{where}.")


def _refuted(point: Point, where: str, known: Circumstances) -> Verdict:
    system, blame = point.system, Blame(point, known.suspects)
    if direction := blame.descent():
        u = normalised(direction, system.n)
        witness: Witness = {"kind": "descent", "direction": named(u, system.names)}
        if known.improvement:
            return Verdict(False, _improvable(*known.improvement, along(u, system.names)), witness)
        subject = f"Refinement leads to a point{where}, that" if where else "The point"
        return Verdict(
            False,
            f"{subject} is {'nearly ' * bool(point.violated)}feasible but no multiplier balances F "
            f"there: the linearised constraints allow the descent direction "
            f"{along(u, system.names)}, and no solution was found nearby.",
            witness,
        )
    row, amount = blame.violation()
    name = system.rows[row].name
    subject = f"'{name}'"
    if pair := next((p.name for p in system.pairs if system.rows[row].end in p.ends), None):
        subject = f"the complementarity condition '{pair}'" + f", in {subject}," * (pair != name)
    return Verdict(
        False,
        f"The point violates {subject} by {brief(amount)}, and no solution was found nearby.",
        {"kind": "violation", "constraint": pair or name, "amount": text(amount)},
    )


def _improvable(before: float, after: float, direction: str) -> str:
    gain = abs(after - before)
    share = f", or {100 * gain / abs(before):.2g}%" if before else ""
    return (
        f"The objective can be improved by {gain:.6g}{share}: from {before:.10g} to {after:.10g}. "
        f"A first step that way is {direction}."
    )
