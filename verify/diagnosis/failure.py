"""What can be said without a solution, at the point where the user's solver stopped."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, Literal

from verify.arithmetic.scalars import ZERO, Scalar, ball, to_float
from verify.diagnosis.dependence import Dependence
from verify.diagnosis.records import Diagnosis
from verify.diagnosis.structure import unbalanced
from verify.errors import NotSmooth, Undecided
from verify.locate.residuals import Residuals
from verify.model.floats import FloatSystem
from verify.model.system import Evaluation, Role, System

_MAX_LISTED = 1000


def diagnose(
    system: System, x: Sequence[Scalar], at: Literal["point", "start", "last_iterate"]
) -> Iterator[dict[str, Any]]:
    """New values for fields of a result, the cheapest first."""
    over, under = unbalanced(system)
    found = Diagnosis(at=at, overdetermined=over, underdetermined=under)
    yield {"diagnosis": dict(found)}
    with suppress(NotSmooth, Undecided):
        floats = FloatSystem(system)
        sample = floats.at(floats.lift(map(to_float, x)))
        residuals = Residuals(sample)
        violations = ((system.rows[i].name, size) for i, size in residuals.violations.items())
        slopes = ((system.names[j], slope) for j, slope in residuals.slopes.items())
        found["violations"] = dict(islice(violations, _MAX_LISTED))
        found["slopes"] = dict(islice(slopes, _MAX_LISTED))
        yield {"diagnosis": dict(found)}
        padded = [*x, *[ZERO] * (system.size - system.n)]
        binding = {*residuals.binding(), *_not_proved_slack(system, padded)}
        rows = [i for i in sorted(binding) if system.rows[i].role == Role.CONSTRAINT]
        dependence = Dependence(sample, padded, rows)
        yield {
            "diagnosis": found | {"dependent": dependence.sets()},
            "dependencies": dependence.basis(),
            "evidence": {"dependencies": dependence.evidence},
        }


def _not_proved_slack(system: System, x: Sequence[Scalar]) -> list[int]:
    """Floats can take an active row for slack, above all where its gradient vanishes."""
    at = Evaluation(system, [*map(ball, x)], 0, ball)
    return [i for i in range(len(system.rows)) if not ball(at.g(i)) < 0]
