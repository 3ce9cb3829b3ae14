"""Where a chart's rows say less than its cones do: in relations among rows, and at a vertex."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from flint import arb

from verify.arithmetic.elimination import kernel
from verify.arithmetic.scalars import ONE, Rounded, sign, to_float
from verify.arithmetic.sparse import (
    Matrix,
    Vector,
    add_to,
    combination,
    dot,
    support,
    times,
    transpose,
)
from verify.convex.conic import Cone
from verify.convex.large_semidefinite import LargeSemidefinite
from verify.convex.semidefinite import HALF_LINE
from verify.errors import Cause, Undecided
from verify.locate.cone_multipliers import memberships
from verify.locate.point import Point
from verify.model.blocks import Position
from verify.model.charts import in_floats

if TYPE_CHECKING:
    from verify.regularity.active import ActiveSet
    from verify.regularity.analysis import Analysis


def _own_rows(position: Position) -> list[int]:
    return [*position.rows, *position.face_rows]


def is_flat(position: Position, active: "ActiveSet") -> bool:
    return all(active.rows[i].g.degree <= 1 for i in position.rows)


def in_large_cones(point: Point, weights: Vector) -> Vector:
    """The part of a relation in the entries of matrices whose rows have no fixed normals."""
    total: Vector = {}
    for position in point.system.cones:
        cone, stratum = position.block.cone, position.stratum
        is_large = isinstance(cone, LargeSemidefinite) and cone.follows_kernel(stratum)
        if not is_large or weights.keys().isdisjoint(position.rows):
            continue
        if point.evidence != "numerical":
            message = f"'{position.block.name}' is too large to prove a relation among its entries"
            raise Undecided(message, Cause.DEPENDENT_ROWS)
        y = in_floats(position.block, [*map(to_float, point.x)])
        s = cone.multiplier(stratum, y, [to_float(weights.get(i, 0)) for i in position.rows])
        noise = 1e-9 * max(map(abs, s))
        for a, weight, normal in zip(s, cone.weights, position.block.normals):
            add_to(total, normal if abs(a) > noise else {}, Rounded(arb(-weight * a), 0.0))
    return total


def entangled(active: "ActiveSet") -> list[Position]:
    """The cones in relations whose rows do not act as plain equalities, if there are any.

    One at 0 with affine arguments and an interior multiplier does act so.
    """
    cones = [p for p in active.system.cones if p.inner and (p.face or not is_flat(p, active))]
    if not cones or not active.dependencies:
        return []
    involved = set(active.involved)
    cones = [p for p in cones if not involved.isdisjoint(p.inner_rows)]
    others = sorted(involved.difference(*map(_own_rows, cones)))
    return cones if cones and len(active.relations_among(others)) < len(active.dependencies) else []


def within_faces(active: "ActiveSet", moves: Sequence[Vector]) -> Sequence[Vector]:
    """The moves that keep each multiplier in the span of its face. Others leave the cone."""
    locks = []
    for p in active.entangled:
        if p.inner and p.face:
            _, basis = p.inner.complement(p.inner.centre_of((p.face, p.face_basis)))
            for normal in kernel(basis, p.inner.size):
                locks.append({p.inner_rows[k]: a / p.inner.weights[k] for k, a in normal.items()})
    if not locks:
        return moves
    moves = list(moves)
    equations = [support({k: dot(lock, move) for k, move in enumerate(moves)}) for lock in locks]
    return [support(combination(weights, moves)) for weights in kernel(equations, len(moves))]


def abnormal(active: "ActiveSet") -> Vector | None:
    """A relation among G's gradients that lies in the cones. A term's never does."""
    cones = [p for p in active.system.cones if p.inner]
    involved = set(active.involved).difference(*(_own_rows(p) for p in cones if p.block.is_term))
    if tied := [p for p in cones if not involved.isdisjoint(p.inner_rows)]:
        equations, members = memberships(active.point, sorted(involved), tied, {})
        relation = _deepest(active, equations, members, len(active.rows))
        if any(i in relation for p in tied for i in p.inner_rows):
            return relation
    without = {i for p in cones for i in _own_rows(p)} | (set(active.point.tight) - {*active.tight})
    return type(active)(active.point, without).abnormal()


def _deepest(
    active: "ActiveSet", equations: Matrix, members: list[tuple[Cone, Matrix]], width: int
) -> Vector:
    from verify.convex import facial

    if active.point.evidence != "numerical":
        return support(facial.deepest(equations, members, width).point)
    guess, _ = facial.propose(equations, members, width)
    point = support(dict(enumerate(facial.blurred(guess, 1))))
    size = max(abs(to_float(dot(form, point))) for _, forms in members for form in forms)
    return point if size > 1e-4 else {}


def direction_in_cone(analysis: "Analysis", basis: Sequence[Vector]) -> Vector | None:
    """A u ≠ 0 in K and in the span of the basis, where a cone is at its vertex."""
    basis, members = list(basis), []
    slacks = _slacks(analysis, basis)
    if lineal := kernel(map(support, slacks.values()), len(basis)):
        return combination(lineal[0], basis)
    for position in analysis.vertices:
        assert position.face
        members.append((position.face, [slacks.pop(i) for i in position.face_rows]))
    members += [(HALF_LINE, [form]) for form in slacks.values()]
    return support(combination(_deepest(analysis.active, [], members, len(basis)), basis)) or None


def _slacks(analysis: "Analysis", basis: Matrix) -> dict[int, Vector]:
    """Each weak row's, as a linear form in the weights of the basis."""
    columns = transpose(basis, analysis.system.size)
    return {
        i: combination({j: -a for j, a in row.items()}, columns)
        for i, row in zip(analysis.active.weak, analysis.linear.weak)
    }


def is_strongly_monotone(analysis: "Analysis") -> bool:
    """Whether the problem is so near the point, though some cones' rows are dependent."""
    active, system = analysis.active, analysis.system
    if not analysis.is_definite or active.abnormal():
        return False
    if not (analysis.span and active.first_in_G(active.multiplier_freedom)):
        return True
    # Dependent convex constraints are only known to be monotone, so the rest must be definite.
    dropped, convex = set(active.involved), set()
    for position in system.cones:
        if not dropped.isdisjoint(position.rows):
            dropped |= {*_own_rows(position)}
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


def line_of_solutions(analysis: "Analysis") -> Vector | None:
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
