"""The worker's side of `verify.parallel.worker`."""

import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from verify.errors import InputError
from verify.parallel import clock
from verify.parallel.collecting import rare_collections
from verify.parallel.pickling import dumps

ITEM, DONE, ERROR = "item", "done", "error"


def main() -> None:
    serve(Connection(int(sys.argv[1])), 0 if sys.platform == "win32" else int(sys.argv[2]))


@rare_collections()
def serve(owner: Connection, lifeline: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with(lifeline)
    clock.forget()
    task: Any = None
    with suppress(EOFError, ConnectionError):
        while True:
            folder, sys.path[:], digits = owner.recv()
            work = owner.recv_bytes()
            try:
                sys.set_int_max_str_digits(digits)
                if folder:
                    os.chdir(folder)
                new, item = pickle.loads(work)
                task = task if new is None else new
                for result in task(item):
                    _send(owner, ITEM, result)
                _send(owner, DONE, None)
            except Exception as error:
                if not isinstance(error, InputError | MemoryError):
                    error.add_note(traceback.format_exc())
                _send(owner, ERROR, error)


def _send(owner: Connection, kind: str, value: Any) -> None:
    flush()
    try:
        message = dumps((kind, value))
    except (TypeError, RecursionError, pickle.PicklingError) as error:
        unsent = TypeError(f"a task's result cannot be pickled: {error}")
        if kind != ERROR:
            raise unsent from None
        message = dumps((ERROR, unsent))
    owner.send_bytes(message)


def _end_with(lifeline: int) -> None:
    """End when the owner's side of this pipe closes."""
    if sys.platform == "linux":
        import fcntl

        # The kernel then kills our group, even inside a call that holds the interpreter's lock.
        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    else:
        threading.Thread(target=lambda: (os.read(lifeline, 1), os._exit(0)), daemon=True).start()


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
