"""Audits of many files as independent tasks."""

import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from verify.auditing.entry import Options, assemble, collect
from verify.auditing.procedure import Update
from verify.auditing.result import BadFile, Result
from verify.errors import Cause, InputError, Undecided
from verify.formats.loading import load
from verify.model.scope import located
from verify.parallel.executor import Executor

Watch = Callable[[Update], None]


class Batch:
    """Several files share the workers; a single one gives them its enumeration.

    Each task notes its updates in a journal, so that Ctrl-C loses no verdict of a running task.
    """

    def __init__(self, files: Sequence[str], solution: str | None, options: Options) -> None:
        self.files, self.solution = files, solution
        self.executor = options.executor if len(files) > 1 else Executor()
        self.options = replace(options, executor=Executor()) if len(files) > 1 else options
        self._folder = TemporaryDirectory(prefix="ge-verify-")

    def results(self, watch: Watch | None = None) -> Generator[Result | BadFile, None, None]:
        """One for each file, in order. `watch` sees the updates of those that this process runs."""
        is_local = self.executor == Executor()
        task = partial(_audit_file, self.solution, self.options, watch if is_local else None)
        # A cluster's workers need not share our temporary folder.
        journals = [
            None if self.executor.scheduler else self._journal(k) for k in range(len(self.files))
        ]
        with closing(self.executor.map(task, zip(self.files, journals))) as results:
            yield from results

    def interrupted(self, index: int) -> Result:
        """What had been reached for a file when the batch was interrupted."""
        received = []
        with (
            suppress(OSError, EOFError, pickle.UnpicklingError),
            self._journal(index).open("rb") as file,
        ):
            while True:
                received.append(pickle.load(file))
        why = Undecided("the run was interrupted", Cause.INTERRUPTED)
        return assemble(self.files[index], self.options, received, why)

    def close(self) -> None:
        self._folder.cleanup()

    def _journal(self, index: int) -> Path:
        return Path(self._folder.name, str(index))


def _audit_file(
    solution: str | None, options: Options, watch: Watch | None, task: tuple[str, Path | None]
) -> Result | BadFile:
    file, journal = task

    def produce() -> Iterator[Update]:
        problem = load(file, solution)
        with located(file):
            yield from options.updates(problem, problem.point)

    def record(update: Update) -> None:
        if watch:
            watch(update)
        if journal:
            with journal.open("ab") as notes:
                pickle.dump(update, notes)

    try:
        return collect(file, options, produce, record)
    except InputError as error:
        return BadFile(file, str(error))
    except Exception as error:
        # One file's fault, even ours, must not stop the rest.
        return BadFile(
            file, f"{file}: internal error in ge-verify ({type(error).__name__}: {error})"
        )
