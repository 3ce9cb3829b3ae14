"""The exact prox of a polyhedral function, with its multipliers, over any exact scalars.

This is Goldfarb and Idnani's dual method on min γ‖x − z‖²/2 + Σ sₜ, where sₜ bounds the pieces of
term t. Each round enforces one violated piece and raises the dual objective, so the method is
finite. `polyhedra` is faster, but projects only, and only over the rationals.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polyhedra import EmptyError, Polyhedron
from verify.convex.function import EmptySet, Point
from verify.convex.pieces import Piece
from verify.linear.exact.elimination import CONSTANT, Echelon
from verify.linear.sparse import Vector, all_rational, dot, scaled, support
from verify.scalars.number import ONE, ZERO, Scalar, is_rational, sign
from verify.scalars.reading import rational
from verify.walk import overlapping


@dataclass(frozen=True)
class Proximal:
    """γ(x − z) + Σ multipliersₖ aₖ = 0. A term's multipliers sum to 1, and none is stored as 0.

    `active` has the constraints that hold with equality and the pieces that attain their maximum.
    """

    x: list[Scalar]
    multipliers: Vector
    active: list[int]


def proximal(pieces: Sequence[Piece], z: Point, gamma: Scalar = ONE) -> Proximal:
    """Raises `EmptySet` if the constraints contradict each other."""
    x, active = [ONE * entry for entry in z], []
    multipliers: Vector = {}
    for group in overlapping([piece.links() for piece in pieces]):
        search = _Search([pieces[k] for k in group], x, ONE * gamma)
        search.solve()
        multipliers |= {group[k]: value for k, value in support(search.multipliers).items()}
        active += [group[k] for k, excess in enumerate(search.excesses()) if not sign(excess)]
    return Proximal(x, multipliers, sorted(active))


class _Search:
    """Moves x in place. The keys of `multipliers` are the pieces that are held active."""

    def __init__(self, pieces: list[Piece], x: list[Scalar], gamma: Scalar) -> None:
        self.pieces, self.x, self.gamma = pieces, x, gamma
        self.columns = sorted({i for piece in pieces for i in piece.a})
        first = {piece.term: k for k, piece in enumerate(pieces) if piece.term is not None}
        self.multipliers: Vector = dict.fromkeys(first.values(), ONE)
        for k in first.values():
            for i, entry in pieces[k].a.items():
                x[i] = x[i] - entry / gamma

    def excesses(self) -> list[Scalar]:
        values = [piece.at(self.x) for piece in self.pieces]
        level = {self.pieces[k].term: values[k] for k in self.multipliers} | {None: ZERO}
        return [value - level[piece.term] for piece, value in zip(self.pieces, values)]

    def solve(self) -> None:
        if not self.multipliers and len(self.columns) > 1 and self._is_rational():
            self._project()
            return
        while True:
            for k, excess in enumerate(self.excesses()):
                side = 0 if k in self.multipliers else sign(excess)
                if side > 0 or (side and self.pieces[k].is_equality):
                    self._enforce(k, side, side * excess)
                    break
            else:
                return

    def _enforce(self, new: int, side: int, excess: Scalar) -> None:
        held, pieces, gained = self.multipliers, self.pieces, ZERO
        term = pieces[new].term
        while term is None or any(pieces[k].term == term for k in held):
            dx, change = self._direction(new, side)
            curvature = self.gamma * dot(dx, dx)
            step, released = (excess / curvature if sign(curvature) else None), None
            for k, rate in change.items():
                if sign(rate) < 0 and not pieces[k].is_equality:
                    limit = -held[k] / rate
                    if step is None or sign(limit - step) < 0:
                        step, released = limit, k
            if step is None:
                raise EmptySet([pieces[k].name for k in sorted([new, *support(change)])])
            for i, rate in dx.items():
                self.x[i] = self.x[i] + step * rate
            for k, rate in change.items():
                held[k] = held[k] + step * rate
            gained, excess = gained + side * step, excess - step * curvature
            if released is None:
                break
            del held[released]
        held[new] = gained

    def _direction(self, new: int, side: int) -> tuple[Vector, Vector]:
        """The rates of x and of the multipliers as the new piece's multiplier grows."""
        n, m = len(self.x), len(self.pieces)
        # Unknowns: x from 0, the multipliers from n, and the terms' levels from n + m.
        balance: dict[int, Vector] = {i: {i: self.gamma} for i in self.columns}
        stay = []
        for k in [*self.multipliers, new]:
            piece = self.pieces[k]
            row = piece.a if piece.term is None else piece.a | {n + m + piece.term: -ONE}
            for i, entry in (scaled(row, side * ONE) if k == new else row).items():
                balance.setdefault(i, {})[CONSTANT if k == new else n + k] = entry
            if k != new:
                stay.append(row)
        rates = Echelon([*balance.values(), *stay]).complete({CONSTANT: ONE})
        return (
            {i: rates[i] for i in self.columns if i in rates},
            {k: rates[n + k] for k in self.multipliers if n + k in rates},
        )

    def _is_rational(self) -> bool:
        numbers = [*(piece.c for piece in self.pieces), *(self.x[i] for i in self.columns)]
        return all(map(is_rational, numbers)) and all_rational(piece.a for piece in self.pieces)

    def _project(self) -> None:
        kinds = [
            [k for k, p in enumerate(self.pieces) if p.is_equality == e] for e in (False, True)
        ]
        data: list[Any] = []
        for kind in kinds:
            rows = [self.pieces[k] for k in kind]
            data += [[[p.a.get(i, 0) for i in self.columns] for p in rows], [-p.c for p in rows]]
        try:
            found = Polyhedron(data[0], data[1], data[2], data[3]).projection(
                [self.x[i] for i in self.columns]
            )
        except EmptyError as error:
            blamed = [kinds[0][k] for k in error.rows] + [kinds[1][k] for k in error.equality_rows]
            raise EmptySet([self.pieces[k].name for k in sorted(blamed)]) from None
        for i, value in zip(self.columns, found.point):
            self.x[i] = rational(value)
        for k, value in zip(kinds[0] + kinds[1], found.multipliers + found.equality_multipliers):
            self.multipliers[k] = self.gamma * rational(value)
