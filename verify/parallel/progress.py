"""One line that says how far long work has come, in a terminal or a notebook."""

import shutil
import sys
import time
from contextlib import suppress
from importlib import import_module
from typing import Any

# Shorter work shows nothing.
_QUIET_SECONDS = 2.0


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_terminal() -> bool:
    with suppress(AttributeError, ValueError):
        return sys.stderr.isatty()
    return False


def show_status(text: str) -> None:
    """One line that is rewritten on a terminal; a line each time in a log."""
    line = printable(text)
    # A line that wraps could not be rewritten, and the end of a path says more than its start.
    room = shutil.get_terminal_size().columns - 2
    short = line if len(line) <= room else f"…{line[1 - room :]}"
    sys.stderr.write(f"\r\x1b[K{short}" if is_terminal() else f"{line}\n")
    sys.stderr.flush()


def clear_status() -> None:
    if is_terminal():
        sys.stderr.write("\r\x1b[K")
        sys.stderr.flush()


class Progress:
    """The line appears once the work has taken a while, and goes when it is closed."""

    def __init__(self) -> None:
        self._start, self._shown = time.monotonic(), ""
        self._cell: Any = None

    def show(self, state: str) -> None:
        elapsed = time.monotonic() - self._start
        line = f"ge-verify: {state} ({elapsed:.0f} s)"
        if elapsed < _QUIET_SECONDS or not state or line == self._shown:
            return
        if "ipykernel" in sys.modules:
            self._in_notebook(line)
        elif is_terminal():
            show_status(line)
        self._shown = line

    def close(self) -> None:
        if self._cell:
            self._in_notebook("")
        elif self._shown:
            clear_status()

    def _in_notebook(self, line: str) -> None:
        data = {"text/plain": line}
        if self._cell:
            self._cell.update(data, raw=True)
        else:
            display = import_module("IPython.display").display
            self._cell = display(data, raw=True, display_id=True)
