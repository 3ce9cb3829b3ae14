"""``ge-verify claims``"""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from verify import claims
from verify.cli import output
from verify.errors import InputError
from verify.parallel.executor import Executor
from verify.parallel.progress import clear_status, show_status

_SECONDS_BETWEEN_LOG_LINES = 10


def run(arguments: Namespace, out: output.Output) -> int:
    folder = None if arguments.save is None else Path(arguments.save)
    if folder:
        try:
            (folder / "counterexamples").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    report = claims.run(
        arguments.examples,
        arguments.seed,
        Executor(arguments.jobs, arguments.scheduler),
        None if arguments.only is None else arguments.only.replace(",", " ").split(),
        _progress(),
        arguments.main_examples,
    )
    clear_status()
    if folder:
        _save(report, folder)
    out.emit([report])
    return output.HOLDS if report.as_expected else output.FAILS


def _progress() -> Callable[[int, int, str], None]:
    shown = time.monotonic()

    def show(done: int, total: int, claim: str) -> None:
        nonlocal shown
        if sys.stderr.isatty() or time.monotonic() - shown >= _SECONDS_BETWEEN_LOG_LINES:
            shown = time.monotonic()
            show_status(f"[{done}/{total}] {claim}")

    return show


def _save(report: claims.ClaimsReport, folder: Path) -> None:
    output.write_whole(folder / "claims.json", json.dumps(report.to_dict(), indent=1) + "\n")
    output.write_whole(folder / "claims.md", output.render([report], "markdown"))
    output.write_whole(folder / "claims.html", output.render([report], "html"))
    for claim in (*report.claims, *report.wrong_variants):
        for example in claim.counterexamples:
            output.write_whole(folder / "counterexamples" / example.file_name, example.problem)
