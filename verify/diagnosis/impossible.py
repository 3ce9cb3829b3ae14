"""The search for affine rows that conflict, or for a ray of descent.

Each must have a relative `margin`, since one that rests on the data's last digits is no help.
"""

from collections.abc import Sequence
from dataclasses import replace

from verify.expression import graph
from verify.kernel.points.point import at_origin
from verify.linear.exact.elimination import CONSTANT
from verify.linear.exact.null_space import balance
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.programs.steepest import steepest
from verify.linear.sparse import Vector, dense, support, without
from verify.model.function import split
from verify.model.system import Evaluation, System
from verify.scalars.number import ONE, ZERO, Scalar, ball, to_float
from verify.walk import bottom_up


def affine_conflict(system: System, margin: float) -> Vector | None:
    """Weights w by row, with the signs of multipliers, such that Σ wᵢgᵢ is a positive constant.

    They are the only relation among their rows' gradients, so without any one row the others can
    hold together.
    """
    affine = [i for i, row in enumerate(system.rows) if row.g.degree <= 1]
    origin = at_origin(system, [system.rows[i] for i in affine])
    gradients = {i: origin.gradient(k) for k, i in enumerate(affine)}
    constants = support({i: origin.g(k) for k, i in enumerate(affine)})
    sizes = {
        i: abs(to_float(constants.get(i, ZERO))) + _largest(gradient) or 1.0
        for i, gradient in gradients.items()
    }
    signed = {i for i in affine if not system.rows[i].is_equality}
    return steepest(balance(gradients), signed, constants, sizes, margin) if constants else None


def conflict_given_fixed(
    system: System, x: Sequence[Scalar], margin: float
) -> tuple[Vector, Scalar] | None:
    """A conflict among the rows that are affine once the fixed variables have their values, and
    the sum of its weighted rows.

    The weights of the rows that fix those make the gradients cancel only at x.
    """
    fixing, values = {}, {}
    for i, row in enumerate(system.rows):
        if row.is_equality and len(row.g.linear) == 1 and not (row.g.Q or row.g.rest):
            ((j, slope),) = row.g.linear.items()
            fixing[j], values[j] = i, -row.g.constant / slope

    def substitute(node: graph.Node, args: list[graph.Node]) -> graph.Node:
        is_fixed = node.op == "var" and node.value in values
        return graph.num(values[node.value]) if is_fixed else graph.rebuild(node, args)

    rows, fixed = list(system.rows), bottom_up(substitute, lambda node: node.args)
    changed = [i for i, r in enumerate(rows) if r.g.degree > 1 and r.g.variables() & values.keys()]
    for i in changed:
        rows[i] = replace(rows[i], g=split(fixed(rows[i].g.node())))
    if all(rows[i].g.degree > 1 for i in changed):
        return None
    if weights := affine_conflict(replace(system, rows=rows), margin):
        at = Evaluation(system, [ball(values.get(j, a)) for j, a in enumerate(x)], 1, ball)
        for i in weights.keys() & changed:
            for j in system.rows[i].g.variables() & values.keys():
                slope = at.gradient(i).get(j, ZERO) / rows[fixing[j]].g.linear[j]
                weights[fixing[j]] = weights.get(fixing[j], ZERO) - weights[i] * slope
        return weights, sum((ball(w) * at.g(i) for i, w in weights.items()), ZERO)
    return None


def affine_ray(system: System, margin: float) -> tuple[list[Scalar], Vector] | None:
    """A feasible point, and a direction u that no row blocks and in which F·u is negative and the
    same everywhere. No multiplier can then balance F at any point."""
    if not system.is_affine or system.is_local:
        return None
    size, origin = system.size, Evaluation(system, [ZERO] * system.size)
    slacks = {size + i for i, row in enumerate(system.rows) if not row.is_equality}
    rows = [
        origin.gradient(i) | ({size + i: ONE} if size + i in slacks else {})
        for i in range(len(system.rows))
    ]
    steady = balance(dict(enumerate(origin.A({}))))
    fall = {j: -slope for j, slope in support(origin.F).items()}
    floor = 1e-6 * _largest(fall)
    sizes = {j: abs(to_float(fall.get(j, ZERO))) + floor for j in range(size)}
    if not (fall and (u := steepest([*rows, *steady], slacks, fall, sizes, margin))):
        return None
    x = nonnegative_solution([{**row, CONSTANT: origin.g(i)} for i, row in enumerate(rows)], slacks)
    return None if x is None else (dense(x, system.n), without(u, slacks))


def _largest(vector: Vector) -> float:
    return max(map(abs, map(to_float, vector.values())), default=0.0)
