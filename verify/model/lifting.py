"""From a problem to its standard form. Each term w·f(t) of q becomes unknowns and rows.

| f | Unknowns | Cost | Rows |
|---|---|---|---|
| max(t₁, ...), and abs | s | ws | tⱼ <= s |
| huber(t, δ) | p, m | w((t − p + m)²/2 + δ(p + m)) | p >= 0, m >= 0 |
| norm(t) | y, α | wy joins F, t = αy, α ⟂ (1 − ‖y‖²)/2 | α >= 0 |

The new unknowns are functions of x at a solution, and the faces of the lifted critical cone are the
faces of K, doubled for each kink of curvature.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from flint import fmpq

from verify.arithmetic.elementary import sqrt
from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import scaled, sparse
from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node, var
from verify.expression.jets import Convert, Tape, exactly
from verify.model.function import Function, split, weighted_sum
from verify.model.problem import Problem
from verify.model.system import Lifted, Row, System


def standard_form(problem: Problem) -> System:
    curved = [arg for term in problem.terms if term.is_curved for arg in term.args]
    own = [i for arg in curved for i in arg.variables()]
    others = [t for term in problem.terms if not term.is_curved for t in term.args]
    others += [g for _, g in problem.components()] if own else []
    if (
        problem.form == "general"
        or any(list(arg.linear.values()) != [1] for arg in curved)
        or len(set(own)) < len(own)
        or any(f.variables() & set(own) for f in others if own)
    ):
        raise InputError("this problem needs the general engine")
    rows = list(_constraint_rows(problem))
    F = dict(enumerate(problem.F or ()))
    size, costs, lifted = len(problem.variables), [], []
    for term in problem.terms:
        if sign(constant_value(term.weight)) == 0:
            continue
        lifted.append(Lifted(term, size, len(rows)))
        w, t, name = term.weight, [arg.node() for arg in term.args], term.name
        if term.kind == "norm":
            y, alpha = [var(size + k) for k in range(len(t))], var(size + len(t))
            for k, arg in enumerate(term.args):
                (i,) = arg.linear
                F[i] = weighted_sum([(ONE, F.get(i, Function())), (ONE, split(w * y[k]))])
                F[size + k] = split(w * (alpha * y[k] - t[k]))
            F[alpha.value] = split(w * (1 - graph.add(entry**2 for entry in y)) / 2)
            rows.append(Row(name, split(-alpha)))
            size += len(t) + 1
        elif term.delta:
            p, m = var(size), var(size + 1)
            costs.append(w * ((t[0] - p + m) ** 2 / 2 + term.delta * (p + m)))
            rows += [Row(name, split(-p), side="<= δ"), Row(name, split(-m), side=">= -δ")]
            size += 2
        else:
            pieces = {">= 0": t[0], "<= 0": -t[0]} if term.kind == "abs" else dict(enumerate(t, 1))
            costs.append(w * var(size))
            rows += [
                Row(name, split(piece - var(size)), side=str(k)) for k, piece in pieces.items()
            ]
            size += 1
    objective = _objective(problem, costs)
    components, is_gradient = problem.components(), problem.objective is not None
    return System(problem.variables, size, objective, F, rows, components, lifted, is_gradient)


def _objective(problem: Problem, costs: list[Node]) -> Function | None:
    f = problem.objective
    if f and problem.sense < 0:
        f = weighted_sum([(-ONE, f)])
    if not costs:
        return f
    cost = split(graph.add(costs))
    if f is None:
        return cost
    # Sharing the untouched rows of Q saves copying a dense Hessian.
    touched = Function(f.constant, f.linear, {i: f.Q[i] for i in cost.Q if i in f.Q}, f.rest)
    total = weighted_sum([(ONE, touched), (ONE, cost)])
    untouched = {i: row for i, row in f.Q.items() if i not in cost.Q}
    return Function(total.constant, total.linear, untouched | total.Q, total.rest)


def _constraint_rows(problem: Problem) -> Iterator[Row]:
    for k, constraint in enumerate(problem.constraints):
        name, body = constraint.name, constraint.body
        if constraint.upper:
            yield Row(name, _excess(body, constraint.upper, ONE), constraint.is_equality, {k: ONE})
        if constraint.lower and not constraint.is_equality:
            yield Row(name, _excess(body, constraint.lower, -ONE), False, {k: -ONE})
    if inclusion := problem.inclusion:
        A, b = [*inclusion.A, *inclusion.A_eq], [*inclusion.b, *inclusion.b_eq]
        for i, name in enumerate(problem.row_names_of_D()):
            a = sparse(A[i])
            body = weighted_sum((weight, inclusion.G[k]) for k, weight in a.items())
            normal = {len(problem.constraints) + k: weight for k, weight in a.items()}
            yield Row(name, _excess(body, b[i], ONE), i >= len(inclusion.A), normal)


def _excess(body: Function, bound: Node, side: fmpq) -> Function:
    """side * (body - bound)"""
    if body.Q or body.rest or bound.op != "num":
        return weighted_sum([(side, body), (-side, split(bound))])
    linear = body.linear if side > 0 else scaled(body.linear, side)
    return Function(side * (body.constant - bound.value), linear, body.Q)


def lift(
    system: System,
    x: Sequence[Scalar],
    map_at: Callable[[list[Scalar]], Sequence[Scalar]],
    convert: Convert = exactly,
) -> list[Scalar]:
    """Extend x by the values that the unknowns of q have if x is a solution.

    `map_at` evaluates the system's map, in the arithmetic that `convert` leads to.
    """
    zero = convert(ZERO)
    point = [*x, *[zero] * (system.size - system.n)]
    F = map_at(point) if any(part.term.kind == "norm" for part in system.lifted) else []
    roots = [arg.node() for part in system.lifted for arg in part.term.args]
    values = (jet[0] for jet in Tape(roots, ["q"] * len(roots)).run(x, 0, convert))
    for part in system.lifted:
        term = part.term
        t = [next(values) for _ in term.args]
        if term.kind == "norm":
            w = convert(constant_value(term.weight))
            z = [value - F[min(arg.linear)] for value, arg in zip(t, term.args)]
            length = _largest([_norm(z), w])
            new = [*(a / length for a in z), _norm(t)]
        elif term.delta:
            delta = convert(constant_value(term.delta))
            new = [_largest([t[0] - delta, zero]), _largest([-t[0] - delta, zero])]
        else:
            new = [_largest([t[0], -t[0]] if term.kind == "abs" else t)]
        point[part.unknown : part.unknown + len(new)] = new
    return point


def _norm(vector: list[Scalar]) -> Scalar:
    square = sum(a * a for a in vector)
    return sqrt(square) if sign(square) else square


def _largest(values: list[Scalar]) -> Scalar:
    return reduce(lambda a, b: a if sign(a - b) >= 0 else b, values)
