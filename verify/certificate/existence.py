"""Krawczyk's test that the active rows and the balance of F have a common zero in a box."""

from collections.abc import Sequence

from flint import arb, arb_mat

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball
from verify.arithmetic.sparse import dense, transpose
from verify.certificate.linear import in_balls
from verify.certificate.point import Point, around
from verify.errors import Undecided

# Relative to 1 + |centre|, in each variable and each multiplier.
RADIUS = 1e-70
# Wide enough that a row which is active around the centre is seen to be so.
_CORE = 1e-90


def prove_existence(box: Point, centre: Sequence[Scalar], multipliers: Sequence[Scalar]) -> None:
    """With H(c) the equations at the centre c, J their Jacobian over the box c + R and any Y:
    if −YH(c) + (I − YJ)R lies inside R, the box holds exactly one zero of H."""
    core = Point(box.problem, [around(value, _CORE) for value in centre])
    if [row.name for row in core.rows] != [row.name for row in box.rows]:
        raise Undecided("the centre is not accurate enough to show the active rows")
    H = [*dense(core.residual(multipliers), box.size), *(row.g.value for row in core.rows)]
    gradients = [row.g.gradient for row in box.rows]
    A = box.jacobian([around(value, RADIUS) for value in multipliers])
    for row, column in zip(A, transpose(gradients, box.size)):
        row.update({box.size + k: a for k, a in column.items()})
    J = in_balls([*A, *gradients])
    I = in_balls([{j: ONE} for j in range(len(H))])
    Y = J.mid().solve(I, nonstop=True).mid()
    middle = [*centre, *[ZERO] * (box.size - box.n), *multipliers]
    radii = [RADIUS * (1 + abs(ball(value))) for value in middle]
    R = arb_mat([[arb(0, 1) * radius] for radius in radii])
    image = (I - Y * J) * R - Y * arb_mat([[ball(value)] for value in H])
    is_inside = all(abs(step) < radius for step, radius in zip(image.entries(), radii))
    if not (is_inside and all(entry.is_finite() for entry in [*Y.entries(), *J.entries()])):
        raise Undecided("Krawczyk's test does not show a solution around the centre")
