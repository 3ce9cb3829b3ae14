"""What can be said without a solution, at the point where the user's solver stopped."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import TypeVar

import numpy as np

from verify.diagnosis.dependence import Dependence
from verify.diagnosis.records import At, Diagnosis
from verify.diagnosis.structure import unbalanced
from verify.errors import NotSmooth, Undecided
from verify.expression.graph import parameters_of
from verify.kernel.figures.dependencies import RowRelations
from verify.kernel.statement import Statement
from verify.model.floats import FloatSystem, Sample
from verify.model.system import System
from verify.newton.active_set import Estimate
from verify.newton.units import better_units
from verify.scalars.number import Scalar, to_float
from verify.search.residuals import Residuals

T = TypeVar("T")

_MAX_LISTED = 1000


def outline(
    system: System, x: Sequence[Scalar], at: At, fixed: Collection[str]
) -> Iterator[Diagnosis]:
    """The part that takes no solve: the structure, and the violations."""
    over, under = unbalanced(system, fixed)
    found = Diagnosis(at=at, overdetermined=over, underdetermined=under)
    yield found
    with suppress(NotSmooth, Undecided):
        floats = FloatSystem(system)
        violations = Residuals(floats.at(floats.lift(map(to_float, x)), 1)).clear_violations
        # A variable that was fixed after a solve shows in the rows that the point now violates.
        rests = [system.rows[i].g.rest for i in islice(violations, _MAX_LISTED)]
        suspects = parameters_of(filter(None, rests))
        for part in over:
            part["fixed"].sort(key=lambda name: name not in suspects)
        yield found | {"violations": _by_name(system, violations)}


def _by_name(system: System, violations: dict[int, float]) -> dict[str, float]:
    return {system.rows[i].name: size for i, size in islice(violations.items(), _MAX_LISTED)}


def diagnose(
    system: System,
    x: Sequence[Scalar],
    at: At,
    fixed: Collection[str],
    more: Callable[[Sample, list[int]], Iterator[T]] | None,
) -> Iterator[Diagnosis | Statement | T]:
    """Ever fuller diagnoses, and then the dependent sets. `more` gets the binding rows."""
    for found in outline(system, x, at, fixed):
        yield found
    with suppress(NotSmooth, Undecided):
        floats = FloatSystem(system)
        sample = floats.at(floats.lift(map(to_float, x)))
        units = better_units(Estimate.bare(sample))
        residuals = Residuals(sample, 1.0 if units is None else np.minimum(units, 1))
        slopes = ((system.names[j], slope) for j, slope in residuals.slopes.items())
        found = found | {
            "violations": _by_name(system, residuals.violations),
            "slopes": dict(islice(slopes, _MAX_LISTED)),
        }
        yield found
        if more:
            yield from more(sample, residuals.binding())
        dependence = Dependence(sample, RowRelations(system, x, residuals.binding()))
        yield found | {"dependent": dependence.sets()}
        yield dependence.statement()
