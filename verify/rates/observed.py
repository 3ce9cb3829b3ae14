"""`verify.convergence`: the rate of a run, beside what the theory promises at its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any

from flint import arb

from verify.auditing.entry import audit
from verify.auditing.result import Result
from verify.errors import InputError
from verify.expression.constants import constant_value
from verify.formats.loading import as_problem
from verify.kernel.points.point import PRECISION
from verify.model.problem import Problem
from verify.model.scope import listed, located
from verify.newton.loop import Run
from verify.newton.result import SolveResult
from verify.newton.solving import solve
from verify.reportable import Reportable
from verify.scalars.number import Scalar, ball, is_rational, to_float
from verify.scalars.precision import working_precision

# An error within this factor of the unit of rounding says nothing about the method.
_ROUNDING_MARGIN = 100


@dataclass(frozen=True)
class Convergence(Reportable):
    """`errors` are the 2-norm distances from the solution `x`, which has the label `evidence`.

    `rate` is "superlinear", "linear" or "none". It is read from the errors above the `floor` that
    rounding sets, and so is an observation and no proof. A run that drops to the floor at once is
    superlinear, and one that is slower than linear has none.

    `promised` is "superlinear" where the paper's theorems apply, and otherwise None. `reason` says
    why. `as_promised` compares the two, and is None where nothing is promised.
    """

    errors: list[float]
    rate: str
    promised: str | None
    as_promised: bool | None
    reason: str
    floor: float
    x: dict[str, float]
    evidence: str | None


def convergence(problem: Any, iterates: Any) -> Convergence:
    """Compare a run with the solution near its last iterate, or else with the one that `solve`
    finds from there. `iterates` is a list of points, an array with a row for each, or what `solve`
    returns for one of the paper's algorithms."""
    problem = as_problem(problem)
    given = _listed(iterates)
    points = [
        [*map(constant_value, problem.scope.point(x, f"iterates[{k}]"))]
        for k, x in enumerate(given)
    ]
    result = _audit_near(problem, points)
    assert result.x is not None
    evidence = result.checks["solution"].evidence
    centre = result.details.centre
    solution = [*map(constant_value, problem.scope.point(centre or result))]
    with working_precision(PRECISION * 2):
        errors = [_distance(x, solution) for x in points]
    # The solution is known no better than its enclosure, or than floats if it is not proved.
    known = 0.0 if result.x_exact else max(result.details.radius or 0, 1e-99) if centre else 1e-12
    scale = math.hypot(*result.x.values()) + min(errors[0], 1)
    gain = min(max((result.modulus or {}).get("upper") or 1, 1), 1e4)
    floor = _ROUNDING_MARGIN * scale * max(_unit(given[-1], points[-1]) * gain, known)
    rate, (promised, reason) = _rate(errors, floor, scale), _promise(result)
    kept = None if promised is None else rate == promised
    return Convergence(errors, rate, promised, kept, reason, floor, result.x, evidence)


def _listed(iterates: Any) -> list[Any]:
    run = iterates.run if isinstance(iterates, SolveResult) else iterates
    with located("iterates"):
        if run is None:
            raise InputError("only the paper's algorithms keep theirs; give a method from 1 to 6")
        given = [step.x for step in run.steps] if isinstance(run, Run) else listed(run)
        if len(given) < 2:
            raise InputError("a rate needs at least two")
    return [[x] if isinstance(x, int | float) else x for x in given]


def _audit_near(problem: Problem, points: Sequence[Sequence[Scalar]]) -> Result:
    last = [a if is_rational(a) else to_float(a) for a in points[-1]]
    result = audit(problem, last)
    if result.checks["solution"].status != "holds":
        for start in (last, [*map(to_float, points[0])]):
            if (solved := solve(problem, start)).converged:
                result = audit(problem, solved)
                break
    if result.checks["solution"].status != "holds":
        why = result.checks["solution"].reason
        raise InputError(f"there is no solution to compare the iterates with. {why}")
    return result


def _distance(x: Sequence[Scalar], y: Sequence[Scalar]) -> float:
    gaps = (ball(a - b).mid() for a, b in zip(x, y))
    return float(sum((a * a for a in gaps), arb(0)).sqrt())


def _unit(given: Any, x: Sequence[Scalar]) -> float:
    """The unit of rounding of an iterate, from its type or from the length of its fractions."""
    if getattr(given, "dtype", None) == "float32":
        return 2.0**-23
    fractions = filter(is_rational, x)
    lengths = (min(a.numerator.bit_length(), a.denominator.bit_length() + 52) for a in fractions)
    bits = int(max(lengths, default=0))
    return 2.0 ** -(52 if bits < 64 else min(bits - 8, 1000))


def _rate(errors: Sequence[float], floor: float, scale: float) -> str:
    above = [*errors]
    while above and above[-1] <= floor:
        above.pop()
    has_arrived = len(above) < len(errors)
    logs = [math.log(max(b, floor) / max(a, floor)) for a, b in pairwise(above)]
    if len(logs) < 2 and not has_arrived:
        raise InputError("iterates: a rate needs three, unless the run reaches the solution")
    # The step to the floor was at least this good, and may have been better.
    if has_arrived and (not logs or _is_sudden([*logs, math.log(floor / above[-1])])):
        return "superlinear"
    # Newton's method may be too fast for its ratios to be seen to fall.
    is_squared = logs[-1] < min(0.8 * math.log(max(above[-2], floor) / scale), math.log(1e-4))
    if is_squared or _is_sudden(logs) or _keeps_gaining(logs):
        return "superlinear"
    third = max(len(logs) // 3, 1)
    is_falling = min(above[-third:]) < 0.999 * min(above[:-third])
    return "linear" if has_arrived or (is_falling and not _is_creeping(logs)) else "none"


def _keeps_gaining(logs: Sequence[float]) -> bool:
    """Whether the ratios of a long run are small and still fall, if slowly or unevenly."""
    if (third := len(logs) // 3) < 3 or abs(logs[-1] - logs[-2]) < 0.5 / len(logs):
        return False
    late, earlier = logs[-third:], logs[-2 * third : -third]
    return fmean(late) < min(fmean(earlier) + math.log(0.8), math.log(0.25)) and max(
        logs[-3:]
    ) < max(logs[-6:-3]) + math.log(0.87)


def _is_creeping(logs: Sequence[float]) -> bool:
    """Whether the ratios rise towards 1, as they do if the errors are a power of 1/k."""
    return logs[-1] > max(
        math.log(0.8), logs[-2] * (1 - 0.5 / len(logs)), 0.8 * logs[len(logs) // 2]
    )


def _is_sudden(logs: Sequence[float]) -> bool:
    """Whether the last ratio of errors is small, and at most half of each of the three before."""
    return len(logs) > 1 and logs[-1] < min(min(logs[-4:-1]) - math.log(2), math.log(0.1))


def _promise(result: Result) -> tuple[str | None, str]:
    """Theorem 5.1 needs SCD regularity. Theorem 4.1, and a run in the multipliers, need
    nondegeneracy too, unless the constraints are affine and so can be part of q."""
    keys = ["scd_regularity"]
    if result.form != "composite" and result.details.constraints != "affine":
        keys.insert(0, "nondegeneracy")
    for key in keys:
        check = result.checks[key]
        if check.status != "holds":
            verdict = f"fails ({check.evidence})" if check.status == "fails" else "is not decided"
            return None, f"Nothing is promised, since {key} {verdict}. {check.reason}"
    held = " and ".join(f"{key} holds ({result.checks[key].evidence})" for key in keys)
    return "superlinear", f"The paper's methods converge superlinearly from nearby, since {held}."
