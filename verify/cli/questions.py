"""``ge-verify solve``, ``sensitivity`` and ``prices``, each by the function of its name."""

from argparse import Namespace
from inspect import signature

import verify
from verify.cli.output import EXIT_STATUS, FAILS, HOLDS, Output
from verify.model.scope import located


def run(arguments: Namespace, out: Output) -> int:
    ask = getattr(verify, arguments.command)
    # A flag has the name of the keyword that it sets.
    known = signature(ask).parameters
    keywords = {key: value for key, value in vars(arguments).items() if key in known}
    problem = verify.load(arguments.file, arguments.solution)
    with located(arguments.file):
        result = ask(problem, **keywords)
    if arguments.command == "solve":
        out.emit([result], trace=arguments.trace)
        return HOLDS if result.converged else FAILS
    out.emit([result])
    return EXIT_STATUS[result.status]
