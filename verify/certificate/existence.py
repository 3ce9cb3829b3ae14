"""A proof that a box near the stated centre holds a solution.

If every matrix in the Jacobian of H over the box c ± r has singular values of at least σ, and
‖H(c)‖ < σr, then z ↦ c − M(z)⁻¹H(c), with M(z) the mean Jacobian from c to z, maps the box into
itself. By Brouwer's theorem H has a zero there. The box is flat in a variable at its bound, since
the map keeps that value.

A singular H is first reduced: some unknowns are pinned, and as many equations are dropped, each of
which is identically a combination of the others.
"""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb, fmpq

from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, midpoint
from verify.arithmetic.sparse import Matrix, Vector, scaled, transpose
from verify.certificate.formal import atom, constant, formally, signature
from verify.certificate.inertia import Factors, bordered, halves
from verify.certificate.linear import among, identity
from verify.certificate.multipliers import require_signs
from verify.certificate.outcome import Refuted, require
from verify.certificate.point import Point
from verify.certificate.refinement import Equations, length
from verify.certificate.statement import Statement
from verify.errors import NotSmooth, Undecided

# The working precision and the box's radius. A small problem gets a second, finer try.
_TRIES, _SMALL = ((640, 1e-30), (2560, 1e-120)), 100
_MAX_RELEASES, _MAX_MIXED, _SIMPLE = 3, 500, 10**9


class Enclosure(NamedTuple):
    """`signatures` have the relations of the rows' gradients, and `lines` are exact null directions
    of A on the kernel of all of them. A regular H has `positive` positive eigenvalues."""

    point: Point
    multipliers: list[Scalar]
    error: arb
    signatures: list[Vector] | None
    lines: Matrix
    positive: int | None


def enclose(problem: Statement, centre: Sequence[Scalar], radius: float, λ: Vector) -> Enclosure:
    """A solution within `radius` of the centre, relatively. λ is a guess at its multipliers."""
    doubts = []
    for precision, r in _TRIES[: 2 if len(centre) <= _SMALL else 1]:
        try:
            with working_precision(precision):
                return _enclose(problem, centre, radius, λ, arb(r))
        except (Undecided, NotSmooth) as doubt:
            doubts.append(doubt)
    raise Undecided(str(doubts[0]))


def _enclose(
    problem: Statement, centre: Sequence[Scalar], radius: float, λ: Vector, r: arb
) -> Enclosure:
    released: set[str] = set()
    for _ in range(_MAX_RELEASES):
        H = Equations(problem, centre, radius, released)
        z = H.refined(H.start(centre, λ), r.min(radius) / 1000)
        rows = zip(H.first.rows, z[H.size :])
        if not (wrong := {row.key for row, ν in rows if row.kind == "inequality" and ν < -r}):
            break
        released |= wrong
    doubt = Undecided("the active set is not clear")
    for pins in _pins(H, z, r):
        try:
            found = _proved(H, z, r, pins)
            _require_near(found, centre, radius)
        except Undecided as error:
            doubt = error
        else:
            return found
    raise doubt


def _require_near(found: Enclosure, centre: Sequence[Scalar], radius: float) -> None:
    for c, x in zip(map(ball, centre), found.point.x):
        gap = abs((x.mid() if isinstance(x, arb) else ball(x)) - c)
        if not gap + found.error <= (allowed := radius * (1 + abs(c))):
            is_wrong = found.positive is not None and gap - found.error > allowed
            require(not is_wrong, "the solution is further from the centre than the radius")
            raise Undecided("the solution that was found is not within the radius")


def _pins(H: Equations, z: Sequence[Scalar], r: arb) -> Iterator[Vector | None]:
    """Exact values for some unknowns, ever more of them. None is for a regular H."""
    zeros = {
        k: ZERO
        for k, row in enumerate(H.first.rows, H.size)
        if row.kind in ("inequality", "bend") and abs(z[k]) < r
    }
    if not zeros:
        yield None
    if H.problem.cones:
        return
    yield (
        zeros := zeros | {j: H.at_bounds[j] for j, i in H.bound_rows.items() if H.size + i in zeros}
    )
    simple = {}
    for k in (k for k in range(len(z)) if k not in H.at_bounds and k not in zeros):
        near = Fraction(*map(int, ((q := midpoint(z[k])).p, q.q))).limit_denominator(_SIMPLE)
        if abs(z[k] - (value := fmpq(near.numerator, near.denominator))) < r:
            simple[k] = value
    for chosen in ({k: a for k, a in simple.items() if k < H.size}, simple) if simple else ():
        yield zeros | chosen


