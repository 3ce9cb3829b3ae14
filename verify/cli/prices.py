"""``ge-verify prices``"""

from argparse import Namespace

from verify.cli.output import EXIT_STATUS, Output
from verify.formats.loading import load
from verify.model.scope import located
from verify.pricing.entry import prices


def run(arguments: Namespace) -> int:
    out = Output(arguments, [arguments.file, arguments.solution])
    problem = load(arguments.file, arguments.solution)
    with located(arguments.file):
        result = prices(
            problem, only=arguments.only, radius=arguments.radius, time_limit=arguments.time_limit
        )
    out.emit([result])
    return EXIT_STATUS[result.status]
