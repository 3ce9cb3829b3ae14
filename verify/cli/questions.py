"""``ge-verify solve``, ``sensitivity`` and ``prices``, each by the function of its name."""

from argparse import Namespace
from inspect import signature
from typing import Any

import verify
from verify.cli.output import EXIT_STATUS, FAILS, HOLDS, Output, complain, require_writable
from verify.model.scope import located
from verify.parallel.clock import Stopped, clock


def run(arguments: Namespace, out: Output) -> int:
    ask = getattr(verify, arguments.command)
    # A flag has the name of the keyword that it sets.
    known = signature(ask).parameters
    keywords = {key: value for key, value in vars(arguments).items() if key in known}
    certificate, problem = getattr(arguments, "certificate", None), None
    if certificate is not None:
        require_writable(certificate, [*out.inputs, out.path])
    with clock(keywords.get("time_limit")):
        try:
            problem = verify.load(arguments.file, arguments.solution)
            with located(arguments.file):
                result = ask(problem, **keywords)
        except Stopped as stop:
            is_prices = arguments.command == "prices"
            reason = f"The model was not read: {stop}."
            result = (
                verify.Prices("undecided", reason)
                if is_prices
                else verify.Sensitivity(str(arguments.wrt), "undecided", reason)
            )
    if arguments.command == "solve":
        out.emit([result], trace=arguments.trace)
        return HOLDS if result.converged else FAILS
    if out.format != "csv" or _describe_table(result):
        out.emit([result])
    if certificate is not None and problem is not None:
        from verify.cli.certifying import write_certificate

        write_certificate(problem, result, certificate)
    return EXIT_STATUS[result.status]


def _describe_table(prices: Any) -> bool:
    """Say on standard error what CSV has no place for. False if there is no table to write."""
    has_table = prices.status == "holds" or bool(prices.prices or prices.unfinished)
    if prices.status != "holds":
        complain(prices.reason if has_table else f"no table was written. {prices.reason}")
    if has_table and prices.evidence == "numerical":
        complain("these prices are numerical, and not proved")
    for note in prices.notes:
        complain(note)
    return has_table
