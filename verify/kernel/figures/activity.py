"""Which rows are active, and their multipliers."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from verify.errors import NotSmooth, Undecided
from verify.kernel.branches.contacts import proved_state
from verify.kernel.points.point import Point
from verify.kernel.prover import Prover, Unproved
from verify.kernel.regularity.active import ActiveSet
from verify.linear.sparse import Vector, dense
from verify.model.blocks import Position
from verify.model.charts import in_floats
from verify.model.system import Role, System
from verify.scalars.number import ZERO, in_full, to_float


def names_of(system: System, rows: list[int]) -> list[str]:
    return list(dict.fromkeys(system.rows[i].name for i in rows))


def _of_constraints(system: System, rows: list[int]) -> list[int]:
    """Off its kink, a norm inside a constraint has a row that only defines its value."""
    constraints = {name for name, _ in system.components}
    smooth = (p for p in system.cones if not (p.inner or p.block.is_constraint))
    defining = {i for p in smooth if p.block.name not in constraints for i in p.rows}
    return [i for i in rows if system.rows[i].role == Role.CONSTRAINT and i not in defining]


def _binding(active: ActiveSet) -> list[int]:
    """The tight rows of constraints, and of terms that are on a kink."""
    rows, weak = active.rows, set(active.weak)
    ties = Counter(rows[i].name for i in active.tight if rows[i].role == Role.PIECE)
    constraints = set(_of_constraints(active.system, active.tight))
    smooth = _off_kinks(active)
    return [
        i
        for i in active.tight
        if i in constraints or (i in weak if rows[i].role == Role.BEND else ties[rows[i].name] > 1)
        if rows[i].name not in smooth
    ]


def _off_kinks(active: ActiveSet) -> set[str]:
    """The names in extended formulations that only give a term's value here."""
    tallies = active.system.tallies
    kinked = {t.name for t in tallies if active.zeros_of(t) > t.when_smooth}
    return {name for t in tallies for name in (t.name, *t.blocks)} - kinked


def active(prover: Prover) -> list[str] | None:
    """At a point that is no solution, the terms' kinks are not told from their other rows."""
    point = prover.point
    if point.multipliers is not None:
        return names_of(point.system, _binding(prover.analysis.active))
    if point.violated or prover.account.problem.terms:
        return None
    return names_of(point.system, _of_constraints(point.system, point.tight))


def weakly_active(prover: Prover) -> list[str] | None:
    point = prover.point
    return None if point.unclear else names_of(point.system, prover.analysis.active.weak)


class Multiplier(NamedTuple):
    """By constraint. It has `texts` if it is exact, and not too long to write."""

    floats: dict[str, float]
    texts: dict[str, str] | None


def multipliers(prover: Prover) -> Multiplier:
    """One of largest support."""
    active, names = prover.analysis.active, [name for name, _ in prover.point.system.components]
    values = dense(active.in_G(active.multipliers), len(names))
    texts = in_full(zip(names, values)) if prover.point.evidence == "exact" else None
    return Multiplier(dict(zip(names, map(to_float, values))), texts)


def cone_points(point: Point, of_rows: Vector) -> Iterator[tuple[Position, list[Any], list[Any]]]:
    """Each cone's y and s, in floats."""
    x = [*map(to_float, point.x)]
    for position in point.system.cones:
        y = in_floats(position.block, x)
        own = [to_float(of_rows.get(i, ZERO)) for i in position.rows]
        s = position.block.cone.multiplier(position.stratum, y, own)
        yield position, y, [to_float(a) + 0.0 for a in s]


def cone_multipliers(prover: Prover) -> Unproved | None:
    """The s in each cone constraint, as a vector or a matrix. It is put together in floats."""
    if not prover.point.system.cones:
        return None
    points = cone_points(prover.point, prover.analysis.active.multipliers)
    blocks = ((position.block, s) for position, _, s in points)
    return Unproved(
        {block.name: block.cone.shaped(s) for block, s in blocks if block.is_constraint}
    )


def objective(prover: Prover) -> float | None:
    problem = prover.account.problem
    return problem.sense * to_float(prover.point.at.objective) + 0.0 if problem.objective else None


def faces(prover: Prover) -> int | None:
    return None if prover.point.unclear else prover.analysis.face_count


def stationarity(prover: Prover) -> str | None:
    pairs = prover.account.stationarity
    return (pairs.strongest if pairs else "S") if prover.account.problem.pairs else None


def biactive(prover: Prover) -> list[str] | Unproved | None:
    if not prover.account.problem.pairs:
        return None
    if not (pairs := prover.account.stationarity):
        return []
    names = [name for name in pairs.biactive if not pairs.is_kink(name)]
    is_unclear = any({*rows} & {*prover.point.unclear} for rows in pairs.biactive.values())
    return Unproved(names) if is_unclear else names


def contacts(prover: Prover) -> list[str] | None:
    if prover.point.evidence == "numerical":
        return None
    try:
        return [
            proved_state(each, prover.point) for each in prover.account.problem.contacts
        ] or None
    except NotSmooth as error:
        raise Undecided(str(error)) from None
