"""Write a certificate."""

import math
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import ball, to_float
from verify.auditing.result import Check, Result
from verify.certificate import schema
from verify.certificate.searching import searched
from verify.certificate.transcript import transcribe
from verify.errors import InputError
from verify.formats.loading import as_problem
from verify.model.constraints import End
from verify.model.lifting import smooth_part
from verify.model.problem import Problem
from verify.model.system import Evaluation
from verify.parallel.deadline import Stopped, once_within
from verify.reductions.holding import hold
from verify.reductions.integers import relaxed
from verify.reductions.products import as_mpec


def certify(problem: Any, result: Result, *, time_limit: float | None = None) -> dict[str, Any]:
    """The certificate of an audit of this problem, ready for `json.dump` or `verify.check`.

    For a model with integers, it states the continuous problem that was audited, and for an MPEC
    the branch of its solution. Its `proofs` are
    left out if finding them takes more than `time_limit` seconds.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected the result of an audit, not a {type(result).__name__}")
    model = as_problem(problem)
    if why := why_no_certificate(result):
        raise InputError(f"there is nothing to certify, since {why}")
    if result.form == "mpec":
        model, result = _on_its_branch(model, result)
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


def why_no_certificate(result: Result) -> str:
    """Nothing, if it has a point, or a witness that there is none."""
    solution = result.checks["solution"]
    if result.form == "mpec" and (result.biactive != [] or solution.status != "holds"):
        return "the checker follows an MPEC only at a solution without a biactive pair"
    has_witness = solution.witness and not result.details.is_settled
    return "" if result.x is not None or has_witness else "no point was audited"


def _on_its_branch(model: Problem, result: Result) -> tuple[Problem, Result]:
    """Without a biactive pair, an MPEC is the ordinary problem in which the zero sides are held."""
    has_products = any(row.name not in (result.multipliers or ()) for row in model.constraints)
    model = copy(as_mpec(model) if has_products else model)
    if model.discrete or model.ramps or model.terms or model.cones or not result.x:
        raise InputError("an MPEC with integers, two-sided conditions or cones cannot be certified")
    x = [*map(rational, result.x.values())]
    system = smooth_part(model.on_branch(()))
    at = Evaluation(system, [*map(ball, x)], 0, ball)
    zeros = {
        max(pair.ends, key=lambda end: to_float(at.g(system.ends[end]))) for pair in model.pairs
    }
    rows = []
    for row in model.constraints:
        bound = row.upper if End(row.name, True) in zeros else None
        bound = row.lower if End(row.name, False) in zeros else bound
        rows.append(replace(row, lower=bound, upper=bound) if bound else row)
    model.constraints, model.pairs, model.form = rows, (), "polyhedral"
    model.name = f"{model.name or 'the model'}, on the branch of its solution"
    return model, replace(result, form=model.form)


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
