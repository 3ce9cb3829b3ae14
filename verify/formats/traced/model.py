"""The arguments of ``scipy.optimize.minimize`` as a problem."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from verify.errors import InputError
from verify.expression import graph
from verify.formats.assembly import Bounds, unused
from verify.formats.cvxpy.algebra import sum_of_squares
from verify.formats.traced.tracing import trace
from verify.model.arrays import Array
from verify.model.constraints import Constraint
from verify.model.forms import in_fitting_form
from verify.model.function import Function
from verify.model.problem import PolyhedralEquation, Problem
from verify.model.scope import Scope, listed, located
from verify.scalars.number import ONE


def from_scipy(
    fun: Callable[..., Any],
    x: Any,
    *,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    names: Sequence[str] | None = None,
) -> Problem:
    """The problem that ``scipy.optimize.minimize`` solves, at the point or the result `x`.

    `fun` is traced once with symbols, and the trace is checked against its values. If it returns
    a vector, the objective is half its sum of squares, as in ``least_squares``. The variables are
    ``x[0]``, ``x[1]``, … unless `names` are given, and the constraints are ``constraints[0]``, …
    A function that cannot be traced, as when it branches on its argument, raises `InputError`.
    """
    point = _point(x)
    given = [f"x[{j}]" for j in range(len(point))] if names is None else listed(names)
    if len(given) != len(point):
        raise InputError(f"names: {len(given)} names for {len(point)} values")
    scope = Scope(given, None)
    with located("fun"):
        values = trace(_bound_to(fun, args), point)
        # A one-entry array is a scalar to minimize, but a residual to least_squares.
        is_residual = len(values) > 1 or (hasattr(x, "jac") and hasattr(x, "cost"))
        objective = sum_of_squares(values, ONE / 2) if is_residual else values[0]
    rows = []
    is_single = isinstance(constraints, Mapping) or hasattr(constraints, "lb")
    for k, constraint in enumerate([constraints] if is_single else constraints or ()):
        with located(name := f"constraints[{k}]"):
            rows += _rows(name, constraint, scope, point)
    taken = {row.name for row in rows}
    with located("bounds"):
        for j, pair in enumerate(_box(bounds, point, is_residual)):
            if any(pair):
                name = unused(f"bounds({scope.variables[j]})", taken)
                rows.append(Constraint(name, Function(linear={j: ONE}), *pair))
    problem = _problem(scope, objective, {row.name: row for row in rows}, point.tolist())
    if not getattr(x, "success", True):
        problem.notes.append(f"The solver's own status was: {str(x.message).rstrip('.')}.")
    if hasattr(x, "cost") and not np.isclose(x.cost, np.sum(np.square(x.fun)) / 2, 1e-6, 0):
        raise InputError("the result is of a robust loss; pass a function that returns that loss")
    return problem


def _problem(scope: Scope, objective: Function, rows: dict[str, Constraint], x: Any) -> Problem:
    try:
        return in_fitting_form(scope, minimize=objective, constraints=rows, point=x)
    except InputError:
        # A kink that is no convex term is followed on its active branch.
        return PolyhedralEquation(scope.variables, minimize=objective, constraints=rows, point=x)


def _point(x: Any) -> Any:
    try:
        point = np.atleast_1d(np.array(x["x"] if isinstance(x, Mapping) else x, float))
    except (KeyError, TypeError, ValueError):
        raise InputError("x must be a vector of numbers, or a result of scipy.optimize") from None
    if point.ndim != 1 or not np.isfinite(point).all():
        raise InputError("x must be a vector of finite numbers")
    return point


def _bound_to(function: Any, args: Any) -> Callable[[Any], Any]:
    if not callable(function):
        raise InputError(f"expected a function, not a {type(function).__name__}")
    return lambda x: function(x, *(args if isinstance(args, tuple) else (args,)))


def _rows(name: str, constraint: Any, scope: Scope, x: Any) -> list[Constraint]:
    if isinstance(constraint, Mapping):
        if (kind := str(constraint.get("type")).lower()) not in ("eq", "ineq"):
            raise InputError(f"the type must be 'eq' or 'ineq', not {constraint.get('type')!r}")
        bodies = trace(_bound_to(constraint.get("fun"), tuple(constraint.get("args", ()))), x)
        lower, upper = 0, 0 if kind == "eq" else inf
    elif hasattr(constraint, "A"):
        A = constraint.A if sparse.issparse(constraint.A) else np.atleast_2d(constraint.A)
        if A.shape[1] != len(x):
            raise InputError(f"A has {A.shape[1]} columns for {len(x)} variables")
        bodies = [Function(linear=row) for row in Array.matrix("A", A).rows(scope)]
        lower, upper = constraint.lb, constraint.ub
    elif hasattr(constraint, "fun"):
        bodies, lower, upper = trace(_bound_to(constraint.fun, ()), x), constraint.lb, constraint.ub
    else:
        raise InputError("expected a dict, a LinearConstraint or a NonlinearConstraint")
    pairs = enumerate(zip(bodies, _ends(lower, upper, len(bodies))))
    return [Constraint(name + f"[{i}]" * (len(bodies) > 1), f, *pair) for i, (f, pair) in pairs]


def _box(bounds: Any, x: Any, is_residual: bool) -> list[Bounds]:
    if bounds is None:
        return []
    if hasattr(bounds, "lb"):
        return _ends(bounds.lb, bounds.ub, len(x))
    parts = listed(bounds)
    is_in_pairs = len(parts) in (1, len(x)) and all(np.size(part) == 2 for part in parts)
    readings = [[*zip(*map(listed, parts))]] if is_in_pairs else []
    # least_squares takes all the lower bounds, and then all the upper ones.
    readings += [parts] if is_residual and len(parts) == 2 else []
    if not readings:
        raise InputError(
            f"expected Bounds, or a (lower, upper) pair for each of {len(x)} variables"
        )
    boxes = [_limits(lower, upper, len(x)) for lower, upper in readings]
    fitting = [box for box in boxes if (box[0] - 1e-6 <= x).all() and (x <= box[1] + 1e-6).all()]
    if len(boxes) > 1 and len(fitting) != 1 and not np.array_equal(*boxes):
        raise InputError(
            "they could be two pairs, as minimize takes them, or the lower and the upper bounds, "
            "as least_squares does; pass scipy.optimize.Bounds(lower, upper)"
        )
    lower, upper = (fitting or boxes)[0]
    return _ends(lower, upper, len(x))


def _limits(lower: Any, upper: Any, count: int) -> Any:
    """Two rows of floats, in which None has become infinite."""
    try:
        limits = np.array([np.broadcast_to(np.array(end, float), count) for end in (lower, upper)])
    except (TypeError, ValueError):
        raise InputError(f"expected one number or {count} for each side") from None
    return np.where(np.isnan(limits), [[-inf], [inf]], limits)


def _ends(lower: Any, upper: Any, count: int) -> list[Bounds]:
    return [
        (None if low == -inf else graph.num(low), None if high == inf else graph.num(high))
        for low, high in _limits(lower, upper, count).T.tolist()
    ]
