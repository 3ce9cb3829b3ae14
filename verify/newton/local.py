"""Run one of the paper's algorithms on a problem. They are local: there is no line search."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpq

from verify.convex.assembly import NoClosedForm, q_of
from verify.convex.function import EmptySet
from verify.errors import InputError
from verify.expression.constants import constant_value
from verify.model.lifting import Forms
from verify.model.problem import Problem
from verify.model.scope import listed, located
from verify.newton.algorithm_1 import Algorithm1, OnMultipliers
from verify.newton.algorithm_2 import Algorithm2
from verify.newton.algorithm_3 import Algorithm3
from verify.newton.algorithm_4 import Algorithm4
from verify.newton.algorithm_5 import Algorithm5
from verify.newton.algorithm_6 import Algorithm6
from verify.newton.arguments import iteration_limit, starting_point
from verify.newton.loop import Method, Run, Step, iterate
from verify.newton.method import Choose, Maps
from verify.newton.precision import Arithmetic, Digits, Exact, Float
from verify.newton.primal_dual import PrimalDual
from verify.scalars.number import ONE, ZERO, Scalar, sign, to_float
from verify.wording import suggestion

# Each name that `--method` accepts, and its algorithm's number.
METHODS = {name: k for k in range(1, 7) for name in (str(k), f"algorithm-{k}")}
MAX_ITERATIONS = 100
_TAKEN_BY = {"gamma": (4, 6), "rho": (1, 5), "V": (5,), "choose": (1, 4, 5, 6)}


def run(
    problem: Problem,
    start: Any = None,
    method: str | int | None = None,
    *,
    digits: int | None = None,
    exact: bool = False,
    tolerance: Any = None,
    max_iterations: int | None = None,
    gamma: Any = None,
    rho: Any = None,
    V: str | None = None,
    choose: Choose | None = None,
) -> Run:
    """Iterate from `start`, or else from the problem's start, its point, or the origin.

    The numbers in the result are floats, or with `digits` or `exact`, FLINT rationals. `gamma` is
    a number, a list whose last entry repeats, or a function of the iterate's number. `choose`
    picks from an iterator of candidates, each with the names of its face as `tight`.
    """
    number = _number(problem, method)
    for option, value in {"gamma": gamma, "rho": rho, "V": V, "choose": choose}.items():
        if value is not None and number not in _TAKEN_BY[option]:
            raise InputError(f"Algorithm {number} does not take '{option}'")
    if exact and digits is not None:
        raise InputError("choose either exact arithmetic or a number of digits")
    limit = iteration_limit(max_iterations, MAX_ITERATIONS)
    arithmetic: Arithmetic = Exact() if exact else Float() if digits is None else Digits(digits)
    given = starting_point(problem, start)
    x = [*map(constant_value, given)] if given else [ZERO] * len(problem.variables)
    with arithmetic.precision():
        is_proximal = number in (4, 6) or problem.form != "polyhedral"
        maps, notes = Maps(problem, arithmetic, has_G=not is_proximal), list[str]()
        if is_proximal and (obstacle := _obstacle_to_prox(problem, number)):
            maps = PrimalDual(problem, arithmetic, x)
            x = maps.start
            notes.append(
                f"This is a primal-dual run, in x and the multipliers, since {obstacle}. "
                "Its steps are not the paper's steps in x."
            )
        inexactness = _option(maps, "rho", rho, ZERO)
        finished = iterate(
            _method(number, maps, _schedule(maps, gamma), inexactness, V or "T_S", choose),
            x,
            name=f"algorithm-{number}",
            variables=problem.variables,
            tolerance=_option(maps, "tolerance", tolerance, arithmetic.tolerance),
            max_iterations=limit,
        )
        broken = isinstance(maps, PrimalDual) and maps.violated(list(finished.x.values()))
    finished = replace(finished, notes=tuple(notes))
    if broken and finished.converged:
        reason = f"the iterates left '{broken}', which was slack at the start"
        finished = replace(finished, converged=False, reason=reason)
    return _in_floats(finished) if isinstance(arithmetic, Float) else finished


def _number(problem: Problem, method: str | int | None) -> int:
    if method is None:
        return 3 if problem.form == "polyhedral" else 4
    name = str(method).lower()
    if name not in METHODS:
        hint = suggestion(name, METHODS) or "; the paper's algorithms are 1 to 6"
        raise InputError(f"unknown method '{method}'{hint}")
    number = METHODS[name]
    if number in (2, 3, 5) and (problem.terms or problem.cones):
        raise InputError(f"Algorithm {number} is for polyhedral problems; with a q use 1, 4 or 6")
    return number


def _obstacle_to_prox(problem: Problem, number: int) -> NoClosedForm | None:
    """Why q and the constraints have no prox in x. Smooth nonlinear programs without one have
    methods of their own."""
    try:
        with suppress(EmptySet):  # the run reports it
            q_of(problem)
    except NoClosedForm as obstacle:
        if problem.form != "polyhedral" or any(s.terms for s in Forms(problem).sides.values()):
            return obstacle
        curved = [name for name, function in problem.components() if function.degree > 1]
        raise InputError(
            f"Algorithm {number} needs affine constraints, and '{curved[0]}' is not; "
            "use 1, 2, 3 or 5"
        ) from None
    return None


def _method(
    number: int, maps: Maps, gamma: Callable[[int], fmpq], rho: fmpq, V: str, choose: Choose | None
) -> Method[Any]:
    pick = choose or next
    match number:
        case 1 if maps.problem.form != "polyhedral":
            return Algorithm1(Algorithm6(maps, gamma).equation, maps.arithmetic, rho, pick)
        case 1:
            return OnMultipliers(maps, rho, pick)
        case 2:
            return Algorithm2(maps)
        case 3:
            return Algorithm3(maps)
        case 4:
            return Algorithm4(maps, gamma, pick)
        case 5:
            return Algorithm5(maps, V, rho, choose)
        case _:
            return Algorithm6(maps, gamma, pick)


def _option(maps: Maps, key: str, value: Any, default: fmpq) -> fmpq:
    if value is None:
        return default
    with located(key):
        number = constant_value(maps.problem.scope.constant(value))
        if sign(number) < (key == "gamma"):
            raise InputError("it must be positive" if key == "gamma" else "it must not be negative")
        return maps.arithmetic.rational(number)


def _schedule(maps: Maps, gamma: Any) -> Callable[[int], fmpq]:
    if callable(gamma) and not hasattr(gamma, "free_symbols"):
        return lambda k: _option(maps, "gamma", gamma(k), ONE)
    is_list = isinstance(gamma, list | tuple) or getattr(gamma, "ndim", 0) > 0
    values = [_option(maps, "gamma", v, ONE) for v in (listed(gamma) if is_list else [gamma])]
    if not values:
        raise InputError("gamma: the list is empty")
    return lambda k: values[min(k, len(values) - 1)]


def _in_floats(finished: Run) -> Run:
    def named(values: dict[str, Scalar]) -> dict[str, Scalar]:
        return {name: to_float(value) for name, value in values.items()}

    steps = tuple(
        Step(
            tuple(map(to_float, step.x)),
            to_float(step.residual),
            None if step.length is None else to_float(step.length),
            step.face,
            named(step.multipliers),
        )
        for step in finished.steps
    )
    return replace(finished, x=named(finished.x), steps=steps)
