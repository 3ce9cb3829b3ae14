"""What a result says about the cones of a problem."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from verify.arithmetic.scalars import ZERO, to_float
from verify.arithmetic.sparse import Vector
from verify.convex.conic import Cone
from verify.locate.point import Point
from verify.model.blocks import Position
from verify.model.charts import in_floats
from verify.regularity.active import ActiveSet
from verify.regularity.verdict import listing

_LISTED = 4


def _pairs(point: Point, multipliers: Vector) -> Iterator[tuple[Position, list[Any], list[Any]]]:
    """Each cone's y and s, in floats."""
    x = [*map(to_float, point.x)]
    for position in point.system.cones:
        y = in_floats(position.block, x)
        of_rows = [to_float(multipliers.get(i, ZERO)) for i in position.rows]
        s = position.block.cone.multiplier(position.stratum, y, of_rows)
        yield position, y, [to_float(a) + 0.0 for a in s]


def multipliers(active: ActiveSet) -> dict[str, Any]:
    """The s in each cone constraint, as a vector or a matrix."""
    return {
        position.block.name: position.block.cone.shaped(s)
        for position, _, s in _pairs(active.point, active.multipliers)
        if position.block.is_constraint
    }


class _Rank(NamedTuple):
    """The least eigenvalue that counts, and the largest in size that does not."""

    rank: int
    least: float
    dropped: float
    margin: float

    @classmethod
    def of(cls, cone: Cone, values: list[float], rank: int, unit: float) -> "_Rank":
        import numpy as np

        sizes = sorted(np.abs(cone.spectrum(np.array(values))[0]).tolist(), reverse=True)
        least, dropped = min(sizes[:rank], default=0), max(sizes[rank:], default=0)
        return cls(rank, least, dropped, least / (unit + sizes[0]) if least else 1)

    def __str__(self) -> str:
        kept = [f"eigenvalues of at least {self.least:.1e}"] * bool(self.rank)
        dropped = [f"up to {self.dropped:.0e} counted as zero"] * bool(self.dropped)
        return f"rank {self.rank}" + f" ({', '.join(kept + dropped)})" * bool(kept or dropped)


def _ranks(point: Point) -> list[tuple[float, Position, _Rank, _Rank]]:
    """The cones with the ranks of y and of s, those of the least margin first."""
    found, tight, given = [], set(point.tight), point.multipliers or {}
    for position, y, s in _pairs(point, given):
        cone, inner, face = position.block.cone, position.inner, position.face
        if inner:
            ranks = cone.rank - inner.rank, inner.rank - (face.rank if face else 0)
        else:
            ranks = cone.rank - len(tight & {*position.rows}), len(given.keys() & position.rows)
        primal, dual = _Rank.of(cone, y, ranks[0], 1), _Rank.of(cone, s, ranks[1], 0)
        found.append((min(primal.margin, dual.margin), position, primal, dual))
    return sorted(found, key=lambda entry: entry[0])


def ranks(point: Point) -> list[str]:
    """A note on the ranks that numerical verdicts rest on."""
    if point.evidence != "numerical" or not point.system.cones:
        return []
    found = _ranks(point)
    parts = [f"'{p.block.name}' has {y}, and its multiplier {s}" for _, p, y, s in found[:_LISTED]]
    rest = f" The other {len(found) - _LISTED:,} cones have wider margins." * (len(found) > _LISTED)
    return [f"The ranks are numerical: {'; '.join(parts)}.{rest}"]


def fragile(point: Point) -> list[str]:
    """A warning that a proved rank hangs on digits which the data may not have."""
    from verify.regularity.fragility import FRAGILE

    if point.evidence == "numerical" or not point.system.cones:
        return []
    # The margins of a constraint that is one smooth row are those of that row.
    close = [
        (margin, p.block.name)
        for margin, p, _, _ in _ranks(point)
        if margin <= FRAGILE and (p.inner or p.block.is_term or not p.rows)
    ]
    if not close:
        return []
    return [
        f"Fragile: {listing(name for _, name in close)} or its multiplier is within a relative "
        f"{close[0][0]:.1e} of a lower rank; with rounded data it could be weakly active, and the "
        "solution might then have a kink."
    ]
