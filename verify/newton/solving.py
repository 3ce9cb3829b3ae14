"""`solve`: from a problem and a start to a result in the user's names."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from verify.errors import InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.formats.loading import as_problem
from verify.linear.bounds.inertia import Floats
from verify.model import sides
from verify.model.floats import FloatSystem
from verify.model.lifting import Forms, smooth_part
from verify.model.problem import Problem
from verify.model.system import System
from verify.newton import friction, pairs, with_cones
from verify.newton.arguments import iteration_limit, starting_point
from verify.newton.escape import escape_behind, escape_from, may_escape
from verify.newton.globalised import driver
from verify.newton.loop import Run, observed_orders
from verify.newton.result import SolveResult, TraceEntry
from verify.reductions import kinks
from verify.reductions.integers import reduce, require_mode
from verify.reductions.result import Reduced
from verify.scalars.number import Scalar, ball, to_float
from verify.scalars.precision import working_precision

DEFAULT_METHOD = "globalised"
_BEFORE_LIFTING = 200


def solve(
    problem: Any,
    start: Any = None,
    *,
    method: str | int | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    digits: int | None = None,
    exact: bool = False,
    gamma: Any = None,
    rho: Any = None,
    V: str | None = None,
    choose: Callable[[Iterator[Any]], Any] | None = None,
    integers: str = "fix",
    mpec: bool = False,
) -> SolveResult:
    """Solve from `start`, or else from the problem's start, its point, or a point in its bounds.

    The default `method`, "globalised", seeks a local optimum if there is an objective. Its start
    may lie outside the bounds or a function's domain. Its `tolerance` on the residual is 1e-9, and
    `max_iterations` is 3000, restarts included. A run that does not converge is a result, with its
    reason and its best point. Integer variables are held at the start's values, unless `integers`
    is "relax". A linear model without a start gets their values from HiGHS. `mpec` is as in
    `audit`.

    A `method` from 1 to 6, or "algorithm-1" and so on, is one of the paper's. It takes up to 100
    iterations, to a `tolerance` of 1e-10, and has these options:

    - `digits`, from 5 to 10,000: systems are solved exactly, then rounded. The tolerance is
      10^(−0.9 digits).
    - `exact`: rationals throughout, to 1e-30. An irrational number raises `InputError`, and a run
      ends when an iterate passes a million bits.
    - `gamma`, for 4 and 6: a number (1 by default), a list whose last entry repeats, or a function
      of the iterate's number.
    - `V`, for 5: "T_S" (the default), or "theorem-4.1" for −Π_Z L′ − Π_W.
    - `rho`, for 1 and 5: the inexactness ϱ, which moves the matrix by −ϱ‖H‖∞ I.
    - `choose`, for 1, 4, 5 and 6: picks one of an iterator of faces, each with its names as
      `tight`. The default is the largest face, and for 5 the smallest.

    Their residual is ‖H‖∞ for 1, ‖û‖∞ for 2, 3 and 5, and max(1, γ)‖u_γ‖∞ for 4 and 6. A singular
    system, an infeasible QP, leaving a domain and stalling each end the run. So do dependent
    constraints in 3 and 5, unless they are affine.
    """
    problem = as_problem(problem)
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < tolerance < math.inf):
        raise InputError(f"the tolerance must be a positive number, not {tolerance!r}")
    require_mode(integers)
    given = starting_point(problem, start)
    # An .nl file's start is all zeros where it gives none, which chooses no integers.
    is_chosen = start is not None or problem.point is not None or integers == "relax"
    reduced = reduce(
        problem, given if is_chosen or not problem.discrete else None, integers, mpec=mpec
    )
    if settled := reduced.settled:
        x = dict(zip(problem.variables, (to_float(constant_value(v)) for v in reduced.point or ())))
        is_solved, why = settled.status == "holds", settled.reason
        return SolveResult(is_solved, x, 0, [0.0], why, {}, settled.objective, DEFAULT_METHOD, [])
    problem, given = reduced.problem, list(reduced.point) if reduced.point else None
    choices: dict[str, Any] = {
        "digits": digits,
        "gamma": gamma,
        "rho": rho,
        "V": V,
        "choose": choose,
    }
    if method not in (None, DEFAULT_METHOD):
        from verify.newton import local

        choices |= {"tolerance": tolerance, "max_iterations": max_iterations}
        run = local.run(problem, given, method, exact=exact, **choices)
        texts = {k: _in_full(v, digits) for k, v in run.x.items()} if digits or exact else None
        return _restored(_with_multipliers(problem, _from_run(problem, run, texts)), reduced)
    for name, value in (choices | {"exact": exact or None}).items():
        if value is not None:
            raise InputError(f"'{name}' needs one of the paper's algorithms as the method")
    return _restored(_globally(problem, given, tolerance, max_iterations), reduced)


def _with_multipliers(problem: Problem, result: SolveResult) -> SolveResult:
    """A prox in closed form needs no multipliers, but a run beside cones reports them."""
    if result.multipliers or not (result.converged and problem.constraints):
        return result
    if Forms(problem).is_scalar:
        return result
    there = _globally(problem, [*map(graph.num, result.x.values())], None, None)
    return replace(result, multipliers=there.multipliers) if there.converged else result


def _restored(result: SolveResult, reduced: Reduced) -> SolveResult:
    if not reduced.held:
        return result
    texts = result.x_text and reduced.with_held(result.x_text, str)
    return replace(result, x=reduced.with_held(result.x, to_float), x_text=texts)


def _in_full(value: Scalar, digits: int | None) -> str:
    if digits is None or value == 0:
        return str(value)
    with working_precision(4 * digits + 40):
        return str(ball(value).mid().str(digits, radius=False))


def _scientific(value: Scalar) -> str:
    if isinstance(value, float) or value == 0 or 1e-300 < to_float(value) < 1e300:
        return f"{to_float(value):.2e}"
    return str(ball(value).mid().str(3, radius=False))


def _trace(records: Sequence[tuple[Scalar, Scalar, tuple[str, ...], str]]) -> list[TraceEntry]:
    """From each iterate's residual, step, face and kind."""
    orders = observed_orders([record[0] for record in records])
    return [
        TraceEntry(to_float(r), to_float(s), face, kind, _scientific(r), _scientific(s), order)
        for (r, s, face, kind), order in zip(records, orders)
    ]


