"""What the search has found so far."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from verify.errors import NotSmooth, Undecided
from verify.kernel.branches.pieces import Account, Piece
from verify.kernel.checks.solution import Circumstances
from verify.kernel.points.blame import Suspects
from verify.kernel.points.point import Point, examine, examine_numerically
from verify.kernel.rules import is_it_a_solution
from verify.kernel.statement import Statement
from verify.model.system import Evaluation, System
from verify.scalars.number import Scalar, ball

if TYPE_CHECKING:
    from verify.newton.escape import Escape


class NoOptimum(Exception):
    """Floating point finds a linear program infeasible or unbounded. That is no proof yet."""


@dataclass
class Located:
    """`point` is a solution, or is proved not to be one, or is None and `doubt` says why.

    For a numerical solution, `doubt` says what stood in the way of a proof. `origin` is where the
    search began: the given point, or the solver's if `solver` describes its run. An `escape` shows
    that the infimum is not attained, and an `improvement` has the objective at a point that is no
    solution and at a better one. `account` is the kernel's word on the point.
    """

    origin: Sequence[Scalar]
    point: Point | None = None
    doubt: Undecided | None = None
    solver: str = ""
    residuals: list[float] = field(default_factory=list)
    escape: "Escape | None" = None
    improvement: tuple[float, float] | None = None
    account: Account | None = None

    @property
    def is_solution(self) -> bool:
        if self.account:
            return self.account.is_solution
        return self.point is not None and self.point.multipliers is not None

    def judged_on(self, piece: Piece) -> "Located":
        """With its account. Raises `Undecided` if the point says nothing of the problem."""
        account = piece.account(self.point) if self.point else None
        return replace(self, point=account.point if account else None, account=account)


def judged(located: Located, distance: float | None = None) -> Statement:
    """The verdict on `solution`, in words that use what the search knows."""
    assert located.account
    point, margin, blamed = located.account.point, "", Suspects()
    if point.evidence == "numerical":
        margin = f"to within a relative {point.error:.0e}"
        margin += f", and there is no proof because {located.doubt}" if located.doubt else ""
    if point.multipliers is None:
        from verify.search.residuals import suspects

        blamed = suspects(point)
    known = Circumstances(distance, located.improvement, blamed, margin)
    return is_it_a_solution(located.account, known)


def as_solution(system: System, given: Sequence[Scalar]) -> Point | None:
    """Exact roots of a solver's long decimals are costly, so balls screen the point first."""
    with suppress(NotSmooth, Undecided):
        if system.rests() and not may_balance(system, given):
            return None
        if not all(rest.plain for rest in system.rests()):
            with suppress(Undecided):
                if examine_numerically(system, given, 0).multipliers is None:
                    return None
        if (point := examine(system, given)).multipliers is not None:
            return point
    return None


def may_balance(system: System, given: Sequence[Scalar]) -> bool:
    """False if plain balls show a violated equality, or a force that no row can take."""
    if system.size > system.n:
        return True
    with suppress(Undecided):
        at, rows = Evaluation(system, [*map(ball, given)], 1, ball), system.rows
        values = [ball(at.g(i)) for i in range(len(rows))]
        if any(g > 0 or (row.is_equality and g < 0) for g, row in zip(values, rows)):
            return False
        forced = {j for i, g in enumerate(values) if not g < 0 for j in at.gradient(i)}
        return not any(abs(ball(f)) > 0 for j, f in at.F.items() if j not in forced)
    return True
