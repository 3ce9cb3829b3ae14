"""Drawing a convex function q, with a point of gph ∂q that is most often on a kink."""

from typing import Any

from flint import fmpq

from verify.testing import linear
from verify.testing.drawing import Dice, normal_vector, padded_cone, slack_rows
from verify.testing.functions import PlantedFunction
from verify.testing.linear import Matrix, above, beside, zeros
from verify.testing.terms import Curved, Huber, Maximum, Norm, SquaredHinge

# Rational unit vectors keep a norm's value, gradient and curvature rational.
_DIRECTIONS: dict[int, list[tuple[int, ...]]] = {
    2: [(1, 0, 1), (0, 1, 1), (3, 4, 5)],
    3: [(1, 0, 0, 1), (1, 2, 2, 3), (0, 3, 4, 5)],
}


def planted_function(dice: Dice, n: int, curved: bool, movable: bool = False) -> PlantedFunction:
    """Curved terms take the last variables. If `movable`, q is smooth in the very last."""
    x, g, free = dice.matrix(n), zeros(n), n
    terms: list[Curved] = []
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


def separate_terms(dice: Dice, count: int) -> PlantedFunction:
    """Terms that each take variables of their own as their arguments."""
    shapes = [(_abs, 1), (_norm, 2), (_huber, 1), (_max, 2), (_abs, 1), (_max, 3), (_norm, 3)]
    shapes += [(_squared_hinge, 1)]
    chosen = [dice.choice(shapes) for _ in range(count)]
    x, terms, g = zeros(sum(width for _, width in chosen)), [], zeros(0)
    for draw, width in chosen:
        term, part = draw(dice, x, tuple(range(g.nrows(), g.nrows() + width)))
        terms.append(term)
        g = above(g, part)
    maxima = tuple(term for term in terms if isinstance(term, Maximum))
    curved = tuple(term for term in terms if not isinstance(term, Maximum))
    no_rows = zeros(0, x.nrows()), zeros(0)
    return PlantedFunction(x, g, maxima, curved, *no_rows, *no_rows)


def pythagorean(dice: Dice, n: int) -> tuple[Matrix, int]:
    """An integer vector, and its length."""
    *entries, length = dice.choice(_DIRECTIONS[n])
    return linear.column([a * dice.choice([1, -1]) for a in entries]), length


def _abs(dice: Dice, x: Matrix, indices: tuple[int, ...]) -> tuple[Maximum | Curved, Matrix]:
    row, value = linear.take(linear.identity(x.nrows()), indices), dice.choice([0, 0, 0, 1])
    term, g = _through(dice, x, above(row, -row), [value, -value])
    return term, linear.take(g, indices)


def _max(dice: Dice, x: Matrix, indices: tuple[int, ...]) -> tuple[Maximum | Curved, Matrix]:
    values = [0, *(dice.choice([0, 0, 0, -1]) for _ in indices[1:])]
    term, g = _through(dice, x, linear.take(linear.identity(x.nrows()), indices), values)
    return term, linear.take(g, indices)


def _squared_hinge(dice: Dice, x: Matrix, indices: tuple[int, ...]) -> tuple[Curved, Matrix]:
    weight, t = dice.integer(1, 2), dice.choice([0, 1, 0, -1])
    term = SquaredHinge(weight, indices[0], x[indices[0], 0] - t)
    return term, linear.column([2 * weight * max(t, 0)])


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
    return _through(dice, x, linear.from_columns(slopes, x.nrows()).transpose(), values)


def _through(dice: Dice, x: Matrix, rows: Matrix, values: list[int]) -> tuple[Maximum, Matrix]:
    """The maximum of rows that take these values at x, and one of its subgradients."""
    term = Maximum(dice.integer(1, 2), rows, linear.column(values) - rows * x)
    active = term.active_gradients(x)
    return term, (active[0] + dice.choice([active[0], *active])) / 2


def _norm(dice: Dice, x: Matrix, indices: tuple[int, ...]) -> tuple[Curved, Matrix]:
    """A norm on its threshold, away from its centre or within its threshold, and a subgradient."""
    w, length = pythagorean(dice, len(indices))
    distance, share = dice.choice([(0, fmpq(1)), (1, fmpq(1)), (0, fmpq(1)), (0, fmpq(1, 2))])
    term = Norm(dice.integer(1, 2), indices, linear.take(x, indices) - w * distance)
    return term, w * (share * term.weight / length)


def _huber(dice: Dice, x: Matrix, indices: tuple[int, ...]) -> tuple[Curved, Matrix]:
    """A Huber term, most often on a kink of curvature, and its derivative."""
    weight, delta = dice.integer(1, 2), dice.integer(1, 2)
    t: Any = dice.choice([delta, -delta, delta + 1, 0, delta, -delta - 1])
    term = Huber(weight, indices[0], x[indices[0], 0] - t, delta)
    return term, linear.column([weight * max(-delta, min(delta, t))])
