"""The verdicts on a piecewise-smooth equation, from every piece of its linearised normal map."""

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from polyhedra import Cone
from verify.testing import linear
from verify.testing.branched import PlantedPiecewise, Selection, gradients
from verify.testing.linear import Matrix, above

# The planted data are far too small to put this ratio's powers on a wall.
_GENERIC = fmpq(2**61 - 1, 10**18 + 9)


@dataclass(frozen=True)
class Piece:
    """The linear map M on the cone {v : walls·v >= 0}."""

    M: Matrix
    walls: Matrix

    @cached_property
    def is_reached(self) -> bool:
        if self.walls.rank() == self.walls.nrows():
            return True
        n = int(self.M.ncols())
        return Cone((-self.walls).tolist(), ambient=n).dimension == n

    @property
    def has_null_vector(self) -> bool:
        return not self.M.det() and Cone((-self.walls).tolist(), self.M.tolist()).dimension > 0


def orientations(pieces: list[Piece]) -> set[int]:
    return {int(d > 0) - int(d < 0) for d in (piece.M.det() for piece in pieces)}


class Pieces:
    """A verdict is None where it depends on a piece that x could reach only along a curve."""

    def __init__(self, planted: PlantedPiecewise) -> None:
        self.planted, self.n = planted, planted.x.nrows()
        self.every = [
            self.piece(selection, held)
            for selection in planted.selections
            for held in planted.holdings()
        ]
        self.reached = [piece for piece in self.every if piece.is_reached]

    def piece(self, selection: Selection, held: set[int]) -> Piece:
        """A held variable stays at its bound, and its entry of v is the normal vector's instead."""
        p, n, I = self.planted, self.n, linear.identity(self.n)
        moving = linear.from_rows(
            [[int(i == j not in held) for j in range(n)] for i in range(n)], n
        )
        sides = [
            linear.take(I, [i]) * (-side if i in held else side)
            for i, side in p.bounds.items()
            if not p.F[i].constant
        ]
        M = gradients((f.jet(selection.z) for f in p.F), n) * moving + I - moving
        return Piece(M, above(gradients(selection.walls, n) * moving, *sides))

    @property
    def is_independent(self) -> bool:
        """The rank is the same on every selection, since nesting is triangular."""
        bounds = linear.take(linear.identity(self.n), self.planted.bounds)
        rows = above(gradients(self.planted.selections[0].walls, self.n), bounds)
        return bool(rows.rank() == rows.nrows())

    def verdicts(self) -> dict[str, bool | None]:
        walls = (wall for selection in self.planted.selections for wall in selection.walls)
        is_curved = any(any(wall.hessian.entries()) for wall in walls)
        surely = orientations(self.reached)
        perhaps = orientations(self.every) if is_curved else surely
        # One orientation is not enough, since the map may wind more than once.
        is_invertible = surely in ({1}, {-1}) and self._preimages() == 1
        return {
            "solution": True,
            "scd_regularity": None if 0 in perhaps - surely else 0 not in surely,
            "isolated_calmness": not any(piece.has_null_vector for piece in self.every),
            "lipschitz_stability": None if is_invertible and perhaps != surely else is_invertible,
        }

    def _preimages(self) -> int:
        y = linear.column(_GENERIC**i for i in range(self.n))
        solved = ((piece.walls, piece.M.solve(y)) for piece in self.reached)
        inside = (v for walls, v in solved if all(a >= 0 for a in (walls * v).entries()))
        return len(linear.distinct(inside))
