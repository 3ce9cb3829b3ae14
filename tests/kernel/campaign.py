"""What the two long commands share: their arguments, a watchdog, and a table of counts."""

import argparse
import signal
import time
import traceback
from collections import Counter, defaultdict
from contextlib import contextmanager

_PATIENCE = 20


class Stuck(BaseException):
    """No handler in the package catches this."""


@contextmanager
def watchdog(seconds=_PATIENCE):
    """Interrupt what takes this much processor time, on systems that have such a timer."""

    def interrupt(*_):
        raise Stuck(f"no answer after {seconds} seconds")

    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def last_lines():
    """Those of the traceback of the exception that is being handled."""
    return traceback.format_exc(limit=-3)


class Tally:
    def __init__(self, columns, is_loud=False):
        self.columns, self.is_loud = columns, is_loud
        self.rows, self.faults = defaultdict(Counter), []

    def add(self, row, column, count=1):
        self.rows[row][column] += count

    def fault(self, row, column, report):
        self.add(row, column)
        self.faults.append(report)
        if self.is_loud:
            print(f"--- {row}\n{report}\n", flush=True)

    def total(self, column):
        return sum(row[column] for row in self.rows.values())

    def __str__(self):
        rows = {"": self.columns}
        rows |= {name: [row[c] for c in self.columns] for name, row in sorted(self.rows.items())}
        rows["total"], width = [*map(self.total, self.columns)], max(map(len, rows)) + 5
        return "\n".join(
            name.ljust(width) + "".join(f"{a:>{len(c) + 2}}" for a, c in zip(row, self.columns))
            for name, row in rows.items()
        )


def command(run, description):
    """`run` takes a count and a seed, and returns a tally. The exit status is 1 after a fault."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("count", type=int)
    parser.add_argument("seed", type=int, nargs="?", default=0)
    arguments, start = parser.parse_args(), time.process_time()
    tally = run(arguments.count, arguments.seed, is_loud=True)
    each = 1000 * (time.process_time() - start) / max(arguments.count, 1)
    print(f"{tally}\n{len(tally.faults)} faults, and {each:.1f} ms of processor time for each try.")
    raise SystemExit(bool(tally.faults))
