"""The verdict on a model that has no solution anywhere: it is infeasible, or unbounded."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import Scalar, sign, text, to_float
from verify.arithmetic.sparse import Vector
from verify.auditing.result import Check
from verify.errors import InputError, NotSmooth, Undecided
from verify.locate.point import PRECISION, Located
from verify.model.lifting import smooth_part, standard_form
from verify.model.problem import Problem
from verify.model.system import System
from verify.regularity.checks import DEFINITIONS
from verify.regularity.verdict import Witness, along, listing, named, normalised

Update = dict[str, Any]
# Relative margins: one that rounded data cannot explain, and one that a solver would notice.
_CLEAR, _NOTICEABLE = 1e-5, 1e-10
# With more entries than this, looking for a proof could cost more than solving does.
_MAX_BEFORE_SOLVING = 50_000


def before_solving(problem: Problem, exempt: dict[str, Check]) -> Update | None:
    """A clear proof spares the solver a hopeless run."""
    entries = sum(len(body.linear) for _, body in problem.components())
    entries += sum(map(len, problem.objective.Q.values())) if problem.objective else 0
    proof = _proof(problem, _CLEAR) if entries <= _MAX_BEFORE_SOLVING else None
    return _failing(proof, exempt) if proof else None


def after_failing(problem: Problem, located: Located, exempt: dict[str, Check]) -> Iterator[Update]:
    """What follows a search that ended without a solution."""
    if proof := _proof(problem, _NOTICEABLE):
        yield _failing(proof, None if located.point else exempt)
    elif evidence := _locally(problem, located.origin):
        # A proof about the given point is not given up for numerical evidence.
        yield _failing(evidence, exempt) | ({"checks": {}} if located.point else {})


def _locally(problem: Problem, x: Sequence[Scalar]) -> Check | None:
    import numpy as np

    from verify.diagnosis.impossible import conflict_given_fixed
    from verify.diagnosis.local_conflict import local_conflict

    system, weights = smooth_part(problem), None
    with suppress(NotSmooth, Undecided, InputError):
        weights = conflict_given_fixed(system, x, _CLEAR)
    why = "With the fixed variables at their values, they are linear and contradict each other."
    if not weights:
        if not (weights := local_conflict(system, np.array([*map(to_float, x)]))):
            return None
        why = (
            f"The least violation that was found is {max(map(abs, weights.values())):.3g}. "
            "There may be a feasible point elsewhere."
        )
    largest = max(abs(to_float(w)) for w in weights.values())
    coefficients = _by_name(problem, system, {i: to_float(w) / largest for i, w in weights.items()})
    reason = f"No point near this one satisfies {_together(coefficients)}. {why}"
    return Check("fails", reason, "numerical", {"kind": "conflict", "coefficients": coefficients})


def _proof(problem: Problem, margin: float) -> Check | None:
    from verify.diagnosis.impossible import affine_conflict, ray

    model = "With its discrete choices held, the model" if problem.is_held else "The model"
    with working_precision(PRECISION), suppress(NotSmooth, Undecided):
        system, names = smooth_part(problem), problem.variables
        if weights := affine_conflict(system, margin):
            coefficients = _by_name(problem, system, normalised(weights, len(system.rows)))
            reason = f"{model} is infeasible: no point satisfies {_together(coefficients)}."
            witness: Witness = {"kind": "conflict", "coefficients": coefficients}
            return Check("fails", reason, "exact", witness)
        if system.is_affine and (found := ray(standard_form(problem), margin)):
            x, u = found[0], normalised(found[1], len(names))
            reason = (
                f"{model} is unbounded: the objective improves forever along {along(u, names)}."
                if problem.objective
                else f"No point is a solution: F pushes along {along(u, names)} everywhere, and no "
                "constraint blocks that."
            )
            point = dict(zip(names, map(text, x)))
            witness = {"kind": "ray", "direction": named(u, names), "point": point}
            return Check("fails", reason, "exact", witness)
    return None


def _failing(solution: Check, exempt: dict[str, Check] | None) -> Update:
    """Without `exempt`, the other checks stay as they are."""
    rest = dict.fromkeys(DEFINITIONS, Check("not_applicable", "There is no solution to check."))
    update: Update = {"checks": ({} if exempt is None else rest | exempt) | {"solution": solution}}
    if solution.witness and (coefficients := solution.witness.get("coefficients")):
        update |= {"conflict": coefficients, "evidence": {"conflict": solution.evidence}}
    return update


def _by_name(problem: Problem, system: System, weights: Vector) -> dict[str, str]:
    """Positive for an upper bound and negative for a lower one. The rows of D are upper bounds."""
    coefficients = {}
    for i, weight in sorted(weights.items()):
        row = system.rows[i]
        sides = (sign(side) for k, side in row.normal.items() if k < len(problem.constraints))
        coefficients[row.name] = text(weight * next(sides, 1))
    return coefficients


def _together(names: dict[str, str]) -> str:
    return listing(names) + " together" * (len(names) > 1)
