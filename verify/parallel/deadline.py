"""A time limit that holds inside FLINT, cdd and LAPACK too, which no signal handler can enter."""

import math
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from numbers import Real
from typing import NoReturn, TypeVar

from verify.errors import Cause, InputError

T = TypeVar("T")
_LIBRARIES = ("numpy", "polyhedra", "scipy.optimize", "scipy.sparse.linalg", "sympy")
# What earlier children had to import. The parent follows, or every child would pay for it again.
_wanted: set[str] = set()


class Stopped(Exception):
    """The work did not finish. The message says why."""

    cause = Cause.TIME


class OutOfMemory(Stopped):
    cause = Cause.MEMORY


def require_limit(seconds: object) -> None:
    if seconds is not None and (not isinstance(seconds, Real) or not float(seconds) > 0):
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds!r}")


def within(seconds: float | None, produce: Callable[[], Iterator[T]]) -> Iterator[T]:
    """Yield what `produce()` yields in a forked child, and raise `Stopped` when time is up.

    Where there is no fork, the limit is checked only between items.
    """
    require_limit(seconds)
    if seconds is None or seconds == math.inf:
        yield from produce()
        return
    while _wanted:
        import_module(_wanted.pop())
    deadline = time.monotonic() + seconds
    late = Stopped(f"the time limit of {seconds:g} s was reached")
    if not hasattr(os, "fork"):
        for item in produce():
            yield item
            if time.monotonic() > deadline:
                raise late
        return
    ours, theirs = Pipe(duplex=False)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child == 0:
        _serve(theirs, produce, seconds)
    try:
        theirs.close()
        while True:
            if not ours.poll(min(max(deadline - time.monotonic(), 0), 1e6)):
                raise late
            try:
                kind, item = ours.recv()
            except (EOFError, OSError):
                raise OutOfMemory(
                    "the computation was killed, perhaps for lack of memory"
                ) from None
            if kind == "error":
                raise item
            if kind == "done":
                _wanted.update(item)
                return
            yield item
    finally:
        ours.close()
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def once_within(seconds: float | None, compute: Callable[[], T]) -> T:
    (result,) = within(seconds, lambda: iter([compute()]))
    return result


def _serve(parent: Connection, produce: Callable[[], Iterator[T]], seconds: float) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # In case the parent is killed before it can kill us.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(int(min(seconds, 1e8)) + 5)
        for item in produce():
            parent.send(("item", item))
        modules = [name for name in sys.modules if name in _LIBRARIES or name.startswith("verify.")]
        parent.send(("done", modules))
    except MemoryError:
        parent.send(("error", OutOfMemory("memory ran out")))
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(traceback.format_exc())
        parent.send(("error", error))
    finally:
        os._exit(0)
