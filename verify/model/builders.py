"""Common kinds of problem from NumPy, SciPy sparse, SymPy or list data.

A float is its shortest decimal form. Variables are x1, x2, ... unless `names` gives others, and the
bounds of x are the constraint ``bounds(x)``. Bounds are one number for all variables, a list, or a
dict by name. `parameters` maps names to values that the data may mention, as in ``lasso(X, y,
"alpha", parameters={"alpha": 0.1})``. `point`, `start` and `name` are those of
`PolyhedralEquation`.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.linear.gram import gram
from verify.linear.sparse import Matrix, sparse
from verify.model.arrays import Array, affine_function, flat, has_nodes, take_nodes, vector
from verify.model.constraints import Constraint
from verify.model.forms import in_fitting_form
from verify.model.function import Function
from verify.model.problem import CompositeEquation, PolyhedralEquation, Problem
from verify.model.scope import Scope, listed, located, refuse_repeats
from verify.scalars.number import ONE, ZERO, sign
from verify.wording import suggestion

Parameters = Mapping[Any, Any] | None
_HALF = fmpq(1, 2)


def nlp(
    objective: Any,
    variables: Any,
    constraints: Any = None,
    *,
    lower: Any = None,
    upper: Any = None,
    maximize: bool = False,
    parameters: Parameters = None,
    point: Any = None,
    start: Any = None,
    name: str | None = None,
) -> Problem:
    """Minimise, or maximise, an objective given as text or in SymPy.

    `constraints` is a list of comparisons, named c1, c2, ..., or a dict of them by name. `lower`
    and `upper` are a number for all variables, a list, or a dict by variable; None and infinity
    mean no bound. With terms such as abs or norm in the objective the problem is composite.
    """
    scope = Scope(variables, parameters)
    if isinstance(constraints, str) or getattr(constraints, "is_Relational", False):
        constraints = [constraints]
    with located("constraints"):
        if isinstance(constraints, Mapping):
            named = list(constraints.items())
        else:
            entries = [] if constraints is None else listed(constraints)
            named = [(f"c{k}", entry) for k, entry in enumerate(entries, 1)]
    named += _bounds(scope, ("lower", lower), ("upper", upper)).items()
    with located("constraints"):
        refuse_repeats(str(key) for key, _ in named)
    goal = {"maximize" if maximize else "minimize": objective}
    return in_fitting_form(
        scope, **goal, constraints=dict(named), point=point, start=start, name=name
    )


def mcp(
    F: Any,
    variables: Any,
    lower: Any,
    upper: Any = None,
    *,
    parameters: Parameters = None,
    point: Any = None,
    start: Any = None,
    name: str | None = None,
) -> Problem:
    """The mixed complementarity problem F(x) ⟂ lower <= x <= upper.

    Fᵢ >= 0 at a lower bound, Fᵢ <= 0 at an upper one, and Fᵢ = 0 between. Bounds are as in `nlp`.
    """
    scope = Scope(variables, parameters)
    bounds = _bounds(scope, ("lower", lower), ("upper", upper))
    return in_fitting_form(scope, F=F, constraints=bounds, point=point, start=start, name=name)


def lcp(
    M: Any,
    q: Any,
    *,
    names: Any = None,
    parameters: Parameters = None,
    point: Any = None,
    start: Any = None,
    name: str | None = None,
) -> Problem:
    """The linear complementarity problem 0 <= x ⟂ Mx + q >= 0."""
    matrix = Array.matrix("M", M)
    n = matrix.require_square()
    scope = _scope(names, n, parameters)
    F = [*map(affine_function, matrix.rows(scope), vector("q", q, n, scope))]
    bounds = _bounds(scope, ("lower", 0), ("upper", None))
    return in_fitting_form(scope, F=F, constraints=bounds, point=point, start=start, name=name)


def qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    *,
    names: Any = None,
    parameters: Parameters = None,
    point: Any = None,
    start: Any = None,
    name: str | None = None,
) -> Problem:
    """Minimise ½xᵀPx + qᵀx subject to Gx <= h, Ax = b and lb <= x <= ub, as in qpsolvers.

    P counts by its symmetric part, so give both triangles; None makes a linear program. Entries of
    h, lb and ub may be infinite. The rows of G are named G1, G2, ..., and those of A are A1, ...
    """
    matrix = None if P is None else Array.matrix("P", P)
    n = matrix.require_square() if matrix else len(flat("q", q))
    scope = _scope(names, n, parameters)
    cost = affine_function(sparse(vector("q", q, n, scope)))
    objective = _with_quadratic(cost, matrix, scope) if matrix else cost
    constraints = _rows(scope, ("G", G), ("h", h)) | _rows(scope, ("A", A), ("b", b))
    constraints |= _bounds(scope, ("lb", lb), ("ub", ub))
    return PolyhedralEquation(
        scope.variables,
        minimize=objective,
        constraints=constraints,
        parameters=scope.parameters,
        point=point,
        start=start,
        name=name,
    )


def lasso(
    X: Any,
    y: Any,
    alpha: Any,
    *,
    fit_intercept: bool = False,
    names: Any = None,
    parameters: Parameters = None,
    point: Any = None,
    start: Any = None,
    name: str | None = None,
) -> Problem:
    """Minimise ‖y − Xw‖²/(2m) + alpha‖w‖₁ over w, for m samples: scikit-learn's scaling.

    Unlike scikit-learn's `Lasso`, this fits **no intercept by default**. `fit_intercept=True` adds
    a last variable, ``intercept``, without a penalty. X and y must be rational or boolean. The
    variables are named after a data frame's columns, if those are distinct strings.
    """
    matrix = Array.matrix("X", X)
    m, p = matrix.height, matrix.width
    if not m:
        raise InputError("X: there must be at least one sample")
    more = ["intercept"] if fit_intercept else []
    columns = list(getattr(X, "columns", ()))
    if names is None and len({c for c in columns if isinstance(c, str) and c not in more}) == p:
        names = columns
    scope = _scope(names, p, parameters, more)
    n = len(scope.variables)
    with located("alpha"):
        weight = scope.constant(alpha)
        if sign(constant_value(weight)) < 0:
            raise InputError("it must not be negative")
    rows = matrix.rows(scope)
    for row, target in zip(rows, vector("y", y, m, scope)):
        row.update({p: ONE} if fit_intercept else {})
        row.update(sparse({n: target}))
    if has_nodes(rows):
        raise InputError("X and y must hold plain rational numbers")
    # With y as the last column, one product holds XᵀX, Xᵀy and yᵀy.
    *Q, last = gram(rows, n + 1, fmpq(1, m))
    linear = {j: -row.pop(n) for j, row in enumerate(Q) if n in row}
    problem = CompositeEquation(
        scope.variables,
        minimize=Function(last.get(n, ZERO) / 2, linear, {j: r for j, r in enumerate(Q) if r}),
        q=graph.add(weight * graph.call("abs", graph.var(j)) for j in range(p)),
        parameters=scope.parameters,
        point=point,
        start=start,
        name=name,
    )
    # Making alpha a parameter unasked would slow every audit.
    problem.without_parameters = "write lasso(X, y, 'alpha', parameters={'alpha': ...}) to have one"
    return problem


def _scope(names: Any, n: int, parameters: Parameters, more: Sequence[str] = ()) -> Scope:
    with located("names"):
        variables = [f"x{k}" for k in range(1, n + 1)] if names is None else listed(names)
        if len(variables) != n:
            raise InputError(f"{len(variables)} names for {n} variables")
    return Scope([*variables, *more], parameters)


def _node(entry: Any) -> Node | None:
    return None if entry is None else graph.num(entry)


def _bounds(scope: Scope, *sides: tuple[str, Any]) -> dict[str, Constraint]:
    columns = []
    for (key, given), absent in zip(sides, (-math.inf, math.inf)):
        if isinstance(given, Mapping):
            by_name = {str(variable): value for variable, value in given.items()}
            for unknown in sorted(by_name.keys() - scope.variables):
                hint = suggestion(unknown, scope.variables)
                raise InputError(f"{key}: unknown variable '{unknown}'{hint}")
            given = [by_name.get(variable) for variable in scope.variables]
        columns.append(map(_node, vector(key, given, len(scope.variables), scope, absent)))
    bounds = (
        Constraint(f"bounds({variable})", Function(linear={i: ONE}), lower, upper)
        for i, (variable, lower, upper) in enumerate(zip(scope.variables, *columns))
        if lower or upper
    )
    return {bound.name: bound for bound in bounds}


def _rows(scope: Scope, left: tuple[str, Any], right: tuple[str, Any]) -> dict[str, Constraint]:
    """Gx <= h, or Ax = b."""
    if (left[1] is None) != (right[1] is None):
        raise InputError(f"give both {left[0]} and {right[0]}, or neither")
    if left[1] is None:
        return {}
    matrix, n, is_equality = Array.matrix(*left), len(scope.variables), left[0] == "A"
    if matrix.height and matrix.width != n:
        raise InputError(f"{matrix.key}: {matrix.width} columns for {n} variables")
    bounds = vector(*right, matrix.height, scope, None if is_equality else math.inf)
    rows = (
        Constraint(f"{matrix.key}{k}", affine_function(row), bound if is_equality else None, bound)
        for k, (row, bound) in enumerate(zip(matrix.rows(scope), map(_node, bounds)), 1)
    )
    return {row.name: row for row in rows}


def _with_quadratic(affine: Function, matrix: Array, scope: Scope) -> Function:
    """affine + ½xᵀPx"""
    P, rest = matrix.rows(scope), [affine.rest] if affine.rest else []
    for i, row in enumerate(P):
        rest += [entry * graph.var(i) * graph.var(j) * _HALF for j, entry in take_nodes(row)]
    if not matrix.is_visibly_symmetric():
        _symmetrise(P)
    Q = {i: row for i, row in enumerate(P) if row}
    return Function(affine.constant, affine.linear, Q, graph.add(rest) if rest else None)


def _symmetrise(P: Matrix) -> None:
    for i, row in enumerate(P):
        for j, entry in list(row.items()):
            # Once a pair is averaged its entries are one object, so it is not averaged again.
            if (mirror := P[j].get(i, ZERO)) is not entry:
                if mean := (entry + mirror) * _HALF:
                    row[j] = P[j][i] = mean
                else:
                    del row[j], P[j][i]
