"""The search for a certificate's short proofs. It is the writer's, so that the checker has none,
and it may use the audit's own methods."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from math import isqrt
from typing import Any

from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import ONE, Scalar, in_full, to_float
from verify.arithmetic.simplex import largest_support
from verify.arithmetic.sparse import Matrix, Vector, dense, scaled, support, transpose
from verify.arithmetic.symbolic import Symbolic
from verify.certificate import schema
from verify.certificate.chart import ConeTwin
from verify.certificate.checking import PRECISION
from verify.certificate.cones import CONES
from verify.certificate.critical import Critical, Form
from verify.certificate.evidence import Evidence
from verify.certificate.figures import in_cones
from verify.certificate.multipliers import solved
from verify.certificate.outcome import Refuted
from verify.certificate.statement import number
from verify.certificate.uniqueness import Nearby
from verify.convex.second_order import SecondOrder
from verify.convex.semidefinite import HALF_LINE, Semidefinite
from verify.errors import NotSmooth, Undecided

Proofs = dict[str, dict[str, str] | None]
# A cone, and the linear forms that must make up a point of it.
Memberships = list[tuple[ConeTwin, Matrix]]


def searched(certificate: Mapping[str, Any]) -> dict[str, Any]:
    """`proofs`, where one that is not needed or out of reach is None. If a cone has many
    multipliers, `cone_multipliers` is restated as the one that the proofs use."""
    proofs: Proofs = dict.fromkeys(schema.PROOFS)
    found: dict[str, Any] = {"proofs": proofs}
    if certificate["x_exact"] is None:
        return found
    statuses = {key: verdict["status"] for key, verdict in certificate["checks"].items()}
    with working_precision(PRECISION):
        # Each step may use the proofs of the earlier ones.
        known = Evidence(schema.read({**certificate, "proofs": {}})[0] | {"proofs": proofs})
        steps = [_qualification] if statuses["nondegeneracy"] != "holds" else []
        steps += [_solution] if statuses["solution"] == "holds" else []
        steps += [_lines] if certificate.get("undetermined") else []
        for step in steps:
            with suppress(Undecided, NotSmooth, OverflowError, Refuted):
                step(known, proofs)
        with suppress(Undecided, NotSmooth, OverflowError, Refuted):
            if certificate["cone_multipliers"] and not known.is_nondegenerate:
                stated, exact = certificate["cone_multipliers"], in_cones(known).items()
                found["cone_multipliers"] = {k: _rounded(s) for k, s in exact if k in stated}
    return found


def _rounded(value: Any) -> Any:
    return [*map(_rounded, value)] if isinstance(value, list) else to_float(value)


def _by_variable(known: Evidence, u: Vector) -> dict[str, str] | None:
    return in_full((name, u[j]) for j, name in enumerate(known.problem.variables) if j in u)


def _qualification(known: Evidence, proofs: Proofs) -> None:
    point, forms, checks = known.point, known.rows.all, known.certificate["checks"]
    if checks["robinson_cq"]["status"] != "holds":
        return
    held, weak = (
        [f for f, r in zip(forms, point.rows) if r.kind == kind]
        for kind in ("equality", "inequality")
    )
    cones = [(cone, [forms[k] for k in rows]) for cone, rows, _ in point.blocks]
    proofs["feasible_direction"] = _by_variable(known, _direction(point.size, held, weak, cones))


def _solution(known: Evidence, proofs: Proofs) -> None:
    rows = known.point.rows
    try:
        ν, is_unique = solved(known.point, range(len(rows)), {}), True
    except Undecided:
        ν, is_unique = _multipliers(known), False
    # Substituting transcendental multipliers asks for zeros that may have no proof. Where they are
    # unique, the checker solves for them instead.
    if not (is_unique and any(isinstance(value, Symbolic) for value in ν)):
        stated = support(dict(enumerate(ν)))
        proofs["row_multipliers"] = in_full((rows[k].key, value) for k, value in stated.items())
    critical = Critical(known.rows, ν)
    try:
        critical.require_largest_support(None)
    except Undecided:
        weak = [form for form in critical.weak if form.outward is None]
        cones = [(vertex.cone, vertex.forms) for vertex in critical.vertices]
        u = _direction(known.point.size, critical.held, weak, cones)
        proofs["critical_direction"] = _by_variable(known, u)


def _lines(known: Evidence, proofs: Proofs) -> None:
    critical, size = known.critical, known.point.size
    if not critical.weak:
        return
    equations = Nearby(known).equations
    held = [Form("", "", {}, row) for row in equations]
    u = _direction(size, held, critical.weak, [])
    resting = [k for k in range(len(critical.weak)) if size + k not in u]
    vectors = [*(critical.weak[k].gradient for k in resting), *equations]
    y = _deepest(transpose(vectors, size), range(len(resting)), [], len(vectors)) if resting else {}
    proofs["moving_direction"] = in_full((str(j), a) for j, a in u.items() if j < size)
    proofs["resting_weights"] = in_full((str(k), y[i]) for i, k in enumerate(resting))


def _multipliers(known: Evidence) -> list[Scalar]:
    """The rows' multipliers of largest support that amount to the stated ones."""
    point, stated = known.point, known.certificate["multipliers_exact"]
    rows, scale = point.rows, len(point.rows)
    equations = transpose([*(row.g.gradient for row in rows), point.F], point.size)
    signed = {scale, *(k for k, row in enumerate(rows) if row.kind in ("inequality", "bend"))}
    if stated is not None:
        named = known.problem.named
        λ = {
            k: -number(stated.get(name, "0"))
            for k, name in enumerate(known.problem.components[:named])
        }
        if all(row.key == row.part for row in rows) and named == known.problem.boxed:
            return [-λ[k] * a for row in rows for k, a in row.normal.items()]
        equations += transpose([*(row.normal for row in rows), support(λ)], len(known.problem.G))[
            :named
        ]
    duals = [
        (cone, [{k: a} for k, a in zip(block, cone.primal([ONE] * len(block)))])
        for cone, block, _ in point.blocks
    ]
    found = _deepest(equations, signed, duals, scale + 1)
    if scale not in found:
        raise Undecided("no multipliers were found")
    return dense(scaled(found, ONE / found[scale]), scale)


def _direction(
    size: int, held: Sequence[Form], weak: Sequence[Form], cones: Sequence[Any]
) -> Vector:
    """A direction that is zero on the held forms, and as far inside the others as it can be."""
    if not (weak or cones):
        return {}
    equations = [form.gradient for form in held]
    equations += [form.gradient | {size + k: ONE} for k, form in enumerate(weak)]
    members = [(cone, [scaled(form.gradient, -ONE) for form in forms]) for cone, forms in cones]
    return _deepest(equations, range(size, size + len(weak)), members, size + len(weak))


def _deepest(equations: Matrix, signed: Collection[int], cones: Memberships, width: int) -> Vector:
    """A solution that is as deep in the cones, and positive in as many signed columns, as any."""
    if not cones:
        return support(largest_support(equations, signed))
    from verify.convex.facial import Membership, deepest

    members: list[Membership] = [(HALF_LINE, [{j: ONE}]) for j in signed]
    for twin, forms in cones:
        size = len(forms)
        cone = Semidefinite(isqrt(2 * size)) if twin is CONES["psd"] else SecondOrder(size)
        members.append((cone, forms))
    return support(deepest(equations, members, width).point)
