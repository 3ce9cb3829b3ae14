"""A time limit that holds inside FLINT, cdd and LAPACK too, which no signal handler can enter."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from numbers import Real
from typing import TypeVar

from verify.errors import Cause, InputError
from verify.parallel.collecting import rare_collections

T = TypeVar("T")


class Stopped(Exception):
    """The work did not finish. The message says why."""

    cause = Cause.TIME


class OutOfMemory(Stopped):
    cause = Cause.MEMORY


def require_limit(seconds: object) -> None:
    if seconds is not None and (not isinstance(seconds, Real) or not float(seconds) > 0):
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds!r}")


def within(seconds: float | None, produce: Callable[[], Iterator[T]]) -> Iterator[T]:
    """Yield what `produce()` yields in a worker, and raise `Stopped` when time is up."""
    require_limit(seconds)
    if seconds is None or seconds == math.inf:
        with rare_collections():
            yield from produce()
        return
    from verify.parallel.serving import DONE, ERROR, STARTED
    from verify.parallel.worker import Worker

    worker, deadline = Worker.hire(), math.inf
    try:
        worker.submit(partial(_prepared, produce), not worker.is_forked)
        while True:
            while not worker.connection.poll(min(max(deadline - time.monotonic(), 0), 1e6)):
                if time.monotonic() >= deadline:
                    raise Stopped(f"the time limit of {seconds:g} s was reached")
            kind, item = worker.receive()
            if kind == DONE:
                return
            if kind == STARTED:
                deadline = time.monotonic() + seconds
            elif kind != ERROR:
                yield item
            elif isinstance(item, MemoryError):
                raise OutOfMemory("memory ran out")
            elif isinstance(item, ChildProcessError) and deadline < math.inf:
                raise OutOfMemory("the computation was killed, perhaps for lack of memory")
            else:
                raise item
    finally:
        worker.release()


def once_within(seconds: float | None, compute: Callable[[], T]) -> T:
    (result,) = within(seconds, lambda: iter([compute()]))
    return result


def _prepared(produce: Callable[[], Iterator[T]], loads_libraries: bool) -> Iterator[T]:
    """Load the libraries before the clock starts, so that a first call gets as far as others."""
    if loads_libraries:
        import_module("scipy.sparse.linalg")

    def lazily() -> Iterator[T]:
        yield from produce()

    return lazily()
