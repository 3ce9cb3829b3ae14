"""``ge-verify solve``"""

import json
from argparse import Namespace

from verify.cli.output import FAILS, HOLDS, Output
from verify.formats.loading import load
from verify.model.scope import located
from verify.newton.solving import solve


def run(arguments: Namespace) -> int:
    out = Output(arguments, [arguments.file])
    problem = load(arguments.file)
    with located(arguments.file):
        result = solve(
            problem,
            method=arguments.method,
            max_iterations=arguments.max_iterations,
            digits=arguments.digits,
            exact=arguments.exact,
            gamma=arguments.gamma,
        )
    if out.format == "json":
        out.write(json.dumps(result.to_dict(trace=arguments.trace), allow_nan=False) + "\n")
    else:
        out.emit([result], trace=arguments.trace)
    return HOLDS if result.converged else FAILS
