"""The steps that the strategies share. Every choice is a small integer that shrinks to zero."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from typing import Any, TypeVar

from hypothesis import strategies as st

from verify.testing import linear
from verify.testing.linear import Matrix, above, beside, zeros

Option = TypeVar("Option")
Products = tuple[tuple[int, int, int, int], ...]
_integers = cache(st.integers)
# Points in convex position, so that each gives a facet of the cone over their polar.
_CORNERS: dict[int, list[tuple[int, ...]]] = {
    3: [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, -1)],
    4: [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)],
}


class Dice:
    """Numbers, vectors and matrices, from a source of integers between two bounds."""

    def __init__(self, integer: Callable[[int, int], int]) -> None:
        self.integer = integer

    @staticmethod
    def of(draw: st.DrawFn) -> "Dice":
        return Dice(lambda least, most: draw(_integers(least, most)))

    def choice(self, options: Sequence[Option]) -> Option:
        return options[self.integer(0, len(options) - 1)]

    def flag(self, wanted: bool | None = None) -> bool:
        return bool(self.integer(0, 1)) if wanted is None else wanted

    def one_in(self, times: int) -> bool:
        return not self.integer(0, times - 1)

    def size(self, most: int) -> int:
        """From 1 to `most`, favouring the large: small sizes have few instances."""
        return max(self.integer(1, most), self.integer(1, most))

    def matrix(self, height: int, width: int = 1, bound: int = 2) -> Matrix:
        rows = [[self.integer(-bound, bound) for _ in range(width)] for _ in range(height)]
        return linear.from_rows(rows, width)

    def nonzero(self, n: int, bound: int = 2) -> Matrix:
        vector = self.matrix(n, 1, bound)
        return vector if any(vector.entries()) else linear.unit(n, 0)

    def generic(self, height: int, width: int = 1) -> Matrix:
        """Entries in [−1, 1], whose 64 bits keep a vector off the planted kinks."""
        return self.matrix(height, width, 2**64) / 2**64

    def direction(self, n: int) -> Matrix:
        """A generic vector, or one of −1, 0 and 1, which often runs along a kink."""
        return self.nonzero(n, 1) if self.flag() else self.generic(n)

    def invertible(self, n: int) -> Matrix:
        """A matrix with a dominant diagonal."""
        return self.matrix(n, n) + linear.identity(n) * (2 * n + 1)

    def unimodular(self, n: int) -> Matrix:
        """An integer matrix with an integer inverse."""
        result = linear.identity(n)
        for _ in range(self.integer(0, n + 1) if n > 1 else 0):
            i, shear = self.integer(0, n - 1), linear.identity(n)
            shear[i, (i + self.integer(1, n - 1)) % n] = self.choice([1, -1, 2])
            result = shear * result
        return result

    def products(self, height: int, n: int, least: int = 0) -> Products:
        return tuple(
            (
                self.integer(0, height - 1),
                self.integer(0, n - 1),
                self.integer(0, n - 1),
                self.choice([1, -1, 2]),
            )
            for _ in range(self.integer(least, 3))
        )


def _cone_rows(dice: Dice, n: int, box: bool = False) -> tuple[Matrix, Matrix]:
    """A and A_eq of a cone in n dimensions: an orthant, a pyramid, or any rows at all."""
    kinds = ["orthant", "any"] + ["pyramid"] * (3 if n >= 3 else 0)
    kind = "orthant" if box else dice.choice(kinds)
    equalities = dice.choice([0, 0, 0, 1]) if n > (3 if kind == "pyramid" else 0) else 0
    k = n - equalities
    rows: list[list[Any]]
    if kind == "pyramid":
        corners = _CORNERS[min(k, 4)][: k + dice.integer(1, 6 - min(k, 4))]
        rows = [[*corner, -1] + [0] * (k - 4) for corner in corners]
    elif kind == "any" and k:
        rows = [dice.nonzero(k).entries() for _ in range(dice.integer(1, k + 2))]
    else:
        rows = [(linear.unit(k, i) * dice.choice([-1, 1])).entries() for i in range(k)]
    A = beside(linear.from_rows(rows, k), zeros(len(rows), equalities))
    return A, linear.take(linear.identity(n), range(k, n))


def padded_cone(dice: Dice, n: int, used: int, box: bool = False) -> tuple[Matrix, Matrix]:
    """A and A_eq of a cone whose rows involve only the first `used` of n dimensions."""
    A, A_eq = _cone_rows(dice, used, box)
    return beside(A, zeros(A.nrows(), n - used)), beside(A_eq, zeros(A_eq.nrows(), n - used))


def slack_rows(dice: Dice, n: int, box: bool = False) -> tuple[Matrix, Matrix]:
    """Rows that are inactive at the origin, and their right-hand sides."""
    rows = [
        linear.unit(n, dice.integer(0, n - 1)) * dice.choice([1, -1]) if box else dice.nonzero(n)
        for _ in range(dice.integer(0, 2))
    ]
    gaps = linear.column([dice.integer(1, 3) for _ in rows])
    return linear.from_columns(rows, n).transpose(), gaps


def normal_vector(dice: Dice, A: Matrix, A_eq: Matrix) -> Matrix:
    """A vector of the polar cone, most often on its boundary, where the critical cone is large."""
    weights = zeros(A.nrows())
    for _ in range(dice.choice([0, 1, 0, 1, 2, 3]) if A.nrows() else 0):
        weights[dice.integer(0, A.nrows() - 1), 0] += dice.integer(1, 2)
    return above(A, A_eq).transpose() * above(weights, dice.matrix(A_eq.nrows()))


def determinants(A: Matrix, faces: Sequence[tuple[Matrix, Matrix]]) -> tuple[Any, ...]:
    return tuple((Z.transpose() * (A * Z + HZ)).det() for Z, HZ in faces)


def plant(
    dice: Dice, faces: Sequence[tuple[Matrix, Matrix]], singular: bool, symmetric: bool
) -> Matrix:
    """An A for which Zᵀ(AZ + HZ) is singular on a chosen face (Z, HZ), or on none."""
    n = faces[0][0].nrows()
    A = dice.matrix(n, n, 3)
    if symmetric:
        A = linear.from_rows([[A[min(i, j), max(i, j)] for j in range(n)] for i in range(n)], n)
    # Each determinant is a nonzero polynomial in the shift, so only finitely many shifts fail.
    shifted = (A + linear.identity(n) * shift for shift in count())
    A = next(candidate for candidate in shifted if all(determinants(candidate, faces)))
    if not singular:
        return A
    Z, HZ = dice.choice([face for face in faces if face[0].ncols()])
    weights = dice.nonzero(Z.ncols(), 1)
    v = Z * weights
    # Take away only the part of the image inside the face, which spares the other faces.
    image, dual = linear.projector(Z) * (A * v + HZ * weights), v / linear.square(v)
    change = image * dual.transpose()
    if symmetric:
        change += change.transpose() - dual * dual.transpose() * linear.dot(v, image)
    return A - change
