"""A point that a better one refutes, however small its residual is."""

from collections.abc import Sequence
from contextlib import suppress

from verify.errors import NotSmooth, Undecided
from verify.kernel.points.charts import exact_point
from verify.model.lifting import Forms
from verify.scalars.number import Scalar, to_float
from verify.search.located import Located

# Solvers promise the objective to this relative accuracy.
_OPTIMALITY = 1e-6
# A point that was printed with six digits is this close to the solver's own.
_ROUNDING = 1e-5


def refuted_by(forms: Forms, given: Sequence[Scalar], better: Sequence[Scalar]) -> Located | None:
    """The given point as no solution, if the solution `better` clearly improves on it."""
    old = [*map(to_float, given)]
    new = [*map(to_float, better[: len(old)])]
    if all(abs(a - b) <= _ROUNDING * (1 + abs(a)) for a, b in zip(old, new)):
        return None
    from verify.kernel.points.blame import Blame
    from verify.newton.solving import objective_at
    from verify.search.residuals import suspects

    before, after = objective_at(forms.problem, old), objective_at(forms.problem, new)
    if before is None or after is None:
        return None
    if forms.problem.sense * (before - after) <= _OPTIMALITY * (1 + abs(before)):
        return None
    with suppress(NotSmooth, Undecided):
        point = exact_point(forms, given)
        # Without a direction of descent the point's fault is a violation, which may be rounding.
        if point.multipliers is None and Blame(point, suspects(point)).descent():
            return Located(given, point, improvement=(before, after))
    return None
