"""A claim, and the ways in which its check may object."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq
from hypothesis.strategies import SearchStrategy

from verify.testing.linear import Matrix

EXACT = "exact on each instance"
LIMIT = "high precision along shrinking sequences: evidence, not proof"


class Refutation(Exception):
    """The statement is false on this instance. Any other exception is a fault of the code.

    `problem` is the file that shows it, if that is not the instance's own.
    """

    problem: str | None = None


@dataclass(frozen=True)
class Observation:
    """Which case of the statement an instance fell under, and the errors of a Newton run."""

    outcome: str
    log10_errors: tuple[float, ...] = ()


@dataclass(frozen=True)
class Claim:
    """A statement, how its two sides are computed, and a check of it on one case.

    Each of `strata` supplies an equal share of the cases, whatever Hypothesis's own bias.
    """

    id: str
    statement: str
    sides: tuple[str, str]
    evidence: str
    strata: Sequence[SearchStrategy[Any]]
    check: Callable[[Any], Observation]


def show(value: Any) -> str:
    """A number, a column, a matrix or a list of them, on one line."""
    if hasattr(value, "ncols"):
        return show(value.entries() if value.ncols() == 1 else value.tolist())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value))}]"
    return str(value)


def require(condition: Any, complaint: str, **witnesses: Any) -> None:
    if not condition:
        details = "; ".join(f"{name} = {show(value)}" for name, value in witnesses.items())
        raise Refutation(f"{complaint}: {details}" if details else complaint)


def require_same(sets: dict[str, Iterable[Matrix]], **witnesses: Any) -> None:
    """That two named sets of matrices are equal."""
    first, second = ((name, list(members)) for name, members in sets.items())
    for (name, members), (other, others) in ((first, second), (second, first)):
        for member in members:
            complaint = f"an element of {name} is missing from {other}"
            require(member in others, complaint, element=member, **witnesses)


def as_distance_shrinks(check: Callable[[Any], None], passes: int = 3) -> None:
    """That `check(t)` passes for all small t, judged by successive t of 2⁻³², 2⁻⁶⁴, ...

    No statement gives the size of its neighbourhood, so a failure at the first few t refutes none.
    """
    passed = 0
    for bits in (32, 64, 128, 256, 512):
        try:
            check(fmpq(1, 2**bits))
        except Refutation:
            if bits >= 128:
                raise
            passed = 0
        else:
            passed += 1
            if passed == passes:
                return
