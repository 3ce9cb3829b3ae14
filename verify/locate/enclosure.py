"""A proof, in ball arithmetic, that a solution lies in a small box.

For an unclear row write ν = max(y, 0) and slack = max(−y, 0). The system is then one continuous
equation H(z) = 0, with H(z) − H(z₀) = M (z − z₀) for some M in a convex set of matrices. The set's
corners are the interval Jacobians of the patterns. The determinant is affine in each y's column, so
one sign at all corners makes every M nonsingular, and by Cramer's rule M⁻¹H(z₀) is extreme at a
corner. If it always falls inside the box, H has degree ±1 there and therefore a zero.
"""

from itertools import product

from flint import arb, arb_mat, fmpq

from verify.arithmetic.elimination import relations
from verify.arithmetic.scalars import ZERO, Scalar, ball, is_proved_zero, sign
from verify.arithmetic.sparse import Matrix
from verify.errors import Undecided
from verify.locate.point import Point, at_origin
from verify.locate.refinement import equations
from verify.model.system import Evaluation

_RADIUS = 1e-70
_MAX_WORK = 3e7


class MayNotExist(Undecided):
    """The least change of the data in one direction would leave no solution here."""


def enclose(guess: Point, pins: dict[int, fmpq], pinned_multipliers: dict[int, fmpq]) -> Point:
    """Turn a numerical solution into an enclosed one, or raise `Undecided`.

    Pinned values are taken as exact. That can only succeed if as many equations then vanish on
    the whole box, and it is what proves a row weakly active or a matrix singular.
    """
    system, size, rows = guess.system, guess.system.size, guess.system.rows
    found = guess.multipliers or {}
    stages = [0 if i in found else 1 if rows[i].is_equality else 2 for i in guess.tight]
    basis = relations(list(guess.gradients.values()), stages.__getitem__).solved
    active = [guess.tight[k] for k in sorted(basis)]
    pins = pins | {
        size + k: pinned_multipliers[i] for k, i in enumerate(active) if i in pinned_multipliers
    }
    centre = [ball(value).mid() for value in [*guess.x, *(found.get(i, ZERO) for i in active)]]
    radius = [(_RADIUS * (1 + abs(value))).mid() for value in centre]
    box = [pins.get(k, value + arb(0, radius[k])) for k, value in enumerate(centre)]
    centre = [pins.get(k, value) for k, value in enumerate(centre)]

    over_box = Evaluation(system, box[:size])
    ranges, jacobian = equations(over_box, active, box[size:])
    values, _ = equations(Evaluation(system, centre[:size]), active, centre[size:])
    unknowns = [k for k in range(len(box)) if k not in pins]
    needed = [k for k, value in enumerate(ranges) if not is_proved_zero(value)]
    unclear = {
        size + k: i
        for k, i in enumerate(active)
        if size + k not in pins and i not in found and not rows[i].is_equality
    }
    if len(needed) != len(unknowns) or not set(unclear) <= set(needed):
        raise Undecided("the equations and the unknowns do not match in number")
    if 2 ** len(unclear) * len(unknowns) ** 3 > _MAX_WORK * (1 if unclear else 10):
        raise Undecided("too many constraints may or may not be weakly active")
    if unknowns:
        _require_zero(values, jacobian, needed, {k: radius[k] for k in unknowns}, list(unclear))

    multipliers = {i: box[size + k] for k, i in enumerate(active) if box[size + k] is not ZERO}
    point = Point(system, box[:size], "interval", guess.tight, multipliers)
    point.at, point.unclear = over_box, list(unclear.values())
    _require_signs(point, [i for i in active if i not in point.unclear])
    return point


def _require_zero(
    values: list[Scalar],
    jacobian: Matrix,
    needed: list[int],
    radius: dict[int, arb],
    unclear: list[int],
) -> None:
    residual = arb_mat([[ball(values[k])] for k in needed])
    all_active = arb_mat([[ball(jacobian[i].get(k, ZERO)) for k in radius] for i in needed])
    signs = set()
    for pattern in product((False, True), repeat=len(unclear)):
        M = arb_mat(all_active)
        for k in (k for k, is_released in zip(unclear, pattern) if is_released):
            column = list(radius).index(k)
            for position, i in enumerate(needed):
                M[position, column] = -int(i == k)
        step = M.solve(residual, nonstop=True).entries()
        if not all(abs(change) < bound for change, bound in zip(step, radius.values())):
            raise Undecided("the Jacobian is singular or nearly so")
        signs.add(sign(M.det()) if unclear else 1)
    if len(signs) > 1:
        raise MayNotExist("a constraint may or may not be active, and existence depends on which")


def _require_signs(point: Point, enforced: list[int]) -> None:
    """Prove what the equations leave out: signs of multipliers, slacks, and implied rows."""
    rows, tight = point.system.rows, set(point.tight)
    for i in enforced:
        if not rows[i].is_equality and sign((point.multipliers or {}).get(i, ZERO)) < 0:
            raise Undecided(f"the multiplier of '{rows[i].name}' has the wrong sign")
    for i, row in enumerate(rows):
        if i not in tight and (row.is_equality or sign(point.at.g(i)) >= 0):
            raise Undecided(f"'{row.name}' is not satisfied on the whole box")
    implied = sorted(tight - {*enforced, *point.unclear})
    if implied and point.unclear:
        raise Undecided("dependent constraints may or may not be active")
    implied = [i for i in implied if not is_proved_zero(point.at.g(i))]
    if implied:
        _require_implied(point, [i for i in enforced if rows[i].g.degree <= 1], implied)


def _require_implied(point: Point, enforced: list[int], implied: list[int]) -> None:
    """As affine functions, constant term included, they must be combinations of enforced rows."""
    rows = [point.system.rows[i] for i in enforced + implied]
    if any(row.g.degree > 1 for row in rows):
        raise Undecided("nonlinear constraints are dependent")
    size, origin = point.system.size, at_origin(point.system, rows)
    vectors = [{**origin.gradient(k), size: origin.g(k)} for k in range(len(rows))]
    if any(k >= len(enforced) for k in relations(vectors, lambda k: k >= len(enforced)).solved):
        raise Undecided("dependent constraints could not be proved active together")
