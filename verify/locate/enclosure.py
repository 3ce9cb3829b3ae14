"""From a settled iterate to a box that is proved to hold a solution."""

from collections.abc import Sequence

from flint import arb

from verify.arithmetic.scalars import ZERO, ball, is_rational
from verify.arithmetic.sparse import Vector, sparse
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
    traced = _in_relations(square)
    for radii, test in ways_to_prove(square, indices):
        spread = {k: iterate.z[k] + arb(0, r) for k, r in zip(square.unknowns, radii)}
        point = _over(square, box := iterate.tied(iterate.z | spread), traced, unclear)
        A = point.at.A(point.multipliers or {})
        if test(jacobian(A, point.gradients, square.equations, square.unknowns, iterate.ties)):
            _require_signs(point)
            if square.surplus:
                require_implied(square, box, point.gradients, unclear)
            return point
    raise Undecided(SINGULAR)


def _in_relations(square: Square) -> set[int]:
    """The unknowns that enter dependent equations nonlinearly. The checks will meet the same
    cancellations as the proof, so these keep their formulas."""
    iterate, system, z = square.iterate, square.iterate.system, square.iterate.z
    size, related = system.size, {*square.surplus, *square.sources}
    if system.is_affine or not related:
        return set()
    if len(z) <= _ALL_TRACED:
        return {*range(size), *square.unknowns}
    gradients = {i: square.at.gradient(i) for i in iterate.tight if system.rows[i].g.degree > 1}
    rows = [i for i, row in gradients.items() if size + i in related or not related.isdisjoint(row)]
    found = {j for i in rows for j in gradients[i]}
    found |= {size + i for i in rows if not is_rational(z[size + i])}
    if system.F or (system.objective and system.objective.degree > 2):
        found |= {j for j in square.neighbours([k for k in related if k < size]) if j < size}
    found |= {iterate.ties[k][0] for k in found & iterate.ties.keys()}
    return found if len(found) <= _MAX_TRACED else set()


def _over(square: Square, box: Vector, traced: set[int], unclear: Sequence[int]) -> Point:
    system, z, atoms = square.iterate.system, square.iterate.z, Atoms()
    box = square.iterate.tied(box | {k: atoms.traced(box[k]) for k in sorted(traced)})
    if traced:
        is_plain = [is_rational(box[j]) and j not in traced for j in range(system.size)]
        at = Evaluation(system, [arb(box[j]) if so else box[j] for j, so in enumerate(is_plain)])
    else:
        at = in_balls(system, box, order=2)
    x = [z[j] if is_rational(z[j]) else box[j] for j in range(system.size)]
    _, multipliers = square.balanced(at, box)
    point = Point(system, x, "interval", square.iterate.tight, sparse(multipliers))
    point.at, point.unclear = at, list(unclear)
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
