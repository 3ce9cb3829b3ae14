"""The ways to a point, and a record of those that were tried."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from time import perf_counter
from typing import NamedTuple, TypeVar

from verify.errors import NotSmooth, Undecided

T = TypeVar("T")


class Strategy(Enum):
    """In the order in which they are tried. Each value says what it means to find nothing."""

    GIVEN_POINT = "the point does not solve the problem exactly"
    SIMPLEX = "no vertex was confirmed within the allowance of work"
    EXACT_PIVOTING = "no active set gives an exact solution"
    # These start Newton's method in floating point.
    GIVEN_MULTIPLIERS = "Newton's method does not settle from the solver's multipliers"
    FITTED_MULTIPLIERS = "Newton's method does not settle from a least-squares fit of multipliers"
    SIGNED_MULTIPLIERS = "Newton's method does not settle from a fit with the right signs"
    CENTRAL_PATH = "Newton's method does not settle from the central path"
    FULL_SOLVE = "solving again leads to no solution within the radius"
    BETTER_UNITS = "no solution was found in the model's natural units"
    # These prove a solution, from the best estimate.
    SIMPLE_FRACTIONS = "the estimate does not round to an exact solution"
    RATIONAL_KERNELS = "the kernels of the semidefinite matrices are not rational"
    LINEAR_SOLVE = "the active rows give no exact solution within the allowance of work"
    RATIONAL_LIMIT = "the refined point is not a rational solution"
    ENCLOSURE = "no box was proved to hold a solution"
    ENCLOSURE_WITH_GUESSES = "no guess at exact values makes the surplus equations follow"
    ENCLOSURE_WITH_UNCLEAR_ROWS = "no box holds a solution whichever rows are active"
    ALGEBRAIC_LIMIT = "the refined point is not an algebraic solution of low degree"
    IRRATIONAL_BOUNDS = "the active affine rows do not fix an exact solution"
    NEARBY_FRACTIONS = "no simple fractions nearby are a solution"
    DAMPED_STEPS = "damped steps at high precision lead to no proof"
    CUSP = "the constraints do not meet in a cusp nearby"


class Attempt(NamedTuple):
    """`gave_up` says why, and is empty if the strategy found a point."""

    strategy: str
    seconds: float
    gave_up: str


_RECORD: ContextVar[list[Attempt] | None] = ContextVar("attempts", default=None)


@contextmanager
def recording() -> Iterator[list[Attempt]]:
    before = _RECORD.get()
    _RECORD.set(attempts := list[Attempt]())
    try:
        yield attempts
    finally:
        # A generator may be closed in another context, where a token would not be valid.
        _RECORD.set(before)


def attempt(strategy: Strategy, find: Callable[[], T | None]) -> T | None:
    start, outcome = perf_counter(), strategy.value
    try:
        found = find()
        outcome = "" if found else outcome
        return found
    except (Undecided, NotSmooth) as doubt:
        outcome = str(doubt)
        raise
    finally:
        if (attempts := _RECORD.get()) is not None:
            name = strategy.name.lower().replace("_", " ")
            attempts.append(Attempt(name, perf_counter() - start, outcome))


def attempts(strategy: Strategy, found: Iterator[T]) -> Iterator[T]:
    """For one that may go on to better points. Its time is that until the first."""
    if first := attempt(strategy, lambda: next(found, None)):
        yield first
        yield from found
