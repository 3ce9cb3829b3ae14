"""What can be decided where rows are dependent, so that K may not describe the problem."""

from dataclasses import replace

from verify.errors import Cause, Undecided
from verify.kernel.regularity.active import rows_of_cone
from verify.kernel.regularity.analysis import Analysis
from verify.linear.sparse import Vector, support, times
from verify.scalars.number import ONE, sign


def is_strongly_monotone(analysis: Analysis) -> bool:
    """Whether the problem is so near the point, though some cones' rows are dependent."""
    active, system = analysis.active, analysis.system
    if not analysis.is_definite or active.abnormal():
        return False
    has_span = len(active.independent) < system.size or analysis.span
    if not (has_span and active.first_in_G(active.multiplier_freedom)):
        return True
    # Dependent convex constraints are only known to be monotone, so the rest must be definite.
    dropped, convex = set(active.involved), set()
    for position in system.cones:
        if not dropped.isdisjoint(position.rows):
            dropped |= {*rows_of_cone(position)}
            if all(arg.degree <= 1 for arg in position.block.args):
                convex |= {*position.rows}
    if any(active.rows[i].g.degree > 1 for i in dropped - convex):
        return False
    A = active.point.at.A({i: a for i, a in active.multipliers.items() if i not in dropped})
    held = [active.point.gradients[i] for i in active.strong if i not in dropped]
    used = {j for row in (*A, *held) for j, a in row.items() if sign(a)}
    held += [{j: ONE} for j in range(system.n, system.size) if j not in used]
    rest = type(analysis)(active, analysis.executor)
    rest.linear = replace(analysis.linear, A=A, held=held)
    return rest.is_definite


def line_of_solutions(analysis: Analysis) -> Vector | None:
    """A null direction in K along which x stays a solution, with the same multiplier.

    For affine data, a direction without curvature stays in the face of every strict cone.
    """
    system, active = analysis.system, analysis.active
    cones = [p for p in system.cones if all(arg.degree <= 1 for arg in p.block.args)]
    curved = {i for i in active.tight if active.rows[i].g.degree > 1}
    curved -= {i for p in cones for i in p.rows}.difference(active.weak)
    if curved or system.is_first_order or not replace(system, rows=[]).is_affine:
        return None
    u = analysis.null_in_cone if analysis.is_symmetric else None
    return u if u and not support(times(active.point.at.A({}), u)) else None


def require_face_reduction(analysis: Analysis) -> None:
    """That the faces of K describe the problem near the point, or do not have to."""
    if analysis.active.entangled:
        if not (is_strongly_monotone(analysis) or line_of_solutions(analysis)):
            raise analysis.entanglement()
    elif not (analysis.active.are_affine(analysis.active.dependencies) or analysis.is_pinned):
        raise Undecided(
            "the faces of K do not describe the problem near the point, since there is a "
            f"nonlinear dependence in {analysis.nonlinear_rows(analysis.active.dependencies)}",
            Cause.DEPENDENT_ROWS,
        )
