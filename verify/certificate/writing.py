"""Write a certificate."""

import math
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any

from verify.auditing.result import Check, Result
from verify.certificate import schema
from verify.certificate.searching import searched
from verify.certificate.transcript import transcribe
from verify.errors import InputError
from verify.formats.loading import as_problem
from verify.model.problem import Problem
from verify.parallel.deadline import Stopped, once_within
from verify.reductions.holding import hold
from verify.reductions.integers import relaxed


def certify(problem: Any, result: Result, *, time_limit: float | None = None) -> dict[str, Any]:
    """The certificate of an audit of this problem, ready for `json.dump` or `verify.check`.

    For a model with integers, it states the continuous problem that was audited. Its `proofs` are
    left out if finding them takes more than `time_limit` seconds.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected the result of an audit, not a {type(result).__name__}")
    model = as_problem(problem)
    if not is_certifiable(result):
        raise InputError("there is nothing to certify, since no point was audited")
    if tuple(result.x or model.variables) != model.variables or result.form != model.form:
        raise InputError("the result is not of this problem: its variables or its form differ")
    if model.discrete:
        model, result = _as_reduced(model, result)
    stated = result.to_dict() | {"centre": result.details.centre, "radius": _radius(result)}
    certificate: dict[str, Any] = {"kind": schema.KIND, "format": schema.FORMAT}
    certificate["problem"] = transcribe(model)
    if result.checks["solution"].evidence != "numerical":
        # An estimate beside a proof claims nothing, and would only leave the recheck incomplete.
        stated |= {key: None for key, label in result.evidence.items() if label == "numerical"}
    has_moved = result.diagnosis and result.x_exact and result.distance != 0
    if result.x is None or has_moved:
        stated["dependencies"] = None  # they are those at the user's point, which is not stated
    labels = result.evidence.items()
    stated["evidence"] = {k: v for k, v in labels if k in schema.FIGURES and stated[k] is not None}
    keys = (*schema.FIGURES, "radius", "evidence", "required", "checks")
    certificate |= {key: deepcopy(stated.get(key)) for key in keys}
    try:
        certificate |= once_within(time_limit, lambda: searched(certificate))
    except Stopped:
        certificate["proofs"] = dict.fromkeys(schema.PROOFS)
    if guess := result.details.argument_multipliers:
        certificate["proofs"]["argument_multipliers"] = {k: repr(a) for k, a in guess.items()}
    if certificate["proofs"]["row_multipliers"] is None:
        certificate["multipliers_exact"] = None  # their text could not be compared either
    return certificate


def is_certifiable(result: Result) -> bool:
    """Whether it has a point, or a witness that there is none."""
    has_witness = result.checks["solution"].witness and not result.details.is_settled
    return result.x is not None or bool(has_witness)


def _as_reduced(model: Problem, result: Result) -> tuple[Problem, Result]:
    if (anchor := result.details.anchor) is None:
        return relaxed(model), result
    reduced = hold(model, model.scope.point(anchor))
    problem = copy(reduced.problem)
    problem.name = f"{model.name or 'the model'}, with its integers held"
    if reduced.settled:
        # Only feasibility is at stake, and the other checks are about no variable at all.
        unstated = Check("undecided", "With every variable held, this is not stated.")
        checks = dict.fromkeys(result.checks, unstated) | {"solution": result.checks["solution"]}
        return problem, replace(result, checks=checks, required=("solution",))

    def kept(values: Any) -> Any:
        return values and {name: values[name] for name in problem.variables}

    return problem, replace(result, x=kept(result.x), x_exact=kept(result.x_exact))


def _radius(result: Result) -> float | None:
    """A power of ten, with room for the checker's own enclosure."""
    if result.details.centre is None:
        return None
    return float(f"1e{math.ceil(math.log10(max(result.details.radius or 0, 1e-51))) + 1}")
