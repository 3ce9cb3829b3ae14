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
    from concurrent.futures import CancelledError

    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        cause = error.__cause__ or error
        raise InputError(f"cannot reach the Dask scheduler at {address}: {cause}") from error

    def collect(future: Any) -> Any:
        try:
            outcome = future.result()
        except (Exception, CancelledError) as error:
            raise InputError(f"the Dask cluster at {address} lost a task: {error}") from error
        return _unwrap(outcome)

    owner = os.getpid()
    pending: deque[Any] = deque()
    try:
        window = _LOOKAHEAD * max(1, sum(client.nthreads().values()))
        for number, item in enumerate(items):
            # Bound into the callable, the item is safe from Dask's rewriting of arguments.
            task = partial(_attempt, function, item)
            key = f"verify-{client.id}-{number}"
            pending.append(client.submit(task, key=key, priority=-number))
            while pending and (len(pending) >= window or pending[0].done()):
                yield collect(pending.popleft())
        while pending:
            yield collect(pending.popleft())
    finally:
        if os.getpid() == owner:
            client.close()  # The scheduler drops the tasks of a client that has left.
