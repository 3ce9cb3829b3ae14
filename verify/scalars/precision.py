"""The working precision of balls.

FLINT keeps one precision for the whole process. So the threads that set it take turns, or each
would change the other's results.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

_turn = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    with _turn, ctx.workprec(bits):
        yield


def _forget_other_threads() -> None:
    """A fork inherits the lock, but not the thread that may hold it."""
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
