"""What a report says of the ranks of cones and of their multipliers."""

from typing import NamedTuple

from verify.convex.self_dual import Cone
from verify.kernel.figures.activity import cone_points
from verify.kernel.points.point import Point
from verify.kernel.regularity.verdict import listing
from verify.model.blocks import Position

_LISTED = 4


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
    for position, y, s in cone_points(point, given):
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
    from verify.numerical.fragility import FRAGILE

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
