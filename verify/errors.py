"""The ways in which work stops early."""

from enum import StrEnum, auto


class InputError(ValueError):
    """The user's input cannot be used. The message names the cause."""


class Cause(StrEnum):
    """Why a question is open. Advice and control flow go by this, never by a message."""

    METHOD = auto()
    TIME = auto()
    MEMORY = auto()
    INTERRUPTED = auto()
    NO_SOLUTION = auto()
    FAR_SOLUTION = auto()
    KINK = auto()
    DEPENDENT_ROWS = auto()
    UNPROVED_ZERO = auto()
    ONLY_NUMERICAL = auto()


class Undecided(Exception):
    """A question could not be settled with the means at hand. The message says why."""

    def __init__(self, message: str, cause: Cause = Cause.METHOD) -> None:
        super().__init__(message)
        self.cause = cause

    def __reduce__(self) -> tuple[type, tuple[str, Cause]]:
        return type(self), (str(self), self.cause)


class NotSmooth(ArithmeticError):
    """An expression is undefined, or has no derivative, at the point."""

    cause = Cause.METHOD


class OnKink(NotSmooth):
    cause = Cause.KINK
