"""Which rows stay binding when the parameter moves to one side, if a derivative is guaranteed."""

from collections.abc import Iterable

from verify.errors import Cause, Undecided
from verify.expression import graph
from verify.expression.graph import Node
from verify.kernel.regularity import kinks
from verify.kernel.regularity.active import ActiveSet
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.span import curvature_on_kernel
from verify.kernel.regularity.verdict import listing
from verify.linear.exact.elimination import dependencies
from verify.linear.programs.feasibility import largest_support
from verify.linear.sparse import Vector, combination, dot, scaled, transpose
from verify.model.system import Evaluation
from verify.scalars.number import ONE, ZERO, sign


class NoGuarantee(Exception):
    """The solution need not have a derivative. The message says why."""


def binding_rows(analysis: Analysis, wrt: str, at: Evaluation, dp: int) -> list[int]:
    """`at` has the parameter as its last unknown. The solution must be Lipschitz stable.

    Dependent rows do no harm if the parameter leaves them alone. If it shifts them, the move picks
    the multipliers that price it highest, and A must be definite where their rows are held.
    """
    active = analysis.active
    if kinks.is_stable_only_where_met(analysis):
        maps = [*kinks.inputs(analysis), *(active.rows[i].g for i in active.tight)]
        if mentions((f.rest for f in maps if f.rest), wrt):
            names = listing(active.rows[active.weak[k]].name for k in analysis.linear.kinks)
            raise NoGuarantee(f"'{wrt}' may open sides of {names} where stability fails")
    dependent = sorted({i for relation in active.dependencies for i in relation})
    rows = [active.rows[i] for i in dependent]
    moved = [row.g.rest for row in rows if row.g.rest and mentions([row.g.rest], wrt)]
    if not active.are_affine(active.dependencies) and active.abnormal():
        # Curved rows that only touch may admit no other point, wherever the others move it.
        tight = (active.rows[i].g.rest for i in active.tight)
        if mentions(filter(None, tight), wrt):
            names = listing(row.name for row in rows)
            raise NoGuarantee(
                f"'{wrt}' moves the constraints, and {names} are dependent and curved, so they may "
                "then leave no point. If the others imply one of them, remove it. If one is a "
                "product of complementary sides, write those as a complementarity condition"
            )
    if not moved:
        return active.strong
    fault = f"'{wrt}' moves the dependent constraints {listing(row.name for row in rows)}"
    if any(row.g.degree > 1 for row in rows) or any(rest.degree for rest in moved):
        raise NoGuarantee(f"{fault} by more than a shift")
    rates = {i: dp * at.gradient(i).get(active.system.size, ZERO) for i in dependent}
    if not active.in_cones.isdisjoint(dependent) and any(
        sign(dot(r, rates)) for r in active.dependencies
    ):
        # The multipliers that price the move highest then lie on a cone's curved boundary.
        raise Undecided(f"{fault} apart, and one is a cone", Cause.DEPENDENT_ROWS)
    released = _released(active, dependent, rates) if active.multiplier_freedom else set()
    if released is None:
        side = "rises" if dp > 0 else "falls"
        raise NoGuarantee(f"{fault}, and they contradict each other as soon as it {side}")
    curved = {i for i in dependent if at.system.rows[i].g.degree > 1}
    if curved and not curved.isdisjoint(_without_room(active, dependent, rates)):
        raise NoGuarantee(f"{fault} nonlinearly, and they may then contradict each other")
    binding = [i for i in active.strong if i not in released]
    held = [active.point.gradients[i] for i in binding]
    if not curvature_on_kernel(analysis.linear.A, held).definite:
        raise NoGuarantee(f"{fault}, and A is not definite on the directions that this opens")
    return binding


def may_part_jointly(active: ActiveSet, wrt: str) -> bool:
    """Whether moving the parameter with another could make dependent rows contradict each other at
    second order, as it does x >= 0 and x <= pq at p = q = 0."""
    rests = {i: rest for i in active.involved if (rest := active.rows[i].g.rest)}
    moved = {i: rest for i, rest in rests.items() if mentions([rest], wrt)}
    names = graph.parameters_of(moved.values())
    as_unknowns = graph.substitution(dict.fromkeys(names, graph.var(0)))
    curved = {i for i, rest in moved.items() if as_unknowns(rest).degree > 1}
    still = dict.fromkeys(active.involved, ZERO)
    return bool(curved) and not curved.isdisjoint(_without_room(active, active.involved, still))


def _released(active: ActiveSet, dependent: list[int], rates: Vector) -> set[int] | None:
    """The inequalities without a multiplier in a strictly complementary solution of the LP
    max ν·rates over the multipliers. None if that is unbounded, as the move is then infeasible."""
    size, count = active.system.size, len(dependent)
    gradients = [active.point.gradients[i] for i in dependent]
    force = combination(
        {k: active.multipliers.get(i, ZERO) for k, i in enumerate(dependent)}, gradients
    )
    # The unknowns are u, then ν, a scale τ for the constant terms, and the slacks.
    tau = size + count
    inequalities = [k for k, i in enumerate(dependent) if not active.rows[i].is_equality]
    balance = transpose([*gradients, scaled(force, -ONE)], size)
    equations = [{size + k: a for k, a in row.items()} for row in balance]
    for k, (i, gradient) in enumerate(zip(dependent, gradients)):
        slack = {} if active.rows[i].is_equality else {tau + 1 + k: ONE}
        equations.append({**gradient, tau: rates[i], **slack})
    equations.append({**force, **{size + k: rates[i] for k, i in enumerate(dependent)}})
    signed = {tau, *(size + k for k in inequalities), *(tau + 1 + k for k in inequalities)}
    solution = largest_support(equations, signed)
    if tau not in solution:
        return None
    return {dependent[k] for k in inequalities if size + k not in solution}


def _without_room(active: ActiveSet, dependent: list[int], rates: Vector) -> set[int]:
    """The rows that any move beyond the first order could make infeasible. By Farkas, they are
    those of a relation with the signs of a multiplier in which the rates cancel too."""
    size = active.system.size
    moving = [{**active.point.gradients[i], size: rates[i]} for i in dependent]
    signed = {k for k, i in enumerate(dependent) if not active.rows[i].is_equality}
    relation = largest_support(transpose(moving, size + 1), signed)
    held = [k for k in range(len(dependent)) if k in relation or k not in signed]
    return {dependent[held[k]] for found in dependencies([moving[k] for k in held]) for k in found}


def mentions(roots: Iterable[Node], name: str) -> bool:
    return name in graph.parameters_of(roots)
