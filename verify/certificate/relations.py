"""Whether a vector is a combination of active rows, with or without the signs of multipliers."""

from collections.abc import Sequence
from contextlib import suppress

from flint import fmpq

from verify.arithmetic.scalars import ONE, ZERO, sign
from verify.arithmetic.sparse import Vector, combination, dense, dot
from verify.certificate.cone import Cone
from verify.certificate.critical import Form
from verify.certificate.evidence import Evidence
from verify.certificate.linear import among, expressed, generators, is_nonzero, kernel
from verify.certificate.multipliers import require_signs, substituted
from verify.certificate.outcome import Refuted, require
from verify.certificate.point import Point
from verify.errors import NotSmooth, Undecided

_MISFIT = "the coefficients are not a combination of active rows that can stand here"


def combines(v: Vector, forms: Sequence[Form]) -> Vector | None:
    return expressed(v, [form.gradient for form in forms]) if v else {}


def is_polar(v: Vector, cone: Cone) -> bool:
    """Whether v·u <= 0 on K."""
    critical = cone.critical
    forms = [*critical.weak, *(f for vertex in critical.vertices for f in vertex.forms)]
    weights = combines(v, [*forms, *critical.held])
    if weights is None:
        return False
    ν = (weights.get(k, ZERO) for k in range(len(forms)))
    sides = [sign(next(ν)) for _ in critical.weak]
    sides += [k.dual_side([next(ν) for _ in own]) for _, k, own in critical.vertices]
    if min(sides, default=0) >= 0:
        return True
    if not critical.vertices:
        return all(sign(dot(v, ray)) <= 0 for ray in cone.rays)
    if critical.rows.dependencies([*forms, *critical.held]):
        raise Undecided("a cone at its vertex has dependent rows")
    return False


def as_rows(
    known: Evidence, λ: Vector, forms: Sequence[Form], is_signed: bool, is_rounded: bool
) -> Vector:
    """Weights of rows that amount to λ in G, and that balance in the further coordinates."""
    point, size = known.point, len(known.problem.G)
    normals = [
        known.rows.in_G(form.weights)
        | {size + j: a for j, a in form.gradient.items() if j >= point.n}
        for form in forms
    ]
    found = expressed(λ, normals)
    if found is None:
        is_plain = all(len(normal) == 1 for normal in normals)
        raise (
            Refuted(_MISFIT) if is_plain or not is_rounded else Undecided("the witness is rounded")
        )
    weights = combination(found, [form.weights for form in forms])
    with suppress(Refuted):
        if is_signed:
            require_signs(point, dense(weights, len(point.rows)))
        return weights
    # Where rows of D are dependent, other weights may have the right signs.
    require(among(normals).free, _MISFIT)
    if point.blocks:
        raise Undecided("the rows of D are dependent, beside a cone")
    free = [normal for normal, row in zip(normals, point.rows) if row.kind == "equality"]
    signed = [normal for normal, row in zip(normals, point.rows) if row.kind != "equality"]
    _, rays = generators(kernel(free, size + point.size), signed)
    require(all(sign(dot(λ, ray)) <= 0 for ray, _ in rays), _MISFIT)
    return weights


def leads_to_solutions(known: Evidence, u: Vector) -> bool:
    """For affine data and convex rows, a second solution with the same F gives the segment to it.
    False proves nothing."""
    problem, point = known.problem, known.point
    if not (known.is_exact and problem.is_affine and all(map(point.is_convex, point.rows))):
        return False
    keys = [row.key for row in point.rows]
    for step in (fmpq(1, 2) ** k for k in (1, 4, 16, 64, 256)):
        x = [a + step * u.get(j, ZERO) for j, a in enumerate(point.x)]
        with suppress(Refuted, NotSmooth):
            other = Point(problem, x, order=1)
            if [row.key for row in other.rows] == keys:
                substituted(other, dict(enumerate(known.multipliers)))
                change = combination({0: ONE, 1: -ONE}, [problem.F_at(x), problem.F_at(point.x)])
                return not is_nonzero(change)
    return False
