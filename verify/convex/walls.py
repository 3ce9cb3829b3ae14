"""How far the prox of a piecewise linear-quadratic function keeps the pieces that it has at z."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from verify.convex import projectors
from verify.convex.absolute import Abs
from verify.convex.active_set import proximal
from verify.convex.box import Interval
from verify.convex.composed import Composed
from verify.convex.function import ConvexFunction, Point
from verify.convex.huber import Huber
from verify.convex.polyhedral_sum import PolyhedralSum
from verify.convex.separable import Zero
from verify.convex.squared_hinge import SquaredHinge
from verify.errors import Undecided
from verify.linear.sparse import Vector, add_to, combination, dot, scaled, support, transpose
from verify.scalars.number import ONE, Scalar, sign

_MAX_WEAK_ROWS = 10


class Wall(NamedTuple):
    """normal·h < room, where the room is positive."""

    normal: Vector
    room: Scalar


def is_piecewise_quadratic(f: ConvexFunction) -> bool:
    if isinstance(f, Composed):
        return is_piecewise_quadratic(f.inner)
    return isinstance(f, Zero | Interval | Abs | Huber | SquaredHinge | PolyhedralSum)


def walls(f: ConvexFunction, z: Point, gamma: Scalar) -> list[Wall]:
    """Within all the walls, h ↦ prox(z + h) − prox(z) equals its directional derivative at 0."""
    if isinstance(f, Composed):
        inner = walls(f.inner, f.image(z), gamma / f.alpha)
        return [Wall(combination(normal, f.L), room) for normal, room in inner]
    if isinstance(f, PolyhedralSum):
        return [wall for wall in _polyhedral(f, z, gamma) if wall.normal]
    gaps = (kink - z[0] for kink in _kinks(f, gamma))
    return [Wall({0: ONE * side}, side * gap) for gap in gaps if (side := sign(gap))]


def _kinks(f: ConvexFunction, gamma: Scalar) -> list[Scalar]:
    """Those of the prox of a function of one variable."""
    match f:
        case Zero():
            return []
        case Interval():
            return [] if f.is_point else [end for end in (f.lower, f.upper) if end is not None]
        case Abs():
            return [f.centre + side * f.weight / gamma for side in (-1, 1)]
        case Huber():
            return [f.centre + side * f.delta * (1 + f.weight / gamma) for side in (-1, 1)]
        case SquaredHinge():
            return [f.centre]
    raise Undecided(f"the pieces of a {type(f).__name__} are not known")


def _polyhedral(f: PolyhedralSum, z: Point, gamma: Scalar) -> Iterator[Wall]:
    """The derivative projects h on the critical cone. For some independent rows N, it is h − Nᵀν
    with ν = (NNᵀ)⁻¹Nh, and the multipliers change by γν. That is the prox for as long as no slack
    piece is reached and no multiplier turns negative. Each possible N adds its walls."""
    pieces, found = f.pieces, proximal(f.pieces, z, gamma)
    leader = {pieces[k].term: k for k in found.multipliers if pieces[k].term is not None}
    # A piece of a maximum counts by its excess over the leader, which takes the rest of the weight.
    rows, slack = {}, {}
    for k, piece in enumerate(pieces):
        rows[k], slack[k] = dict(piece.a), -piece.at(found.x)
        if piece.term is not None:
            add_to(rows[k], pieces[leader[piece.term]].a, -ONE)
            slack[k] += pieces[leader[piece.term]].at(found.x)
    tight = {k: support(rows[k]) for k in found.active if support(rows[k])}
    strong = {k: a for k, a in tight.items() if k in found.multipliers or pieces[k].is_equality}
    held, weak = projectors.independent(strong), sorted(tight.keys() - strong.keys())
    if len(weak) > _MAX_WEAK_ROWS:
        raise Undecided(f"more than {_MAX_WEAK_ROWS} linked rows are weakly active")
    for count in range(min(len(weak), f.size - len(held)) + 1):
        for basis in ([*held, *extra] for extra in combinations(weak, count)):
            if len(projectors.independent({k: rows[k] for k in basis})) < len(basis):
                continue
            N = [rows[k] for k in basis]
            nu = transpose(projectors.pseudoinverse(N, f.size), len(N))
            for k in rows.keys() - set(found.active):
                along = dict(rows[k])
                add_to(along, combination({j: dot(rows[k], a) for j, a in enumerate(N)}, nu), -ONE)
                yield Wall(along, slack[k])
            for k, rate in zip(held, nu):
                if not pieces[k].is_equality:
                    yield Wall(scaled(rate, -gamma), found.multipliers[k])
            for term, k in leader.items():
                others = {j: gamma for j, m in enumerate(basis) if pieces[m].term == term}
                yield Wall(combination(others, nu), found.multipliers[k])
