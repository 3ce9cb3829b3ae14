"""The time limit of the question in hand, for the work that cannot be given to a worker."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real

from verify.errors import Cause, InputError

# Reading may always take this long, so that a short limit still finds the mistakes in a model.
_GRACE = 1.0
_running: ContextVar[tuple[float, float] | None] = ContextVar("clock", default=None)


class Stopped(Exception):
    """The work did not finish. The message says why."""

    cause = Cause.TIME


def out_of_time(seconds: float) -> Stopped:
    return Stopped(f"the time limit of {seconds:g} s was reached")


def require_limit(seconds: object) -> None:
    if seconds is not None and (not isinstance(seconds, Real) or not float(seconds) > 0):
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds!r}")


@contextmanager
def clock(seconds: float | None) -> Iterator[None]:
    """Start the clock, unless it is running already."""
    require_limit(seconds)
    own = None if seconds is None else (time.monotonic(), float(seconds))
    token = _running.set(_running.get() or own)
    try:
        yield
    finally:
        _running.reset(token)


def spent() -> float:
    """The seconds that count against the limit so far."""
    running = _running.get()
    elapsed = time.monotonic() - running[0] if running else 0.0
    return elapsed if elapsed > _GRACE else 0.0


def excuse(seconds: float) -> None:
    """These seconds do not count."""
    if running := _running.get():
        _running.set((running[0] + seconds, running[1]))


def stop_if_late() -> None:
    """The loops that read or copy a model call this."""
    if running := _running.get():
        start, seconds = running
        if time.monotonic() - start > max(seconds, _GRACE):
            raise out_of_time(seconds)


def forget() -> None:
    """A worker is stopped from outside, and may have been forked while the clock ran."""
    _running.set(None)
