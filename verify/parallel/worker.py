"""Other processes that run our tasks, and that can be stopped at any moment.

A forked child inherits the thread pools of HiGHS, BLAS or Clarabel without their threads, and can
hang in them. So a worker is a new interpreter, which is kept for the next task. Only the command
line forks, since it knows what it has loaded. The standard pools would run the user's script again,
and can neither stop a running task nor promise to end with their owner.
"""

import atexit
import os
import pickle
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from verify.parallel.pickling import dumps
from verify.parallel.serving import DONE, ERROR, flush, serve

Task = Callable[[Any], Iterable[Any]]
_PROGRAM = "import sys; sys.path[:] = sys.argv[3:]; import verify.parallel.serving as s; s.main()"
_living: set["Worker"] = set()
_idle: list["Worker"] = []
_is_own_process = False


def allow_fork() -> None:
    """For a program in which no foreign code runs."""
    global _is_own_process
    _is_own_process = True


def _can_fork() -> bool:
    if not hasattr(os, "fork"):
        return False
    if not sys.executable or getattr(sys, "frozen", False):
        return True  # There is no interpreter to start.
    has_threads = threading.active_count() > 1 or {"numpy", "clarabel"} & sys.modules.keys()
    return _is_own_process and not has_threads


class Worker:
    """Get one by `hire`, and `release` it whatever happens.

    For each item it answers with an ITEM for each that the task yields, and then DONE or ERROR.
    """

    def __init__(self) -> None:
        self.is_busy, self.is_forked = False, _can_fork()
        self._task: Task | None = None
        self._process: Any = None
        ours, theirs = socket.socketpair()
        for end in (ours, theirs):
            end.setblocking(True)  # Whatever default timeout the user has set.
        self.connection: Connection = Connection(ours.detach())
        # The worker ends when this pipe closes, as it does even if we are killed outright.
        watched, self._lifeline = os.pipe()
        _living.add(self)
        try:
            self.pid = (self._fork if self.is_forked else self._spawn)(theirs, watched)
        except BaseException:
            self._disconnect()
            raise
        finally:
            theirs.close()
            os.close(watched)

    def _fork(self, channel: socket.socket, watched: int) -> int:
        flush()
        # Until the child has left our group, Ctrl-C would unwind our stack in it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            if pid := os.fork():
                return pid
            try:
                os.setsid()
                serve(Connection(channel.detach()), watched)
            finally:
                os._exit(0)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _spawn(self, channel: socket.socket, watched: int) -> int:
        import subprocess

        handles = channel.fileno(), watched
        command = [sys.executable, "-c", _PROGRAM, *map(str, [*handles, *sys.path])]
        if sys.platform == "win32":
            channel.set_inheritable(True)
            self._process = subprocess.Popen(
                command,
                stdin=watched,
                startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handles[0]]}),
                creationflags=subprocess.CREATE_NEW_PROCESS_GROUP,
            )
        else:
            self._process = subprocess.Popen(command, pass_fds=handles, start_new_session=True)
        return int(self._process.pid)

    @staticmethod
    def hire() -> "Worker":
        with suppress(IndexError):
            while (worker := _idle.pop()).connection.poll():
                worker.stop()  # It has died.
            return worker
        return Worker()

    def submit(self, task: Task, item: Any) -> None:
        """A task that is submitted again is not sent again, so it can keep state."""
        folder = None
        with suppress(OSError):
            folder = os.getcwd()
        work = dumps((None if task is self._task else task, item))
        self.is_busy, self._task = True, task
        with suppress(ConnectionError):  # `receive` reports a death.
            self.connection.send((folder, sys.path, sys.get_int_max_str_digits()))
            self.connection.send_bytes(work)

    def receive(self) -> tuple[str, Any]:
        try:
            kind, value = pickle.loads(self.connection.recv_bytes())
        except (EOFError, ConnectionError):
            return ERROR, ChildProcessError("a worker process died in its task")
        self.is_busy = kind not in (DONE, ERROR)
        return kind, value

    def release(self) -> None:
        self._task = None
        if self.is_busy or len(_idle) >= (os.cpu_count() or 1):
            self.stop()
        elif self in _living:
            _idle.append(self)

    def stop(self) -> None:
        # A forked copy of the owner may finalise an iterator too.
        if self not in _living:
            return
        self._disconnect()
        with suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.kill(self.pid, signal.SIGKILL)
                os.killpg(self.pid, signal.SIGKILL)
        with suppress(ChildProcessError):
            self._process.wait() if self._process else os.waitpid(self.pid, 0)

    def _disconnect(self) -> None:
        _living.remove(self)
        self.connection.close()
        os.close(self._lifeline)


def _forget_all() -> None:
    """In a forked child, whose copies of our pipes would keep the workers alive."""
    _idle.clear()
    for worker in list(_living):
        worker._disconnect()


@atexit.register
def _stop_all() -> None:
    _idle.clear()
    for worker in list(_living):
        worker.stop()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_all)
