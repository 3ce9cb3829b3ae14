"""Drawing a convex function q, with a point of gph ∂q that is most often on a kink."""

from typing import Any

from flint import fmpq

from verify.testing import linear
from verify.testing.drawing import Dice, normal_vector, padded_cone, slack_rows
from verify.testing.functions import Huber, Maximum, Norm, PlantedFunction
from verify.testing.linear import Matrix, above, beside, zeros

# Rational unit vectors keep a norm's value, gradient and curvature rational.
_DIRECTIONS: dict[int, list[tuple[int, ...]]] = {
    2: [(1, 0, 1), (0, 1, 1), (3, 4, 5)],
    3: [(1, 0, 0, 1), (1, 2, 2, 3), (0, 3, 4, 5)],
}


def planted_function(dice: Dice, n: int, curved: bool, movable: bool = False) -> PlantedFunction:
    """Curved terms take the last variables. If `movable`, q is smooth in the very last."""
    x, g, free = dice.matrix(n), zeros(n), n
    terms: list[Norm | Huber] = []
    if movable and not curved:
        free -= 1
    while curved and free and (not terms or dice.flag()):
        width = 1 if movable and not terms else dice.integer(1, min(3, free))
        free -= width
        term, part = (_norm if width > 1 else _huber)(dice, x, tuple(range(free, free + width)))
        terms.append(term)
        g += above(zeros(free), part, zeros(n - free - width))
    maxima, constrained = [], free > 0 and dice.flag()
    counts = [0, 0, 1, 2] if constrained else [0, 1, 2] if curved else [1, 2, 3, 4]
    for _ in range(dice.choice(counts) if free else 0):
        maximum, part = _maximum(dice, x, free)
        maxima.append(maximum)
        g += part
    A, A_eq, cuts, gaps = zeros(0, n), zeros(0, n), zeros(0, n), zeros(0)
    if constrained:
        A, A_eq = padded_cone(dice, n, dice.size(min(free, 2) if len(maxima) > 1 else free))
        cuts, gaps = slack_rows(dice, free)
        cuts = beside(cuts, zeros(cuts.nrows(), n - free))
        g += normal_vector(dice, A, A_eq)
    b = above(A * x, cuts * x + gaps)
    return PlantedFunction(x, g, tuple(maxima), tuple(terms), above(A, cuts), b, A_eq, A_eq * x)


def _maximum(dice: Dice, x: Matrix, free: int) -> tuple[Maximum, Matrix]:
    """An abs or max term in the first variables, and one of its subgradients at x."""

    def slope() -> Matrix:
        return above(dice.nonzero(free, 1), zeros(x.nrows() - free))

    first = slope()
    if dice.flag():
        slopes = [first, slope() * dice.integer(0, 1), *(slope() for _ in range(dice.flag()))]
        values = [0, *(dice.choice([0, 0, 0, -1]) for _ in slopes[1:])]
    else:
        slopes, value = [first, -first], dice.choice([0, 0, 0, 1])
        values = [value, -value]
    rows = linear.from_columns(slopes, x.nrows()).transpose()
    term = Maximum(dice.integer(1, 2), rows, linear.column(values) - rows * x)
    active = term.active_gradients(x)
    return term, (active[0] + dice.choice([active[0], *active])) / 2


def _norm(dice: Dice, x: Matrix, indices: tuple[int, ...]) -> tuple[Norm | Huber, Matrix]:
    """A norm on its threshold, away from its centre or within its threshold, and a subgradient."""
    *entries, length = dice.choice(_DIRECTIONS[len(indices)])
    direction = linear.column([a * dice.choice([1, -1]) for a in entries])
    distance, share = dice.choice([(0, fmpq(1)), (1, fmpq(1)), (0, fmpq(1)), (0, fmpq(1, 2))])
    term = Norm(dice.integer(1, 2), indices, linear.take(x, indices) - direction * distance)
    return term, direction * (share * term.weight / length)


def _huber(dice: Dice, x: Matrix, indices: tuple[int, ...]) -> tuple[Norm | Huber, Matrix]:
    """A Huber term, most often on a kink of curvature, and its derivative."""
    weight, delta = dice.integer(1, 2), dice.integer(1, 2)
    t: Any = dice.choice([delta, -delta, delta + 1, 0, delta, -delta - 1])
    term = Huber(weight, indices[0], x[indices[0], 0] - t, delta)
    return term, linear.column([weight * max(-delta, min(delta, t))])
