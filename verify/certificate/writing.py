"""Write a certificate. The search for its short proofs is here, so that the checker has none."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any

from flint import arb_mat, ctx

from verify.arithmetic.scalars import ONE, ZERO, ball, in_full
from verify.arithmetic.simplex import largest_support
from verify.arithmetic.sparse import Vector, dot, support, transpose
from verify.arithmetic.symbolic import Symbolic
from verify.auditing.result import Result
from verify.certificate import schema
from verify.certificate.checking import PRECISION
from verify.certificate.evidence import unique_multipliers
from verify.certificate.existence import RADIUS
from verify.certificate.linear import in_balls
from verify.certificate.outcome import Refuted
from verify.certificate.point import Point, Row, around
from verify.certificate.statement import Statement, number
from verify.certificate.transcript import transcribe
from verify.errors import InputError, NotSmooth, Undecided
from verify.formats.loading import as_problem
from verify.model.problem import Problem
from verify.parallel.deadline import Stopped, once_within

Proofs = dict[str, dict[str, str] | None]


def certify(problem: Any, result: Result, *, time_limit: float | None = None) -> dict[str, Any]:
    """The certificate of an audit of this problem, ready for `json.dump` or `verify.check`.

    Its `proofs` are left out if finding them takes more than `time_limit` seconds.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected the result of an audit, not a {type(result).__name__}")
    model = as_problem(problem)
    if result.x is None:
        raise InputError("there is nothing to certify, since no point was audited")
    if tuple(result.x) != model.variables or result.form != model.form:
        raise InputError("the result is not of this problem: its variables or its form differ")
    return certificate_of(model, result.to_dict(), result.details.centre, time_limit)


def certificate_of(
    problem: Problem,
    result: Mapping[str, Any],
    centre: Mapping[str, str] | None,
    time_limit: float | None = None,
) -> dict[str, Any]:
    """`result` is the audit's JSON, and `centre` the middle of an enclosed solution's box."""
    stated = {**result, "centre": centre}
    certificate = {"kind": schema.KIND, "format": schema.FORMAT, "problem": transcribe(problem)}
    certificate |= {key: deepcopy(stated[key]) for key in (*schema.FIGURES, "required", "checks")}
    try:
        proofs = once_within(time_limit, lambda: proofs_for(certificate))
    except Stopped:
        proofs = dict.fromkeys(schema.PROOFS)
    if proofs["row_multipliers"] is None:
        certificate["multipliers_exact"] = None  # their text could not be compared either
    return certificate | {"proofs": proofs}


def proofs_for(certificate: Mapping[str, Any]) -> Proofs:
    """A proof that is left out or out of reach is None. One that is not needed is empty."""
    proofs: Proofs = dict.fromkeys(schema.PROOFS)
    exact, centre = certificate["x_exact"], certificate["centre"]
    if not (exact or centre):
        return proofs
    with ctx.workprec(PRECISION), suppress(Undecided, NotSmooth, OverflowError, Refuted):
        problem = Statement(certificate["problem"])
        x = [number((exact or centre)[name]) for name in problem.variables]
        if exact:
            _add_exact_proofs(proofs, Point(problem, x), certificate)
        else:
            proofs["row_multipliers"] = _rounded_multipliers(problem, x)
    return proofs


def _add_exact_proofs(proofs: Proofs, point: Point, certificate: Mapping[str, Any]) -> None:
    statuses = {key: verdict["status"] for key, verdict in certificate["checks"].items()}
    rows = point.rows
    needs_direction = statuses["robinson_cq"] == "holds" != statuses["nondegeneracy"]
    equalities = [row.is_equality for row in rows]
    proofs["feasible_direction"] = _interior(point, equalities) if needs_direction else {}
    if statuses["solution"] == "fails":
        proofs["row_multipliers"], proofs["critical_direction"] = {}, {}
        return
    solved = unique_multipliers(point)
    if solved is None:
        ν = _multipliers(point, certificate["multipliers_exact"])
    else:
        ν = support(dict(enumerate(solved)))
    # Substituting transcendental multipliers asks for zeros that may have no proof. Where they are
    # unique, the checker solves for them instead.
    if solved is None or not any(isinstance(value, Symbolic) for value in ν.values()):
        proofs["row_multipliers"] = in_full((rows[k].name, ν[k]) for k in sorted(ν))
    held = [row.is_equality or k in ν for k, row in enumerate(rows)]
    proofs["critical_direction"] = _interior(point, held)


def _multipliers(point: Point, stated: Mapping[str, str] | None) -> Vector:
    """The rows' multipliers of largest support that amount to the stated ones."""
    rows, scale = point.rows, len(point.rows)
    equations = transpose([*(row.g.gradient for row in rows), point.F], point.size)
    if stated is not None:
        λ = {k: -number(stated[name]) for k, name in enumerate(point.problem.components)}
        equations += transpose([*(row.normal for row in rows), λ], len(λ))
    signed = {scale, *(k for k, row in enumerate(rows) if not row.is_equality)}
    found = support(largest_support(equations, signed))
    size = found.pop(scale, None)
    return {} if size is None else {k: value / size for k, value in found.items()}


def _interior(point: Point, held: Sequence[bool]) -> dict[str, str] | None:
    """A direction that is zero on the held rows, and negative on all others that it can be."""
    slacks = {k: point.size + k for k, is_held in enumerate(held) if not is_held}
    if not slacks:
        return {}
    equations = [
        row.g.gradient | ({slacks[k]: ONE} if k in slacks else {})
        for k, row in enumerate(point.rows)
    ]
    u = support(largest_support(equations, set(slacks.values())))
    return in_full((name, u[j]) for j, name in enumerate(point.problem.variables) if j in u)


def _rounded_multipliers(problem: Statement, centre: list[Any]) -> dict[str, str] | None:
    """By least squares at the centre. None unless the active set is clear."""
    box = Point(problem, [around(value, RADIUS) for value in centre])
    core = Point(problem, [around(value, 1e-95) for value in centre])
    rows: list[Row] = [row for row in core.rows if row.name not in core.norms]
    if [row.name for row in box.rows] != [row.name for row in core.rows]:
        return None
    if not rows:
        return {}
    J = [row.g.gradient for row in rows]
    gram = in_balls([{k: dot(a, b) for k, b in enumerate(J)} for a in J])
    ν = gram.solve(arb_mat([[ball(ZERO - dot(a, core.F))] for a in J]), nonstop=True).entries()
    if not all(v.is_finite() and (row.is_equality or v > 2 * RADIUS) for row, v in zip(rows, ν)):
        return None
    return {row.name: v.mid().str(100, radius=False) for row, v in zip(rows, ν)}
