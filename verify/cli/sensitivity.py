"""``ge-verify sensitivity``"""

from argparse import Namespace

from verify.cli.output import EXIT_STATUS, Output
from verify.formats.loading import load
from verify.model.scope import located
from verify.sensitivities.entry import sensitivity


def run(arguments: Namespace) -> int:
    out = Output(arguments, [arguments.file, arguments.solution])
    problem = load(arguments.file, arguments.solution)
    with located(arguments.file):
        result = sensitivity(
            problem, arguments.wrt, radius=arguments.radius, time_limit=arguments.time_limit
        )
    out.emit([result])
    return EXIT_STATUS[result.status]
