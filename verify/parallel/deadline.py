"""A time limit that holds inside FLINT, cdd and LAPACK too, which no signal handler can enter."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from verify.parallel.clock import Stopped, excuse, out_of_time, require_limit, spent
from verify.parallel.collecting import rare_collections
from verify.parallel.memory import OutOfMemory, is_lack_of_memory, is_starved
from verify.parallel.progress import Progress

if TYPE_CHECKING:
    from verify.parallel.worker import Worker

__all__ = ["OutOfMemory", "Stopped", "once_within", "require_limit", "within"]

T = TypeVar("T")
# Starting a worker does not count against the limit, unless it takes longer than this.
_MAX_START = 5.0
_TICK, _STARVED_TICKS = 0.5, 6


def within(
    seconds: float | None, produce: Callable[[], Iterator[T]], state: Callable[[], str] = str
) -> Iterator[T]:
    """Yield what `produce()` yields in a worker, and raise `Stopped` when time is up.

    What the clock has already counted is taken off. During long work, `state()` is shown.
    """
    require_limit(seconds)
    with closing(Progress()) as progress:

        def tick() -> None:
            progress.show(state())

        try:
            if seconds is not None and seconds != math.inf:
                items = _in_worker(seconds, produce, tick)
            else:
                items = _run(produce, None)
            with rare_collections(), closing(items):
                tick()
                for item in items:
                    yield item
                    tick()
        except Exception as error:
            if is_lack_of_memory(error):
                raise OutOfMemory("memory ran out") from None
            raise


def _in_worker(
    seconds: float, produce: Callable[[], Iterator[T]], tick: Callable[[], None]
) -> Generator[T, None, None]:
    from verify.parallel.worker import Worker

    left, worker = seconds - spent(), Worker.hire()
    try:
        begun, late = time.monotonic(), out_of_time(seconds)
        if not worker.is_forked:
            worker.submit(_load_libraries, None)
            yield from _answers(worker, begun + _MAX_START + left, late, tick)
        excuse(starting := min(time.monotonic() - begun, _MAX_START))
        deadline = begun + starting + left
        worker.submit(partial(_run, produce), None)
        try:
            yield from _answers(worker, deadline, late, tick)
        except ChildProcessError:
            raise OutOfMemory("the computation was killed, perhaps for lack of memory") from None
    finally:
        worker.release()


def _answers(
    worker: "Worker", deadline: float, late: Stopped, tick: Callable[[], None]
) -> Iterator[Any]:
    from verify.parallel.serving import DONE, ERROR

    while True:
        starved = 0
        while not worker.connection.poll(min(max(deadline - time.monotonic(), 0), _TICK)):
            if time.monotonic() >= deadline:
                raise late
            if (starved := starved + 1 if is_starved(worker.pid) else 0) > _STARVED_TICKS:
                raise MemoryError
            tick()
        kind, item = worker.receive()
        if kind == DONE:
            return
        if kind == ERROR:
            raise item
        yield item


def once_within(seconds: float | None, compute: Callable[[], T]) -> T:
    (result,) = within(seconds, lambda: iter([compute()]))
    return result


def _load_libraries(_: None) -> Iterator[None]:
    """They load before the clock starts, so that a first call gets as far as others."""
    for name in ("scipy.sparse.linalg", "verify.auditing.entry"):
        import_module(name)
    return iter(())


def _run(produce: Callable[[], Iterator[T]], _: None) -> Generator[T, None, None]:
    yield from produce()
