"""``ge-verify audit``"""

import sys
from argparse import Namespace
from contextlib import closing

from verify.auditing.batch import Batch
from verify.auditing.entry import Options
from verify.auditing.result import BadFile, Result
from verify.cli import output
from verify.errors import Cause, InputError
from verify.parallel.executor import Executor
from verify.parallel.progress import clear_status, is_terminal, show_status
from verify.report.writers import printable

_PRECEDENCE = (output.BAD_INPUT, output.FAILS, output.UNDECIDED, output.HOLDS)
# A log gets progress lines only from this many files on.
_LONG_LIST = 5


def run(arguments: Namespace, out: output.Output) -> int:
    files, certificate = arguments.files, arguments.certificate
    if len(files) > 1 and (arguments.solution or certificate):
        raise InputError("--solution and --certificate go with a single problem file")
    if certificate is not None:
        output.require_writable(certificate, [*out.inputs, out.path])
    required = arguments.require
    options = Options(
        arguments.radius,
        None if required is None else tuple(required.replace(",", " ").split()),
        arguments.proved,
        arguments.time_limit,
        Executor(arguments.jobs, arguments.scheduler),
        arguments.integers,
        arguments.mpec,
    )
    results = _audit_all(Batch(files, arguments.solution, options), out)
    is_all_bad = all(isinstance(result, BadFile) for result in results)
    if out.path and all(map(_is_empty, results)) and not is_all_bad:
        output.complain(f"no verdict was reached, so {out.path} was not written")
    elif not out.streams and not is_all_bad:
        out.emit(results)
    elif out.streams and out.format == "text" and len(files) > 1:
        out.emit(results, summary_only=True)
    for result in results if arguments.verbose else ():
        if isinstance(result, Result):
            print(_attempts(result), file=sys.stderr)
    if certificate is not None and isinstance(results[0], Result):
        from verify.cli.certifying import write_certificate
        from verify.formats.loading import load

        write_certificate(load(files[0]), results[0], certificate)
    statuses = {
        output.BAD_INPUT if isinstance(r, BadFile) else output.EXIT_STATUS[r.status]
        for r in results
    }
    for result in results:
        if isinstance(result, Result) and result.checks["solution"].cause == Cause.MEMORY:
            output.complain(f"{result.file}: memory ran out")
    return min(statuses, key=_PRECEDENCE.index)


def _is_empty(result: Result | BadFile) -> bool:
    """Whether Ctrl-C came before any verdict. Such a report must not replace an earlier one."""
    if isinstance(result, BadFile):
        return True
    checks = result.checks.values()
    is_interrupted = any(check.cause == Cause.INTERRUPTED for check in checks)
    return is_interrupted and not any(check.evidence for check in checks)


def _audit_all(batch: Batch, out: output.Output) -> list[Result | BadFile]:
    results: list[Result | BadFile] = []
    total = len(batch.files)

    def deliver(result: Result | BadFile) -> None:
        results.append(result)
        clear_status()
        if isinstance(result, BadFile):
            output.complain(result.error)
        if out.streams and (out.format == "json" or isinstance(result, Result)):
            out.emit([result])
            if out.format == "text" and total > 1:
                out.write("\n")

    with closing(batch):
        try:
            with closing(batch.results()) as pending:
                for number, file in enumerate(batch.files, 1):
                    if is_terminal() or total >= _LONG_LIST:
                        show_status(f"[{number}/{total}] {file}" if total > 1 else file)
                    deliver(next(pending))
        except KeyboardInterrupt:
            output.complain("interrupted; the checks not yet decided are reported as undecided")
            for index in range(len(results), total):
                deliver(batch.interrupted(index))
    return results


def _attempts(result: Result) -> str:
    """It goes to standard error, so that a report in any format stays as it is."""
    attempts = result.details.attempts
    lines = [f"{result.file}: the ways to a point that were tried" + ("" if attempts else ": none")]
    width = max((len(each.strategy) for each in attempts), default=0)
    for strategy, seconds, gave_up in attempts:
        outcome = f"gave up: {gave_up}" if gave_up else "found a point"
        lines.append(f"  {strategy:{width}}  {seconds:6.2f} s  {outcome}")
    return "\n".join(map(printable, lines))
