"""The verdict on a model that has no solution anywhere: it is infeasible, or unbounded."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import ZERO, Scalar, sign, text, to_float
from verify.arithmetic.sparse import Vector
from verify.auditing.result import Bound, Check
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.locate.point import PRECISION, Located
from verify.model.lifting import Forms, smooth_part, standard_form
from verify.model.problem import Problem
from verify.model.system import Evaluation, Role, System
from verify.regularity.checks import DEFINITIONS
from verify.regularity.verdict import Witness, along, named, normalised
from verify.wording import grouped

if TYPE_CHECKING:
    from verify.diagnosis.conic_proofs import Weighted

Update = dict[str, Any]
# Relative margins: one that rounded data cannot explain, and one that a solver would notice.
_CLEAR, _NOTICEABLE = 1e-5, 1e-10
# With more entries than this, looking for a proof could cost more than solving does.
_MAX_BEFORE_SOLVING = 50_000
# With cones, each costs a solve.
_MAX_SHORTFALLS = 50


class _Refutation(NamedTuple):
    """The verdict on `solution`, and the figures that go with it."""

    check: Check
    figures: Update


def before_solving(problem: Problem, exempt: dict[str, Check]) -> Update | None:
    """A clear proof spares the solver a hopeless run."""
    entries = sum(len(body.linear) for _, body in problem.components())
    entries += sum(map(len, problem.objective.Q.values())) if problem.objective else 0
    proof = _proof(problem, _CLEAR) if entries <= _MAX_BEFORE_SOLVING else None
    return _failing(proof, exempt) if proof else None


def after_failing(problem: Problem, located: Located, exempt: dict[str, Check]) -> Iterator[Update]:
    """What follows a search that ended without a solution."""
    if proof := _proof(problem, _NOTICEABLE) or _conic_proof(problem):
        has_no_iterate = located.solver and not (located.point or located.residuals)
        yield _failing(proof, None if located.point else exempt) | (
            {"x": None} if has_no_iterate else {}
        )
    elif evidence := _escape(problem, located) or _locally(problem, located.origin):
        # A proof about the given point is not given up for numerical evidence.
        yield _failing(evidence, exempt) | ({"checks": {}} if located.point else {})


def _escape(problem: Problem, located: Located) -> _Refutation | None:
    if not (found := located.escape):
        return None
    reason = f"No point is optimal: {found.clause(problem.sense)}."
    direction = {name: f"{move:.6g}" for name, move in found.direction.items()}
    check = Check("fails", reason, "numerical", {"kind": "descent", "direction": direction})
    details = {"limit": problem.sense * found.limit + 0.0}
    labels = {"unattained": "numerical"}
    return _Refutation(check, {"unattained": [*direction], "evidence": labels, "details": details})


def _locally(problem: Problem, x: Sequence[Scalar]) -> _Refutation | None:
    import numpy as np

    from verify.diagnosis.impossible import conflict_given_fixed
    from verify.diagnosis.local_conflict import local_conflict

    if problem.ramps:
        return None
    system, found = smooth_part(problem.on_branch(())), None
    with suppress(NotSmooth, Undecided, InputError):
        found = conflict_given_fixed(system, x, _CLEAR)
    why = "With the fixed variables at their values, they are linear and contradict each other."
    if not found:
        if not (found := local_conflict(system, np.array([*map(to_float, x)]))):
            return None
        why = "There may be a feasible point elsewhere."
    weights, excess = found
    largest = max(abs(to_float(w)) for w in weights.values())
    coefficients = _by_name(problem, system, {i: to_float(w) / largest for i, w in weights.items()})
    reason = f"No point near this one satisfies {_together(coefficients)}. {why}"
    return _conflict(problem, reason, "numerical", coefficients, to_float(excess) / largest)


def _proof(problem: Problem, margin: float) -> _Refutation | None:
    from verify.diagnosis.impossible import affine_conflict, ray

    with working_precision(PRECISION), suppress(NotSmooth, Undecided):
        # A conflict of the relaxed pairs is one of the problem, but a ray of theirs is not.
        system = smooth_part(problem.on_branch(()))
        if weights := affine_conflict(system, margin):
            weights = normalised(weights, len(system.rows))
            rows = System(
                system.names, system.size, None, {}, [system.rows[i] for i in weights], ()
            )
            origin = Evaluation(rows, [ZERO] * system.size, 0)
            excess = sum((w * origin.g(k) for k, w in enumerate(weights.values())), ZERO)
            return _infeasible(problem, _by_name(problem, system, weights), excess)
        if (
            system.is_affine
            and not problem.pairs
            and (found := ray(standard_form(problem), margin))
        ):
            return _unbounded(problem, *found)
    return None


def _conic_proof(problem: Problem) -> _Refutation | None:
    if problem.pairs:
        return None
    with working_precision(PRECISION), suppress(NotSmooth, Undecided):
        system = Forms(problem).whole
        if not system.is_local and system.size == system.n:
            return None
        from verify.diagnosis.conic_proofs import conic_conflict, conic_ray

        constraints = Forms(problem, has_terms=False).whole
        if conflict := conic_conflict(constraints):
            return _infeasible_cones(problem, constraints, *conflict)
        if found := conic_ray(system):
            return _unbounded(problem, *found)
    return None


def _infeasible_cones(
    problem: Problem, system: System, members: "list[Weighted]", excess: Scalar
) -> _Refutation:
    from verify.diagnosis.conic_proofs import shortfall

    top = max((abs(each.trace) for each in members), key=to_float)
    matrices, scalars = (
        {each.name for each in rows} for rows in (problem.cones, problem.constraints)
    )
    coefficients, cones, moves = {}, {}, dict[str, float]()
    for k, (member, trace, entries) in enumerate(members):
        if member.name in matrices:
            coefficients[member.name] = -trace / top
            cones[member.name] = [text(entry / top) for entry in entries]
        elif member.row is not None and system.rows[member.row].role == Role.CONSTRAINT:
            coefficients |= _by_name(problem, system, {member.row: trace / top})
        elif member.row is None and member.name in scalars:
            coefficients[member.name] = trace / top
        else:
            continue  # it only defines the value of a term inside a constraint
        if len(moves) < _MAX_SHORTFALLS and (move := shortfall(members, k, system.size)):
            moves[member.name] = move
    check, figures = _infeasible(problem, coefficients, excess / top)
    figures["details"]["is_irreducible"] = False
    figures["shortfall"], figures["evidence"]["shortfall"] = moves, "numerical"
    witness = (check.witness or {}) | ({"cones": cones} if cones else {})
    return _Refutation(replace(check, witness=witness), figures)


def _subject(problem: Problem) -> str:
    return "With its discrete choices held, the model" if problem.is_held else "The model"


def _infeasible(problem: Problem, coefficients: dict[str, Scalar], excess: Scalar) -> _Refutation:
    reason = f"{_subject(problem)} is infeasible: no point satisfies {_together(coefficients)}."
    return _conflict(problem, reason, "exact", coefficients, to_float(excess))


def _unbounded(problem: Problem, x: Sequence[Scalar], direction: Vector) -> _Refutation:
    names = problem.variables
    u = normalised(direction, len(names))
    reason = (
        f"{_subject(problem)} is unbounded: the objective improves forever along {along(u, names)}."
        if problem.objective
        else f"No point is a solution: F pushes along {along(u, names)} everywhere, and no "
        "constraint blocks that."
    )
    witness: Witness = {
        "kind": "ray",
        "direction": named(u, names),
        "point": dict(zip(names, map(text, x))),
    }
    return _Refutation(Check("fails", reason, "exact", witness), {})


def _conflict(
    problem: Problem, reason: str, evidence: str, weighted: dict[str, Scalar], excess: float
) -> _Refutation:
    """The weighted members exceed their bounds by `excess` at every point."""
    weights = {name: to_float(weight) for name, weight in weighted.items()}
    coefficients = {name: text(weight) for name, weight in weighted.items()}
    bounds = {}
    for row in (row for row in problem.constraints if row.name in weights):
        if bound := row.upper if weights[row.name] > 0 else row.lower:
            bounds[row.name] = Bound(
                to_float(constant_value(bound)), weights[row.name] > 0, row.is_equality
            )
    figures = {
        "conflict": coefficients,
        "shortfall": {name: excess / abs(w) for name, w in weights.items() if w},
        "evidence": {"conflict": evidence, "shortfall": evidence},
        "details": {"bounds": bounds, "is_irreducible": evidence == "exact"},
    }
    witness = {"kind": "conflict", "coefficients": coefficients}
    return _Refutation(Check("fails", reason, evidence, witness), figures)


def _failing(found: _Refutation, exempt: dict[str, Check] | None) -> Update:
    """Without `exempt`, the other checks stay as they are."""
    rest = dict.fromkeys(DEFINITIONS, Check("not_applicable", "There is no solution to check."))
    checks = ({} if exempt is None else rest | exempt) | {"solution": found.check}
    return {"checks": checks, **found.figures}


def _by_name(problem: Problem, system: System, weights: Vector) -> dict[str, Scalar]:
    """Positive for an upper bound and negative for a lower one. The rows of D are upper bounds."""
    coefficients = {}
    for i, weight in sorted(weights.items()):
        row = system.rows[i]
        sides = (sign(side) for k, side in row.normal.items() if k < len(problem.constraints))
        coefficients[row.name] = weight * next(sides, 1)
    return coefficients


def _together(names: dict[str, Scalar]) -> str:
    return grouped(names, 6) + " together" * (len(names) > 1)
