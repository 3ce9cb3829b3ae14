"""Audits of many files as independent tasks."""

import pickle
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from verify.auditing.entry import Options, assemble, collect
from verify.auditing.ledger import Entry, Ledger
from verify.auditing.result import BadFile, Result
from verify.errors import Cause, InputError, Undecided
from verify.formats.loading import load
from verify.model.scope import located
from verify.parallel.executor import Executor


class Batch:
    """Several files share the workers; a single one gives them its enumeration.

    Each task notes its entries in a journal, so that Ctrl-C loses no verdict of a running task. The
    audit goes on if that cannot be written.
    """

    def __init__(self, files: Sequence[str], solution: str | None, options: Options) -> None:
        self.files, self.solution = files, solution
        self.executor = options.executor if len(files) > 1 else Executor()
        self.options = replace(options, executor=Executor()) if len(files) > 1 else options
        self._folder: TemporaryDirectory[str] | None = None
        with suppress(OSError):
            self._folder = TemporaryDirectory(prefix="ge-verify-", ignore_cleanup_errors=True)

    def results(self) -> Generator[Result | BadFile, None, None]:
        """One for each file, in order. Those that this process runs show their progress."""
        task = partial(_audit_file, self.solution, self.options, self.executor == Executor())
        # A cluster's workers need not share our temporary folder.
        journals = [
            None if self.executor.scheduler else self._journal(k) for k in range(len(self.files))
        ]
        with closing(self.executor.map(task, zip(self.files, journals))) as results:
            yield from results

    def interrupted(self, index: int) -> Result:
        """What had been reached for a file when the batch was interrupted."""
        ledger = Ledger()
        if journal := self._journal(index):
            with suppress(OSError, EOFError, pickle.UnpicklingError), journal.open("rb") as file:
                while True:
                    ledger.add(pickle.load(file))
        why = Undecided("the run was interrupted", Cause.INTERRUPTED)
        return assemble(self.files[index], self.options, ledger, why)

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()

    def _journal(self, index: int) -> Path | None:
        return Path(self._folder.name, str(index)) if self._folder else None


def _audit_file(
    solution: str | None, options: Options, is_shown: bool, task: tuple[str, Path | None]
) -> Result | BadFile:
    file, journal = task

    def produce() -> Iterator[Entry]:
        problem = load(file, solution)
        with located(file):
            yield from options.entries(problem, problem.point)

    def record(entry: Entry) -> None:
        if journal:
            with suppress(OSError), journal.open("ab") as notes:
                pickle.dump(entry, notes)

    try:
        return collect(file, options, produce, record, is_shown)
    except InputError as error:
        return BadFile(file, str(error))
    except Exception as error:
        # One file's fault, even ours, must not stop the rest.
        return BadFile(
            file, f"{file}: internal error in ge-verify ({type(error).__name__}: {error})"
        )
