"""From a solution of a chart to one of the problem: the multipliers must lie in their cones."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import replace

from verify.convex.second_order import as_second_order
from verify.convex.self_dual import Cone, ConeFace
from verify.convex.semidefinite import HALF_LINE
from verify.errors import Cause, Undecided
from verify.kernel.points.point import Point, examine
from verify.linear.exact.null_space import balance, moved_by
from verify.linear.relations import relations_among
from verify.linear.sparse import Matrix, Vector, add_to, scaled, sparse, support
from verify.model.blocks import Position
from verify.model.charts import opened
from verify.scalars.number import ONE, ZERO, Scalar, ball, midpoint, sign, to_float


class Outside(Undecided):
    """No multiplier lies in the cones. Those at `positions` are to blame."""

    def __init__(self, positions: Collection[int]) -> None:
        super().__init__("no multiplier of the nearby point lies in the cones")
        self.positions = positions

    def __reduce__(self) -> tuple[type, tuple[str, Cause]]:
        return Undecided, (str(self), self.cause)


def settled(point: Point) -> Point:
    """The point with a multiplier that is as deep in the cones as any, on a chart that is opened
    along what is critical. An exact point that has no such multiplier comes back without one.

    Raises `Undecided` if neither can be shown.
    """
    system = point.system
    cones = {k: position for k, position in enumerate(system.cones) if position.inner}
    if not cones or point.multipliers is None:
        return point
    is_strict = all(_is_interior(point, position) for position in cones.values())
    if is_strict and not _idle(point, point.tight):
        return point
    rows = _involved(point)
    moving = set(rows)
    tied = {k: p for k, p in cones.items() if not moving.isdisjoint(p.inner_rows)}
    if rays := {k: s for k in cones.keys() - tied.keys() if (s := _separator(point, cones[k]))}:
        return _refuted(point, rays)
    if tied:
        point, rays = _deepest(point, rows, tied)
        if point.multipliers is None:
            return _refuted(point, rays)
    faces = {k: _inner(p).complement(inner_multiplier(point, p)) for k, p in cones.items()}
    return _opened(point, {k: as_second_order(face) for k, face in faces.items() if face[0]})


def inner_multiplier(point: Point, position: Position) -> list[Scalar]:
    """Up to a positive factor. At a numerical point, what is relatively tiny counts as zero."""
    multipliers = point.multipliers or {}
    s = position.inner_multiplier(multipliers)
    if point.evidence != "numerical":
        return s
    from verify.convex.facial import BLUR, blurred

    if not any(map(sign, s)):
        return [ZERO] * len(s)
    scale, radius = max(abs(to_float(a)) for a in s), max(float(ball(a).rad()) for a in s)
    blur = max(1e-10, 100 * point.error, 10 * radius / scale, BLUR * point.is_deepest)
    return blurred(s, scale, min(blur, 1e-3))


def _involved(point: Point) -> list[int]:
    """Rows outside which every relation among the gradients is zero."""
    if point.evidence != "numerical":
        return sorted(moved_by(relations_among(point.gradients)))
    from verify.linear.guesses.ranks import kernel, measured

    relations = kernel(measured(list(point.gradients.values()), point.system.size).T).basis
    return [point.tight[k] for k in sorted(set().union(*relations))]


def _inner(position: Position) -> Cone:
    assert position.inner
    return position.inner


def _is_interior(point: Point, position: Position) -> bool:
    try:
        return _inner(position).is_interior(inner_multiplier(point, position))
    except Undecided:
        return False


def _separator(point: Point, position: Position) -> list[Scalar] | None:
    return _inner(position).separator(inner_multiplier(point, position))


def _idle(point: Point, rows: Iterable[int]) -> list[int]:
    """The inequalities without a multiplier."""
    skipped = {*(point.multipliers or {}), *point.unclear}
    return [i for i in rows if i not in skipped and not point.system.rows[i].is_equality]


def memberships(
    point: Point, rows: Collection[int], cones: Iterable[Position], fixed: Vector
) -> tuple[Matrix, list[tuple[Cone, Matrix]]]:
    """Equations and cones for τ·fixed plus a relation among the rows to be a multiplier.

    Unknown i is row i's part of the relation, and τ comes after all rows.
    """
    system, moving = point.system, set(rows)
    tau = len(system.rows)

    def form(i: int, weight: int = 1) -> Vector:
        return scaled(sparse({i: ONE * (i in moving), tau: fixed.get(i, ZERO)}), ONE / weight)

    members = [(_inner(p), [*map(form, p.inner_rows, _inner(p).weights)]) for p in cones]
    free = {i for position in system.cones for i in position.face_rows}
    signed = [i for i in rows if not system.rows[i].is_equality and i not in free]
    equations = list(balance({i: point.gradients[i] for i in rows}))
    return equations, members + [(HALF_LINE, [form(i)]) for i in signed]


def _deepest(
    point: Point, rows: Sequence[int], cones: dict[int, Position]
) -> tuple[Point, dict[int, list[Scalar]]]:
    """Or no multiplier, and directions into the cones that show why."""
    from verify.convex import facial

    given, tau = point.multipliers or {}, len(point.system.rows)
    given = support(given) if point.evidence == "numerical" else given
    size = max(abs(midpoint(given.get(i, ZERO))) for p in cones.values() for i in p.rows) or ONE
    unit = (2 * ONE) ** (size.denominator.bit_length() - size.numerator.bit_length())
    equations, members = memberships(point, rows, cones.values(), scaled(given, unit))
    members.append((HALF_LINE, [{tau: ONE}]))
    point = copy(point)
    point.multipliers, point.is_deepest = None, True
    if point.evidence == "numerical":
        guess, duals = facial.propose(equations, members, tau + 1)
        if not guess[tau] > 1e-4:
            sizes = dict(zip(cones, (abs(z).max() for z in duals)))
            raise Outside([k for k, size in sizes.items() if size > max(sizes.values()) / 100])
        change = facial.blurred(guess[rows] / guess[tau], 1, facial.BLUR / 10)
        point.multipliers = dict(given)
        add_to(point.multipliers, support(dict(zip(rows, change))), 1 / unit)
        point.multipliers = support(point.multipliers)
        if outside := [k for k, position in cones.items() if _separator(point, position)]:
            raise Outside(outside)
        return point, {}
    found, separators = facial.deepest(equations, members, tau + 1)
    if sign(found.get(tau, ZERO)):
        point.multipliers = dict(given)
        add_to(point.multipliers, {i: found[i] for i in rows if i in found}, 1 / unit / found[tau])
    return point, {k: separators[j] for j, k in enumerate(cones) if j in separators}


def _refuted(point: Point, rays: dict[int, list[Scalar]]) -> Point:
    """With these rays allowed, the chart shows a direction of descent."""
    if point.evidence == "exact":
        faces = [(k, (HALF_LINE, [sparse(ray)])) for k, ray in rays.items()]
        refuted = examine(opened(point.system, faces), point.x[: point.system.n])
        if refuted.multipliers is None:
            return refuted
    raise Outside(rays)


def _opened(point: Point, faces: dict[int, ConeFace]) -> Point:
    if not faces:
        return point
    is_numerical = point.evidence == "numerical"
    if is_numerical:
        faces = {
            k: (cone, [{j: midpoint(a) for j, a in support(e).items()} for e in basis])
            for k, (cone, basis) in faces.items()
        }
    system, old = opened(point.system, faces.items()), point.system
    x = [*point.x, *[ZERO] * (system.size - old.size)]
    tight = [*point.tight, *range(len(old.rows), len(system.rows))]
    wider = replace(point, system=system, x=x, tight=tight)
    if is_numerical:
        wider.at = point.at.within(system)
    return wider
