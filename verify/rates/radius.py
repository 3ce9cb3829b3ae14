"""`verify.newton_radius`: the search for γ and a radius. Only `Contraction` confirms one."""

import math
from dataclasses import dataclass, replace
from typing import Any

from flint import arb, fmpq

from verify.calculus.composite import gamma_of
from verify.calculus.solution import proved_solution
from verify.convex.assembly import q_of
from verify.convex.walls import is_piecewise_quadratic
from verify.errors import InputError, NotSmooth, Undecided
from verify.formats.loading import as_problem
from verify.kernel.contraction import Contraction, radius_statement
from verify.kernel.points.point import PRECISION
from verify.model.lifting import smooth_part
from verify.model.system import Evaluation, System
from verify.reportable import Reportable
from verify.scalars.number import ONE, Scalar, ball, is_rational, sign, to_float
from verify.scalars.precision import working_precision

# The search runs over the powers of two between these, and ends within 2^(1/128) of the best.
_LEAST, _GREATEST, _RESOLUTION = -256.0, 256.0, 1 / 128


@dataclass(frozen=True)
class NewtonRadius(Reportable):
    """With this `gamma`, Algorithm 6 converges to the solution `x` from every start within the
    2-norm distance `radius`, whichever elements it selects. The radius may be infinite.

    `evidence` is "exact" or "interval". Where no radius is proved, both are None. `reason` gives
    the argument, or the obstacle.
    """

    radius: float | None
    gamma: float | None
    evidence: str | None
    reason: str
    x: dict[str, float]


def newton_radius(problem: Any, point: Any = None, gamma: Any = None) -> NewtonRadius:
    """A proved radius of convergence of Algorithm 6, for a piecewise linear-quadratic q.

    `point` is a solution, or is within 1e-4 of one, and the radius holds about both. It defaults to
    the problem's own; if there is none, the problem is solved first. Without `gamma`, several are
    tried and the best is kept.
    """
    problem = as_problem(problem)
    q, system = q_of(problem), replace(smooth_part(problem), rows=[])
    for indices, f in q.blocks:
        if not is_piecewise_quadratic(f):
            raise InputError(
                "a radius needs a piecewise linear-quadratic q, and this one is not, in "
                f"'{problem.variables[indices[0]]}'"
            )
    chosen = None if gamma is None else gamma_of(problem, gamma)
    with working_precision(PRECISION):
        account, given = proved_solution(problem, point)
        solution = account.point
        is_exact, x = solution.evidence == "exact", solution.x[: system.n]
        x = [a if is_exact or is_rational(a) else ball(a) for a in x]
        centre = dict(zip(problem.variables, map(to_float, x)))
        best, why = 0.0, "no ball about the solution is small enough for the proof"
        try:
            for value in _gammas(system, x) if chosen is None else [chosen]:
                contraction = Contraction(account, q, value)
                if (radius := _widest(contraction, best)) > best:
                    best, chosen = radius, value
                    evidence = radius_statement(contraction, radius).evidence
        except (Undecided, NotSmooth) as error:
            why = str(error)
        has_point = point is not None or problem.point is not None
        if best and has_point and not (is_exact and not any(sign(a - b) for a, b in zip(x, given))):
            best, why = _about(given, x, best), "the point is too far from the solution"
    used = None if chosen is None else to_float(chosen)
    if best <= 0:
        return NewtonRadius(None, used, None, f"No radius is proved: {why}.", centre)
    step = "lands on the solution" if contraction.is_affine else "contracts"
    reason = f"Only the solution's own pieces occur in the ball, and the step of each {step}."
    return NewtonRadius(best, used, evidence, reason, centre)


def _gammas(system: System, x: Any) -> list[Scalar]:
    """1, and short decimals about the size of F′, which survive being passed on as floats."""
    rows = Evaluation(system, x).A({})
    size = max(sum(abs(to_float(a)) for a in row.values()) for row in rows)
    power = round(math.log10(size)) if 0 < size < math.inf else 0
    nearby = (digit * fmpq(10) ** k for k in (power - 1, power) for digit in (1, 2, 5))
    return [*dict.fromkeys([ONE, *nearby, fmpq(10) ** (power + 1)])]


def _widest(contraction: Contraction, known: float) -> float:
    """A confirmed radius, or 0 if there is none beyond the `known` one."""
    if contraction.confirms(math.inf):
        return math.inf
    low, high = math.log2(known) + _RESOLUTION if known else _LEAST, _GREATEST
    if low >= high or not contraction.confirms(2**low):
        return 0.0
    while high - low > _RESOLUTION:
        middle = (low + high) / 2
        low, high = (middle, high) if contraction.confirms(2**middle) else (low, middle)
    return float(2**low)


def _about(given: Any, x: Any, radius: float) -> float:
    """The radius of a ball about the given point that lies in the one about x."""
    if radius == math.inf:
        return radius
    gaps = (ball(a) - ball(b) for a, b in zip(given, x))
    distance = sum((a * a for a in gaps), arb(0)).upper().sqrt()
    return math.nextafter(float((radius - distance).lower()), -math.inf)
