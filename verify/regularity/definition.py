"""What a check consists of, and what it reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from verify.errors import Cause
from verify.model.problem import Problem
from verify.regularity.analysis import Analysis
from verify.regularity.verdict import Verdict, Witness

Status = Literal["holds", "fails", "undecided", "not_applicable"]


@dataclass(frozen=True)
class Check:
    """A verdict: its `status`, and its `reason` as a sentence.

    One that holds or fails has `evidence`: exact, interval or numerical. One that fails has a
    `witness`, whose numbers are text so that they stay exact.
    """

    status: Status
    reason: str
    evidence: str | None = None
    witness: Witness | None = None
    # Why it is undecided.
    cause: Cause | None = field(default=None, compare=False)


class Advice(NamedTuple):
    """A fault in plain words. Checks whose advice has the same `title` fail for one cause.

    `size` counts the names involved, since small faults are the easiest to understand and mend.
    """

    title: str
    fault: str
    remedy: str
    size: int = 0


class Findings(Protocol):
    """What advice may draw on, beside the witness."""

    @property
    def checks(self) -> Mapping[str, Check]: ...

    @property
    def optimum(self) -> str | None: ...

    @property
    def unique(self) -> bool | None: ...

    @property
    def undetermined(self) -> Sequence[str] | None: ...

    @property
    def has_objective(self) -> bool: ...


@dataclass(frozen=True, kw_only=True)
class Definition:
    """A check is decided from the analysis of a point, or `follows` from those known so far.

    `exemption` says why it does not apply to a problem, if so. Checks of a lower `cost` come
    first, in case time runs out. One `about_rows` does not involve A, and one that does not
    `need_multiplier` is also decided at a feasible point that is no solution.
    """

    key: str
    advice: Callable[[Witness, Findings], Advice]
    decide: Callable[[Analysis], Verdict] | None = None
    follows: Callable[[Mapping[str, Check]], Check | None] | None = None
    exemption: Callable[[Problem], str] = lambda problem: ""
    required_for: tuple[str, ...] = ()
    cost: int = 0
    about_rows: bool = False
    need_multiplier: bool = True


def if_composite(problem: Problem) -> str:
    return "The composite form has no map G to qualify." if problem.form == "composite" else ""


def without_objective(problem: Problem) -> str:
    return "The problem has no objective." if problem.objective is None else ""
