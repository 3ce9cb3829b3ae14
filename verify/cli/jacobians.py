"""``ge-verify jacobians``"""

from argparse import Namespace
from dataclasses import replace

from verify.auditing.entry import Options
from verify.calculus.table import JacobianTable, jacobian_table
from verify.cli.output import HOLDS, UNDECIDED, Output, complain
from verify.errors import InputError
from verify.formats.loading import load
from verify.model.scope import located
from verify.parallel.deadline import Stopped, once_within


def run(arguments: Namespace) -> int:
    out = Output(arguments, [arguments.file, arguments.solution])
    limit = Options(time_limit=arguments.time_limit).time_limit
    try:
        table = once_within(limit, lambda: _table(arguments))
    except Stopped as stop:
        complain(f"{arguments.file}: {stop}; try a lower --max-faces or a higher --time-limit")
        return UNDECIDED
    out.emit([table])
    return HOLDS


def _table(arguments: Namespace) -> JacobianTable:
    problem = load(arguments.file, arguments.solution)
    point, notes = None, []
    with located(arguments.file):
        if problem.point is None and arguments.symbolic is None:
            from verify.auditing.entry import audit

            result = audit(problem, time_limit=None)
            if result.checks["solution"].status != "holds":
                why = result.checks["solution"].reason
                raise InputError(f"there is no [point], and solving gave none. {why}")
            point, notes = result.x_exact or result.x, result.notes
        table = jacobian_table(
            problem, point, symbolic=arguments.symbolic, limit=arguments.max_faces
        )
    return replace(table, notes=(*notes, *table.notes))
