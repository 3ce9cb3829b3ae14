"""From a settled iterate to a box that is proved to hold a solution."""

from collections.abc import Sequence

from flint import arb

from verify.arithmetic.scalars import ZERO, ball, is_rational
from verify.arithmetic.sparse import Vector
from verify.arithmetic.traced import Atoms
from verify.errors import Undecided
from verify.locate.existence import ways_to_prove
from verify.locate.iterate import in_balls, jacobian
from verify.locate.point import Point
from verify.locate.square import SINGULAR, Square
from verify.locate.surplus import require_implied
from verify.model.system import Evaluation

# In unknowns and tight rows.
_MAX_TRACED = 400


def enclose(square: Square, unclear: Sequence[int] = ()) -> Point:
    """Raises `Undecided` if there is no proof. The `unclear` rows may turn out tight or slack, and
    their multipliers must be zero in the iterate."""
    iterate, size = square.iterate, square.iterate.system.size
    indices = [size + i for i in unclear]
    if not {*indices} <= {*square.unknowns} & {*square.equations} or any(
        not iterate.z[k].is_zero() for k in indices
    ):
        raise Undecided("dependent constraints may or may not be active")
    for radii, test in ways_to_prove(square, indices):
        box = iterate.z | {k: iterate.z[k] + arb(0, r) for k, r in zip(square.unknowns, radii)}
        point = _over(square, box, in_balls(iterate.system, box, order=2), unclear)
        A = point.at.A(point.multipliers or {})
        if test(jacobian(A, point.gradients, square.equations, square.unknowns)):
            break
    else:
        raise Undecided(SINGULAR)
    _require_signs(point)
    if not square.surplus and len(square.unknowns) + 2 * len(square.bounds) == len(box):
        return point
    require_implied(square, box, point.gradients, unclear)
    if len(box) > _MAX_TRACED:
        return point
    # The checks will meet the same cancellations.
    atoms = Atoms()
    box = {
        k: atoms.traced(value) if k < size or type(value) is arb else value
        for k, value in box.items()
    }
    return _over(square, box, Evaluation(iterate.system, [box[j] for j in range(size)]), unclear)


def _over(square: Square, box: Vector, at: Evaluation, unclear: Sequence[int]) -> Point:
    system, z = square.iterate.system, square.iterate.z
    x = [z[j] if is_rational(z[j]) else box[j] for j in range(system.size)]
    _, multipliers = square.balanced(at, box)
    nonzero = {i: value for i, value in multipliers.items() if not value == 0}  # noqa: SIM201
    point = Point(system, x, "interval", square.iterate.tight, nonzero, unclear=list(unclear))
    point.at = at
    return point


def _require_signs(point: Point) -> None:
    """Prove what the equations leave out: the signs of the multipliers, and of the other rows."""
    tight, unclear, multipliers = set(point.tight), set(point.unclear), point.multipliers or {}
    for i, row in enumerate(point.system.rows):
        if i not in tight:
            if row.is_equality or not ball(point.at.g(i)) < 0:
                raise Undecided(f"'{row.name}' is not satisfied on the whole box")
        elif not (row.is_equality or i in unclear or ball(multipliers.get(i, ZERO)) >= 0):
            raise Undecided(f"the multiplier of '{row.name}' may have the wrong sign")
