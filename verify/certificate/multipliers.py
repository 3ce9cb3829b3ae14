"""Multipliers of the active rows prove that an exact point is a solution."""

from collections.abc import Mapping, Sequence

from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Vector, dense
from verify.certificate.linear import among, is_nonzero
from verify.certificate.outcome import require
from verify.certificate.point import Point
from verify.certificate.statement import number
from verify.errors import Undecided


def require_signs(point: Point, ν: Sequence[Scalar]) -> None:
    point.require_feasible()
    for row, value in zip(point.rows, ν):
        is_signed = row.kind in ("equality", "cone") or sign(value) >= 0
        require(is_signed, f"the multiplier of '{row.name}' has the wrong sign")
    for cone, rows, _ in point.blocks:
        is_inside = cone.dual_side([ν[k] for k in rows]) >= 0
        require(is_inside, f"the multiplier of '{point.rows[rows[0]].name}' is outside its cone")


def substituted(point: Point, stated: Vector) -> list[Scalar]:
    ν = dense(stated, len(point.rows))
    require_signs(point, ν)
    require(not is_nonzero(point.residual(ν)), "the stated multipliers do not balance F")
    return ν


def solved(point: Point, unknown: Sequence[int], stated: Vector) -> list[Scalar]:
    """The stated multipliers, and those of the unknown rows if the balance determines them."""
    point.require_feasible()
    rest, last = point.residual(dense(stated, len(point.rows))), len(unknown)
    echelon = among([*(point.rows[k].g.gradient for k in unknown), rest], {last})
    require(last not in echelon.columns, "no multipliers balance F at the point")
    if len(echelon.columns) < last:
        raise Undecided("the certificate has no 'row_multipliers'")
    found = echelon.completed({last: ONE})
    ν = dense(stated | {k: found.get(i, ZERO) for i, k in enumerate(unknown)}, len(point.rows))
    require_signs(point, ν)
    return ν


def by_name(point: Point, stated: Mapping[str, str]) -> list[Scalar]:
    """Format 1 names the rows. It leaves out those of cones and bends, and lists the one piece of
    a maximum that is off its kink, which needs none."""
    listed = [k for k, row in enumerate(point.rows) if row.kind in ("equality", "inequality")]
    position = {point.rows[k].name: k for k in reversed(listed)}
    terms = {term.name for term in point.problem.q}
    for name in stated.keys() - position.keys():
        require(name.rpartition(" [")[0] in terms, f"'{name}' is not an active row")
    ν = {position[name]: number(text) for name, text in stated.items() if name in position}
    return solved(point, [k for block in point.blocks for k in block.rows], ν)