def _proved(H: Equations, z: Sequence[Scalar], r: arb, pins: Vector | None) -> Enclosure:
    exact = H.at_bounds | (pins or {})
    centre = [exact.get(k, value) for k, value in enumerate(z)]
    box = [exact[k] if k in exact else value + arb(0, r) for k, value in enumerate(z)]
    dropped, signatures, lines = set[int](), None, Matrix()
    pinned = set(pins or ())
    if pins is not None:
        dropped, loose, signatures, lines = _identities(H, box, exact, pinned)
        if len(dropped) != len(pinned | loose) or not dropped:
            raise Undecided("the active set is not clear" if pinned else _SINGULAR)
        pinned |= loose
    equations = [k for k in range(len(z)) if k not in dropped]
    unknowns = {k: i for i, k in enumerate(k for k in range(len(z)) if k not in pinned)}
    point, _ = H.at(box, 2, H.pattern.confirm)
    whole, values = H.jacobian(point, box), H.at(centre, 1)[1]
    K = [{unknowns[j]: a for j, a in whole[k].items() if j in unknowns} for k in equations]
    factors = [*map(Factors, halves(K, H.is_symmetric and pinned == dropped))]
    error = sum(length([values[k] for k in equations]) / each.margin for each in factors)
    if not (sum(each.positive for each in factors) >= len(K) and error < r):
        raise Undecided(_SINGULAR)
    ν = box[H.size :]
    if any(row.kind == "bend" and value is not ZERO for row, value in zip(point.rows, ν)):
        raise Undecided("a term may be on a kink of its curvature")
    try:
        require_signs(point, ν)
    except Refuted as wrong:
        raise Undecided(f"at the solution that was found, {wrong}") from None
    if pins is None:
        return Enclosure(point, ν, error, identity(len(ν)), [], factors[0].positive)
    return Enclosure(point, ν, error, _if_complete(point, signatures), lines, None)


_SINGULAR = "the equations are singular or nearly so, and no identity explains it"


def formulas(box: Sequence[Scalar], exact: Collection[int]) -> list[Scalar]:
    return [constant(v) if k in exact else atom(("unknown", k), v) for k, v in enumerate(box)]


def _identities(
    H: Equations, box: Sequence[Scalar], exact: Collection[int], pinned: Collection[int]
) -> tuple[set[int], set[int], list[Vector], Matrix]:
    """The equations that the others imply, the unknowns that the rest leave free, the signatures of
    the rows, and the lines."""
    with formally():
        point, values = H.at(z := formulas(box, exact), 2)
        equations = [signature({0: value}) for value in values]
        columns = [*map(signature, transpose(H.jacobian(point, z), len(z)))]
        signatures = [signature(row.g.gradient) for row in point.rows]
    for j, i in H.bound_rows.items():
        if j not in pinned:
            equations[H.size + i] = {-1 - j: ONE}
    if len(z) > _MAX_MIXED:
        # Relating the balance to the rows would solve the whole system in fractions.
        for vectors in (equations, columns):
            vectors[:] = [
                {2 * j + (k < H.size): a for j, a in v.items()} for k, v in enumerate(vectors)
            ]
    dropped = set(among(equations, pinned).free)
    loose = among([{} if k in pinned else column for k, column in enumerate(columns)], dropped).free
    null = [{j: a for j, a in v.items() if j < H.size} for v in among(columns).kernel]
    return dropped, set(loose), signatures, [null[k] for k in among(null).columns]


def _if_complete(point: Point, signatures: list[Vector] | None) -> list[Vector] | None:
    """The signatures, if the gradients have no further relations."""
    J = [point.rows[k].g.gradient for k in among(signatures or []).columns]
    minus = [scaled(row, -ONE) for row in identity(point.size)]
    return signatures if Factors(bordered(minus, J)).positive >= len(J) else None
