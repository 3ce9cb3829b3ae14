"""The equations of a square model are entries of F to the checks. To find what is wrong with
them, they are taken as the constraints that the user wrote."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from verify.auditing import causes
from verify.auditing.ledger import Entry
from verify.auditing.result import Details
from verify.diagnosis.dependence import Dependence
from verify.errors import NotSmooth, Undecided
from verify.kernel.figures.dependencies import RowRelations
from verify.model.floats import FloatSystem
from verify.model.system import Row, System
from verify.scalars.number import ONE, Scalar, to_float
from verify.search.residuals import Residuals


def as_constraints(system: System) -> System:
    named = [(name, system.F[j]) for j, name in system.equations.items()]
    rows = [Row(name, f, True, {k: ONE}) for k, (name, f) in enumerate(named)]
    return replace(system, F={}, rows=rows, components=named, equations={}, unused={})


def faults(system: System, x: Sequence[Scalar], is_regular: bool) -> Iterator[Entry]:
    """Where the solution `is_regular`, the equations are known to be independent."""
    with suppress(NotSmooth, Undecided):
        sample = FloatSystem(as_constraints(system)).at(np.array([*map(to_float, x)]))
        rows = [*range(len(sample.g))]
        yield from causes.among_rows(sample, rows, is_regular)
        if not is_regular:
            names, errors = list(system.equations.values()), Residuals(sample).clear_violations
            dependence = Dependence(sample, RowRelations(sample.floats.system, x, rows))
            yield Details(
                dependent_equations=dependence.basis(),
                equation_errors={names[i]: error for i, error in errors.items()},
            )