def _from_run(problem: Problem, run: Run, x_text: dict[str, str] | None) -> SolveResult:
    x = {name: to_float(value) for name, value in run.x.items()}
    trace = _trace([(s.residual, s.length or 0, s.face, run.method) for s in run.steps])
    return SolveResult(
        run.converged,
        x,
        run.iterations,
        [entry.residual for entry in trace],
        run.reason,
        {name: to_float(value) for name, value in run.multipliers.items()},
        objective_at(problem, list(x.values())),
        run.method,
        trace,
        run,
        x_text,
    )


def _globally(
    problem: Problem, start: list[Node] | None, tolerance: float | None, max_iterations: int | None
) -> SolveResult:
    x0 = (
        np.zeros(len(problem.variables))
        if start is None
        else np.array([to_float(constant_value(n)) for n in start])
    )
    limit = iteration_limit(max_iterations, driver.MAX_ITERATIONS)
    system, outcome = _run(problem, x0, float(tolerance or driver.TOLERANCE), limit)
    multipliers = [0.0] * len(system.component_names)
    # Without a cost zero is a multiplier, and any other is an accident of the method.
    for row, ν in zip(system.rows, [] if problem.is_feasibility else outcome.multipliers.tolist()):
        for k, weight in row.normal.items():
            multipliers[k] += ν * to_float(weight)
    names = [row.name for row in system.rows]
    trace = _trace(
        [
            (r.residual, r.step, tuple(names[k] for k in r.active.tolist()), r.kind)
            for r in outcome.records
        ]
    )
    return SolveResult(
        outcome.converged,
        dict(zip(problem.variables, (outcome.x + 0.0).tolist())),
        max(len(trace) - 1, 0),
        outcome.residuals,
        outcome.reason,
        {name: value for (name, _), value in zip(system.components, multipliers)},
        objective_at(problem, outcome.x[: system.n].tolist()),
        DEFAULT_METHOD,
        trace,
    )


def _run(
    problem: Problem, x: Floats, tolerance: float, limit: int
) -> tuple[System, driver.Outcome]:
    """Lifting every kink is the second choice, since most solutions lie on none."""
    if problem.contacts:
        run = friction.solved(problem, x, tolerance, limit)
        records = [driver.Record("proximal", r, 0.0, np.zeros(0, int)) for r in run.residuals]
        outcome = driver.Outcome(
            run.r, x[:0], run.converged, run.reason, run.residuals[-1], records
        )
        return smooth_part(problem), outcome
    has_kinks = kinks.has_kinks(problem)
    if problem.pairs:
        local = kinks.lifted(problem, None, with_norms=False) or kinks.Local(problem)
        whole = Forms(local.problem.on_branch(())).whole
        system, outcome = pairs.run(whole, x, tolerance, limit)
    else:
        whole = Forms(problem).whole
        system, outcome = with_cones.run(
            whole, x, tolerance, min(limit, _BEFORE_LIFTING) if has_kinks else limit
        )
    end = outcome.x[: system.n]
    if not problem.pairs and may_escape(whole):
        found = escape_from(whole, end) or (outcome.converged and escape_behind(whole, end))
        if found:
            return system, replace(outcome, converged=False, reason=found.clause(problem.sense))
    if has_kinks and (not outcome.converged or FloatSystem(system).kink_near(outcome.x)):
        if second := _lifted_run(problem, x, tolerance, limit):
            return second
        if not (outcome.converged or problem.pairs) and limit > _BEFORE_LIFTING:
            return with_cones.run(whole, x, tolerance, limit)
    return system, outcome


def _lifted_run(
    problem: Problem, x: Floats, tolerance: float, limit: int
) -> tuple[System, driver.Outcome] | None:
    if not (local := kinks.lifted(problem, None)):
        return None
    relaxed = Forms(local.problem.on_branch(())).whole
    system, outcome = (pairs.run if relaxed.pairs else with_cones.run)(relaxed, x, tolerance, limit)
    if not outcome.converged:
        return None
    # The unknown for a norm may end above it, which solves nothing.
    true = FloatSystem(relaxed).lift(outcome.x[: relaxed.n])
    return (system, outcome) if np.allclose(outcome.x[: relaxed.size], true, atol=1e-6) else None


def objective_at(problem: Problem, x: list[float]) -> float | None:
    """The objective as the user wrote it, with q."""
    if problem.objective is None:
        return None
    try:
        system, balls = replace(smooth_part(problem.on_branch(())), rows=[]), [*map(ball, x)]
        floats = FloatSystem(system)
        smooth = floats.at(floats.lift(x), 0).objective
        q = sum(to_float(sides.value(term, balls, system.powers)) for term in problem.terms)
    except (NotSmooth, Undecided):
        return None
    return problem.sense * (smooth + q) + 0.0
