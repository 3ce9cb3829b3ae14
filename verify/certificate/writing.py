"""Write a certificate."""

import math
from collections.abc import Collection, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any

from verify.auditing.provenance import Provenance
from verify.auditing.result import Check, Result
from verify.certificate import schema
from verify.certificate.proofs import written
from verify.certificate.transcript import transcribe
from verify.errors import InputError
from verify.formats.loading import as_problem
from verify.kernel.points.point import PRECISION
from verify.model.problem import Problem
from verify.parallel.clock import require_limit
from verify.parallel.collecting import rare_collections
from verify.pricing.result import Prices
from verify.reductions.holding import hold
from verify.reductions.integers import relaxed
from verify.reductions.products import as_mpec
from verify.scalars.precision import working_precision
from verify.sensitivities.result import Sensitivity

Certifiable = Result | Prices | Sensitivity


@rare_collections()
def certify(
    problem: Any, result: Certifiable, *, time_limit: float | None = None
) -> dict[str, Any]:
    """The certificate of an audit, of prices or of a sensitivity, ready for `json.dump` or `check`.

    For a model with integers, it states the continuous problem that was studied. Writing it takes
    no search, so `time_limit` has no effect.
    """
    require_limit(time_limit)
    if not isinstance(result, Certifiable):
        kind = type(result).__name__
        raise InputError(f"expected the result of an audit, prices or a sensitivity, not a {kind}")
    if why := why_no_certificate(result):
        raise InputError(f"there is nothing to certify, since {why}")
    origin = result.details.provenance if isinstance(result, Result) else result.provenance
    assert origin is not None
    whole = as_problem(problem)
    model = _studied(whole.with_repeats() if isinstance(result, Prices) else whole, origin)
    certificate: dict[str, Any] = {"kind": schema.KIND, "format": schema.FORMAT}
    if isinstance(result, Result):
        _require_of(whole.variables, result.x, result.form == model.form)
        stated = _of_audit(result, model)
    else:
        _require_of(model.variables, origin.x_exact or origin.centre, True)
        stated = (
            _of_prices(result) if isinstance(result, Prices) else _of_sensitivity(result, model)
        )
    asked = [*(result.columns or [result.wrt])] if isinstance(result, Sensitivity) else []
    certificate["problem"] = transcribe(model, asked)
    with working_precision(PRECISION):
        proofs = dict.fromkeys(schema.PROOFS) | (written(origin.site) if origin.site else {})
    if isinstance(result, Result):
        proofs |= deepcopy({"conflict": result.details.weights, "ray": result.details.ray})
    proofs["products"] = [
        {"product": product._asdict(), "bound": bound._asdict(), "side": side}
        for product, bound, side in origin.products
    ] or None
    where = {"x_exact": origin.x_exact, "centre": origin.centre, "radius": _radius(origin)}
    return certificate | deepcopy(where) | stated | {"proofs": proofs}


def why_no_certificate(result: Certifiable) -> str:
    """Nothing, if it has a point, or a witness that there is none."""
    if not isinstance(result, Result):
        return "" if result.provenance else "no solution was examined"
    has_witness = result.checks["solution"].witness and not result.details.is_settled
    return "" if result.x is not None or has_witness else "no point was audited"


def _studied(model: Problem, origin: Provenance) -> Problem:
    if model.discrete and origin.anchor is None:
        model = relaxed(model)
    elif model.discrete:
        name = f"{model.name or 'the model'}, with its integers held"
        model = copy(hold(model, model.scope.point(origin.anchor)).problem)
        model.name = name
    return as_mpec(model) if origin.is_read_as_mpec else model


def _require_of(
    variables: Sequence[str], point: Collection[str] | None, has_its_form: bool
) -> None:
    if not has_its_form or tuple(point or variables) != tuple(variables):
        raise InputError("the result is not of this problem: its variables or its form differ")


def _of_audit(result: Result, model: Problem) -> dict[str, Any]:
    if result.details.is_settled:
        # Only feasibility is at stake, and the other checks are about no variable at all.
        unstated = Check("undecided", "With every variable held, this is not stated.")
        checks = dict.fromkeys(result.checks, unstated) | {"solution": result.checks["solution"]}
        result = replace(result, checks=checks, required=("solution",))
    stated = result.to_dict()
    stated["x"] = _among(model, stated["x"])
    if result.checks["solution"].evidence != "numerical":
        # An estimate beside a proof claims nothing, and would only leave the recheck incomplete.
        stated |= {key: None for key, label in result.evidence.items() if label == "numerical"}
    has_moved = result.diagnosis and result.x_exact and result.distance != 0
    if result.x is None or has_moved:
        stated["dependencies"] = None  # They are those at the user's point, which is not stated.
    labels = result.evidence.items()
    stated["evidence"] = {k: v for k, v in labels if k in schema.FIGURES and stated[k] is not None}
    keys = (*schema.FIGURES, "evidence", "required", "checks")
    return {key: stated[key] for key in keys if key not in ("x_exact", "centre")}


def _of_prices(result: Prices) -> dict[str, Any]:
    stated = result.to_dict()
    # Where only some were asked for, leaving one out does not call it inactive.
    is_complete = {"is_complete": bool(result.layout.inactive)}
    return {
        key: stated[key] for key in ("status", "reason", "evidence", *schema.PRICES)
    } | is_complete


def _of_sensitivity(result: Sensitivity, model: Problem) -> dict[str, Any]:
    def column(each: Sensitivity) -> dict[str, Any]:
        stated = each.to_dict()
        return {
            k: _among(model, stated[k]) if isinstance(stated[k], dict) else stated[k]
            for k in schema.COLUMN
        }

    columns = {name: column(each) for name, each in (result.columns or {}).items()} or None
    return column(result) | {"x": _among(model, result.x), "columns": columns}


def _among(model: Problem, values: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """Without the variables that were held."""
    return None if values is None else {name: values[name] for name in model.variables}


def _radius(origin: Provenance) -> float | None:
    """A power of ten, with room for another enclosure of the same solution."""
    if origin.centre is None:
        return None
    return float(f"1e{math.ceil(math.log10(max(origin.radius or 0, 1e-51))) + 1}")
