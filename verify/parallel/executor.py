"""One interface for independent tasks: in this process, in local workers, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from verify.errors import InputError
from verify.extras import require

Item = TypeVar("Item")
Result = TypeVar("Result")
_Outcome = tuple[Any, Exception | None]

# Tasks per worker that may run ahead of a slow one. The bound lets the items be endless.
_LOOKAHEAD = 64
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Executor:
    """Runs tasks in `jobs` local processes, or on the Dask cluster at the address `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise InputError(f"the number of jobs must be a positive integer, not {self.jobs!r}")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("the scheduler's address is empty")

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        """Yield `function(item)` lazily, in input order. A task's exception is raised in its turn.

        The function, items and results must be picklable. Closing the iterator cancels the rest,
        though Dask lets a task that has already started run to its end.
        """
        if self.scheduler is not None:
            return _map_on_cluster(function, items, self.scheduler)
        if self.jobs > 1:
            return _map_in_workers(function, items, self.jobs)
        return (function(item) for item in items)


def _attempt(function: Callable[[Any], Any], item: Any) -> _Outcome:
    """Carry an exception as a value, so that no worker prints it."""
    try:
        return function(item), None
    except Exception as error:
        return None, error


def _unwrap(outcome: _Outcome) -> Any:
    result, error = outcome
    if error is not None:
        raise error
    return result


def _once(function: Callable[[Any], Any], item: Any) -> Iterator[Any]:
    yield function(item)


def _map_in_workers(
    function: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Generator[Result, None, None]:
    from multiprocessing.connection import wait

    from verify.parallel.serving import ERROR, ITEM
    from verify.parallel.worker import Worker

    task, numbered = partial(_once, function), enumerate(items)
    hired: list[Worker] = []
    idle: list[Worker] = []
    busy: dict[Any, tuple[Worker, int]] = {}
    finished: dict[int, _Outcome] = {}
    turn = 0
    try:
        while True:
            while len(busy) < jobs and len(finished) < _LOOKAHEAD * jobs:
                if (upcoming := next(numbered, None)) is None:
                    break
                if not idle:
                    hired.append(Worker.hire())
                worker = idle.pop() if idle else hired[-1]
                worker.submit(task, upcoming[1])
                busy[worker.connection] = worker, upcoming[0]
            if turn in finished:
                yield _unwrap(finished.pop(turn))
                turn += 1
            elif not busy:
                return
            for ready in wait(list(busy), timeout=0 if turn in finished or not busy else None):
                worker, number = busy[ready]
                kind, value = worker.receive()
                if kind == ITEM:
                    worker.receive()  # The task's end follows at once.
                if kind in (ITEM, ERROR):
                    finished[number] = (value, None) if kind == ITEM else (None, value)
                    del busy[ready]
                    idle += [] if worker.is_busy else [worker]
    finally:
        for worker in hired:
            worker.release()


def _map_on_cluster(
    function: Callable[[Item], Result], items: Iterable[Item], address: str
) -> Generator[Result, None, None]:
    from verify.parallel.serving import ERROR, ITEM
    from verify.parallel.worker import Worker

    require("distributed", "dask")
    relay, worker = partial(_once, _Relay(function, address, _CONNECT_SECONDS)), Worker()

    def ask(batch: list[Item] | None) -> Any:
        worker.submit(relay, batch)
        answers = {}
        while worker.is_busy:
            kind, answers[kind] = worker.receive()
            if kind == ERROR:
                raise answers[kind]
        return answers[ITEM]

    try:
        rest = iter(items)
        batch = list(islice(rest, _LOOKAHEAD * ask(None)))
        pending = len(batch)
        while pending:
            yield ask(batch)
            batch = list(islice(rest, 1))
            pending += len(batch) - 1
    finally:
        worker.stop()  # The scheduler drops the tasks of a client that has left.


class _Relay:
    """A Dask client for a process of its own.

    There its threads are safe from Ctrl-C, which it answers with a traceback.
    """

    def __init__(self, function: Callable[[Any], Any], address: str, patience: float) -> None:
        self._function = function
        self._address, self._patience = address, patience
        self._pending: deque[Any] = deque()
        self._submitted = 0

    def __call__(self, batch: list[Any] | None) -> Any:
        """Given None, connect and count the threads. Else submit, and return the oldest result."""
        if batch is None:
            return self._connect()
        from concurrent.futures import CancelledError

        try:
            for item in batch:
                number = self._submitted = self._submitted + 1
                # Bound into the callable, the item is safe from Dask's rewriting of arguments.
                task = partial(_attempt, self._function, item)
                key = f"verify-{self._client.id}-{number}"
                self._pending.append(self._client.submit(task, key=key, priority=-number))
            outcome = self._pending.popleft().result()
        except (Exception, CancelledError) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"the Dask cluster at {self._address} failed: {cause}") from None
        return _unwrap(outcome)

    def _connect(self) -> int:
        import logging

        logging.disable()  # Failures reach the user as one error, not as Dask's tracebacks.
        try:
            self._client = require("distributed", "dask").Client(
                self._address, timeout=self._patience, set_as_default=False
            )
            return max(1, sum(self._client.nthreads().values()))
        except Exception as error:
            cause = error.__cause__ or error
            message = f"cannot reach the Dask scheduler at {self._address}: {cause}"
            raise InputError(message) from None
