"""Jacobians measured by evaluating a map at nearby points."""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from verify.testing import linear
from verify.testing.drawing import Dice
from verify.testing.linear import Matrix

NEARBY = fmpq(1, 2**128)
_WOBBLE = fmpq(1, 2**64)


def measured_jacobian(function: Callable[[Matrix], Matrix], x: Matrix, step: Any) -> Matrix:
    """Forward differences in rationals, which are exact where the map is affine."""
    value, n = function(x), x.nrows()
    slopes = [(function(x + linear.unit(n, i) * step) - value) / step for i in range(n)]
    return linear.from_columns(slopes, value.nrows())


def jacobians_near(
    function: Callable[[Matrix], Matrix],
    z: Matrix,
    hints: list[Matrix],
    dice: Dice,
    probes: int = 3,
) -> list[Matrix]:
    """The Jacobians at a point beside z in each hinted direction, and in a few random ones.

    A hint only says where to look. Without them, thin pieces would be missed.
    """
    n = z.nrows()
    directions = [hint + dice.generic(n) * _WOBBLE for hint in hints]
    directions += [dice.generic(n) for _ in range(probes)]
    return [measured_jacobian(function, z + d * NEARBY, NEARBY**3) for d in directions]


def squared_distance(matrix: Matrix, others: list[Matrix]) -> Any:
    return min(linear.square(matrix - other) for other in others)
