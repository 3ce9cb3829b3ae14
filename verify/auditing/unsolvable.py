"""The verdict on a model that has no solution anywhere: it is infeasible, or unbounded."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from verify.auditing.ledger import Entry, Ledger, Open, Place
from verify.auditing.result import CHECKS, Bound, Details
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.kernel.points.point import PRECISION
from verify.kernel.regularity.verdict import Verdict, normalised
from verify.kernel.statement import Evidence, Statement
from verify.kernel.unsolvable import Conflict, Weights, by_name, constraints_of, ray, together
from verify.linear.sparse import Vector
from verify.model.lifting import Forms, smooth_part, standard_form
from verify.model.problem import Problem
from verify.model.system import System
from verify.reductions.result import Reduced
from verify.scalars.number import Scalar, text, to_float
from verify.scalars.precision import working_precision
from verify.search.located import Located

if TYPE_CHECKING:
    from verify.diagnosis.conic_proofs import Weighted

# Relative margins: one that rounded data cannot explain, and one that a solver would notice.
_CLEAR, _NOTICEABLE = 1e-5, 1e-10
# With more entries than this, looking for a proof could cost more than solving does.
_MAX_BEFORE_SOLVING = 50_000
# With cones, each costs a solve.
_MAX_SHORTFALLS = 50


def before_solving(problem: Problem) -> list[Entry] | None:
    """The entries that prove a model clearly infeasible or unbounded, or else None. They spare
    the solver a hopeless run."""
    entries = sum(len(body.linear) for _, body in problem.components())
    entries += sum(map(len, problem.objective.Q.values())) if problem.objective else 0
    proof = _proof(problem, _CLEAR) if entries <= _MAX_BEFORE_SOLVING else None
    return proof and [*without_solution(), *proof]


def after_failing(problem: Problem, located: Located) -> Iterator[Entry]:
    """What follows a search that ended without a solution. The ledger does not give up a proof
    about the given point for numerical evidence."""
    if found := _proof(problem, _NOTICEABLE) or _conic_proof(problem):
        has_no_iterate = located.solver and not (located.point or located.residuals)
        found += [Place()] if has_no_iterate else []
    elif found := _escape(problem, located) or _locally(problem, located.origin):
        found = found[1:] if located.point else found
    if found:
        yield found if located.point else [*found, *without_solution()]


def why_no_solution(reduced: Reduced, located: Located) -> tuple[str, Evidence] | None:
    """For prices and derivatives: the reason, if the search ended without a point because the
    model has no solution."""
    entries = () if located.point else after_failing(reduced.problem, located)
    if not (verdict := Ledger(entries).statements.get("solution")):
        return None
    evidence = (verdict if reduced.is_exact else verdict.weakened()).evidence
    return f"{verdict.value.reason} An audit says what to change.", evidence


def without_solution() -> list[Entry]:
    return [Open(key, "not_applicable", "There is no solution to check.") for key in CHECKS[1:]]


def _escape(problem: Problem, located: Located) -> list[Entry] | None:
    if not (found := located.escape):
        return None
    reason = f"No point on this path is optimal: {found.clause(problem.sense)}."
    direction = {name: f"{move:.6g}" for name, move in found.direction.items()}
    return [
        Statement("solution", Verdict(False, reason, {"kind": "descent", "direction": direction})),
        Statement("unattained", [*direction]),
        Details(limit=problem.sense * found.limit + 0.0),
    ]


def _locally(problem: Problem, x: Sequence[Scalar]) -> list[Entry] | None:
    import numpy as np

    from verify.diagnosis.impossible import conflict_given_fixed
    from verify.diagnosis.local_conflict import local_conflict

    if problem.ramps:
        return None
    system = smooth_part(problem.on_branch(()))
    found: tuple[Mapping[int, Scalar], Scalar] | None = None
    with suppress(NotSmooth, Undecided, InputError):
        found = conflict_given_fixed(system, x, _CLEAR)
    why = "With the fixed variables at their values, they are linear and contradict each other."
    if not found:
        if not (found := local_conflict(system, np.array([*map(to_float, x)]))):
            return None
        why = "There may be a feasible point elsewhere."
    weights, excess = found
    largest = max(abs(to_float(w)) for w in weights.values())
    weighted = by_name(problem, system, {i: to_float(w) / largest for i, w in weights.items()})
    reason = f"No point near this one satisfies {together(weighted)}. {why}"
    coefficients = {name: text(weight) for name, weight in weighted.items()}
    moves = {
        name: to_float(excess) / largest / abs(to_float(w)) for name, w in weighted.items() if w
    }
    return [
        Statement(
            "solution", Verdict(False, reason, {"kind": "conflict", "coefficients": coefficients})
        ),
        Statement("conflict", coefficients),
        Statement("shortfall", moves),
        Details(bounds=_bounds(problem, weighted)),
    ]


def _proof(problem: Problem, margin: float) -> list[Entry] | None:
    from verify.diagnosis.impossible import affine_conflict, affine_ray

    with working_precision(PRECISION), suppress(NotSmooth, Undecided):
        system = constraints_of(problem, with_cones=False)
        if weights := affine_conflict(system, margin):
            return _infeasible(Conflict(problem, Weights(normalised(weights, len(system.rows)))))
        may_have_ray = system.is_affine and not problem.pairs
        if may_have_ray and (found := affine_ray(standard_form(problem), margin)):
            return _unbounded(problem, *found)
    return None


def _conic_proof(problem: Problem) -> list[Entry] | None:
    if problem.pairs:
        return None
    with working_precision(PRECISION), suppress(NotSmooth, Undecided):
        system = Forms(problem).whole
        if not system.is_local and system.size == system.n:
            return None
        from verify.diagnosis.conic_proofs import conic_conflict, conic_ray

        if members := conic_conflict(constraints := constraints_of(problem, with_cones=True)):
            return _infeasible_cones(problem, constraints, members)
        if found := conic_ray(system):
            return _unbounded(problem, *found)
    return None


def _infeasible_cones(problem: Problem, system: System, members: "list[Weighted]") -> list[Entry]:
    from verify.diagnosis.conic_proofs import shortfall, weights_of

    conflict = Conflict(problem, weights_of(members, system))
    named = [k for k, each in enumerate(members) if each.member.name in conflict.coefficients]
    moves = {
        members[k].member.name: shortfall(members, k, system.size) for k in named[:_MAX_SHORTFALLS]
    }
    return [*_infeasible(conflict), Statement("shortfall", {k: a for k, a in moves.items() if a})]


def _infeasible(conflict: Conflict) -> list[Entry]:
    rows, blocks = conflict.weights
    # The rows of an affine conflict are known from its coefficients.
    weights = (
        None
        if blocks is None
        else {
            "rows": {str(i): text(weight) for i, weight in rows.items()},
            "blocks": {str(k): [*map(text, entries)] for k, entries in blocks.items()},
        }
    )
    bounds = _bounds(conflict.problem, conflict.coefficients)
    details = Details(bounds=bounds, is_irreducible=conflict.is_irreducible, weights=weights)
    return [*conflict.statements(), details]


def _unbounded(problem: Problem, x: Sequence[Scalar], u: Vector) -> list[Entry]:
    u = normalised(u, len(x))
    further = {str(j): text(value) for j, value in u.items() if j >= len(x)}
    return [ray(problem, x, u), Details(ray=further or None)]


def _bounds(problem: Problem, weights: dict[str, Scalar]) -> dict[str, Bound]:
    bounds = {}
    for row in (row for row in problem.constraints if row.name in weights):
        must_rise = to_float(weights[row.name]) > 0
        if bound := row.upper if must_rise else row.lower:
            bounds[row.name] = Bound(to_float(constant_value(bound)), must_rise, row.is_equality)
    return bounds
