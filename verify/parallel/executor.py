"""One interface for independent tasks: in this process, in local workers, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from typing import TYPE_CHECKING, Any, TypeVar

from verify.errors import InputError
from verify.extras import require

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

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
        if self.jobs > 1 and hasattr(os, "fork"):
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


def _map_in_workers(
    function: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Generator[Result, None, None]:
    from multiprocessing.connection import wait

    tasks = enumerate(items)
    idle: list[Connection] = []
    busy: dict[Any, int] = {}
    finished: dict[int, _Outcome] = {}
    turn = 0
    workers = _Workers()
    try:
        while True:
            while len(busy) < jobs and len(finished) < _LOOKAHEAD * jobs:
                if (task := next(tasks, None)) is None:
                    break
                worker = idle.pop() if idle else workers.start(function)
                worker.send(task[1])
                busy[worker] = task[0]
            if turn in finished:
                yield _unwrap(finished.pop(turn))
                turn += 1
            elif not busy:
                return
            ready: list[Any] = wait(list(busy), timeout=0 if turn in finished or not busy else None)
            for worker in ready:
                number = busy.pop(worker)
                try:
                    finished[number] = worker.recv()
                    idle.append(worker)
                except (EOFError, ConnectionError):
                    finished[number] = None, ChildProcessError("a worker process died in its task")
    finally:
        workers.stop()


class _Workers:
    """Forked workers in a process group of their own, which Ctrl-C does not reach.

    The group's leader only waits for its pipe to close and then kills the group. So the workers,
    and whatever they fork, end even when their owner is killed outright. The standard pools
    promise neither that nor a way to stop a running task.
    """

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._pids: list[int] = []
        self._connections: list[Connection] = []

    def start(self, function: Callable[[Any], Any]) -> Connection:
        if not self._pids:
            self._fork(_guard)
        return self._fork(partial(_serve, function))

    def stop(self) -> None:
        # A forked copy of the owner may finalise the iterator too.
        if os.getpid() != self._owner:
            return
        if self._pids:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pids[0], signal.SIGKILL)
        for connection in self._connections:
            connection.close()
        for pid in self._pids:
            with suppress(ChildProcessError):
                os.waitpid(pid, 0)

    def _fork(self, run: Callable[[Connection], None]) -> Connection:
        from multiprocessing.connection import Pipe

        ours, theirs = Pipe()
        self._connections.append(ours)
        group = self._pids[0] if self._pids else 0
        _flush()
        # Until the child has left our group, Ctrl-C would unwind our stack in it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            pid = os.fork()
            if pid == 0:
                try:
                    os.setpgid(0, group)
                    signal.signal(signal.SIGINT, signal.SIG_IGN)
                    for connection in self._connections:
                        connection.close()
                    run(theirs)
                finally:
                    os._exit(0)
            self._pids.append(pid)
            with suppress(ProcessLookupError):
                os.setpgid(pid, group)
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return ours


def _guard(owner: Connection) -> None:
    owner.poll(None)
    os.killpg(os.getpid(), signal.SIGKILL)


def _serve(function: Callable[[Any], Any], owner: Connection) -> None:
    while True:
        outcome = _attempt(function, owner.recv())
        _flush()
        try:
            owner.send(outcome)
        except Exception as error:
            owner.send((None, TypeError(f"a task's result cannot be pickled: {error}")))


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


def _map_on_cluster(
    function: Callable[[Item], Result], items: Iterable[Item], address: str
) -> Generator[Result, None, None]:
    relay = _Relay(require("distributed", "dask"), function, address)
    if not hasattr(os, "fork"):
        raise InputError("a Dask scheduler can be used only on a system that has fork")
    workers = _Workers()
    try:
        connection = workers.start(relay)

        def ask(batch: list[Item] | None) -> Any:
            try:
                connection.send(batch)
                outcome = connection.recv()
            except (EOFError, ConnectionError):
                raise ChildProcessError("the Dask client's process died") from None
            return _unwrap(outcome)

        rest = iter(items)
        batch = list(islice(rest, _LOOKAHEAD * ask(None)))
        pending = len(batch)
        while pending:
            yield ask(batch)
            batch = list(islice(rest, 1))
            pending += len(batch) - 1
    finally:
        workers.stop()  # The scheduler drops the tasks of a client that has left.


class _Relay:
    """A Dask client for a process of its own.

    There its threads are safe from our forks and from Ctrl-C, which it answers with a traceback.
    """

    def __init__(self, distributed: Any, function: Callable[[Any], Any], address: str) -> None:
        self._distributed = distributed
        self._function = function
        self._address = address
        self._pending: deque[Any] = deque()
        self._numbers = count()

    def __call__(self, batch: list[Any] | None) -> Any:
        """Given None, connect and count the threads. Else submit, and return the oldest result."""
        if batch is None:
            return self._connect()
        from concurrent.futures import CancelledError

        try:
            for item, number in zip(batch, self._numbers):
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
        # Large messages would go to a thread of Dask's, and that did not survive the fork.
        self._distributed.comm.utils.OFFLOAD_THRESHOLD = None
        try:
            self._client = self._distributed.Client(
                self._address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
            return max(1, sum(self._client.nthreads().values()))
        except Exception as error:
            cause = error.__cause__ or error
            message = f"cannot reach the Dask scheduler at {self._address}: {cause}"
            raise InputError(message) from None
