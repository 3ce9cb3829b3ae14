"""From a settled iterate to a box that is proved to hold a solution."""

from collections.abc import Sequence

from flint import arb

from verify.arithmetic.scalars import ZERO, ball, is_rational
from verify.arithmetic.sparse import Matrix, Vector, all_rational
from verify.arithmetic.traced import Atoms
from verify.errors import Undecided
from verify.locate.existence import ways_to_prove
from verify.locate.iterate import in_balls, jacobian
from verify.locate.point import Point
from verify.locate.square import SINGULAR, Square
from verify.locate.surplus import require_implied
from verify.model.system import Evaluation

# In unknowns and multipliers.
_ALL_TRACED, _MAX_TRACED = 200, 3000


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
        spread = {k: iterate.z[k] + arb(0, r) for k, r in zip(square.unknowns, radii)}
        box = iterate.tied(iterate.z | spread)
        point = _over(square, box, in_balls(iterate.system, box, order=2), unclear)
        A = point.at.A(point.multipliers or {})
        if test(jacobian(A, point.gradients, square.equations, square.unknowns, iterate.ties)):
            break
    else:
        raise Undecided(SINGULAR)
    _require_signs(point)
    if square.surplus:
        require_implied(square, box, point.gradients, unclear)
    # The checks will meet the same cancellations, so those unknowns keep their formulas.
    if not (traced := _in_relations(square, point, A)):
        return point
    atoms = Atoms()
    box = iterate.tied(box | {k: atoms.traced(box[k]) for k in traced})
    x = [arb(box[j]) if is_rational(box[j]) and j not in traced else box[j] for j in range(size)]
    return _over(square, box, Evaluation(iterate.system, x), unclear)


def _in_relations(square: Square, point: Point, A: Matrix) -> set[int]:
    """The unknowns that enter dependent equations nonlinearly, with the leaders of ties."""
    iterate, size, gradients = square.iterate, point.system.size, point.gradients
    if len(iterate.z) <= _ALL_TRACED:
        is_regular = len(square.unknowns) + 2 * len(square.bounds) == len(iterate.z)
        return set() if is_regular else {k for k in iterate.z if k < size or k in square.unknowns}
    related = {*square.surplus, *square.sources}
    rows = [i for i, row in gradients.items() if size + i in related or not related.isdisjoint(row)]
    curved = [i for i in rows if point.system.rows[i].g.degree > 1]
    found = {j for i in curved for j in gradients[i]}
    found |= {j for k in related if k < size and not all_rational([A[k]]) for j in A[k]}
    found |= {size + i for i in curved if type(iterate.z[size + i]) is arb}
    found |= {iterate.ties[k][0] for k in found & iterate.ties.keys()}
    return found if len(found) <= _MAX_TRACED else set()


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
