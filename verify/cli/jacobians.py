"""``ge-verify jacobians``"""

from argparse import Namespace
from dataclasses import replace

from verify.auditing.entry import audit
from verify.calculus.table import JacobianTable, jacobian_table
from verify.cli.output import HOLDS, UNDECIDED, Output, complain
from verify.errors import InputError
from verify.formats.loading import load
from verify.model.scope import located
from verify.parallel.deadline import Stopped, once_within

_ROUNDED = (
    "The solution was found only in decimals, so these are the elements at the rounded point. "
    "They prove nothing: 'ge-verify audit' decides whether one is singular at the solution."
)


def run(arguments: Namespace, out: Output) -> int:
    try:
        table = once_within(arguments.time_limit, lambda: _table(arguments))
    except Stopped as stop:
        complain(f"{arguments.file}: {stop}; try a lower --max-faces or a higher --time-limit")
        return UNDECIDED
    out.emit([table])
    return HOLDS


def _table(arguments: Namespace) -> JacobianTable:
    problem = load(arguments.file, arguments.solution)
    options = {"gamma": arguments.gamma, "limit": arguments.max_faces}
    with located(arguments.file):
        if problem.point is not None or arguments.symbolic is not None:
            return jacobian_table(problem, symbolic=arguments.symbolic, **options)
        result = audit(problem, time_limit=None)
        if result.checks["solution"].status != "holds":
            why = result.checks["solution"].reason
            raise InputError(f"there is no [point], and solving gave none. {why}")
        table = jacobian_table(problem, result, **options)
        if table.is_solution or table.is_rounded:
            return replace(table, notes=tuple(dict.fromkeys((*result.notes, *table.notes))))
        if result.faces is None or len(table.faces) != min(result.faces, arguments.max_faces):
            raise InputError(
                "the solution was found only in decimals, and rounding may change its faces. "
                "Give it exactly as the [point], or use 'ge-verify audit'"
            )
    return replace(table.in_decimals(), notes=(*result.notes, _ROUNDED))
