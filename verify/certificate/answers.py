"""Recheck the prices or the derivatives that a certificate states."""

from collections.abc import Collection, Mapping
from typing import Any

from verify.certificate import schema
from verify.certificate.numbers import is_rounding_of, number
from verify.certificate.outcome import require
from verify.certificate.stated_point import StatedPoint, value_of
from verify.errors import Undecided
from verify.kernel.prices import PriceRanges, price_ranges
from verify.kernel.sensitivity.derivatives import Slopes, derivative
from verify.scalars.number import Scalar, ball, is_rational, sign, text, to_float
from verify.sensitivities.result import Sensitivity, together

# Two enclosures of one price or derivative agree to this share of the largest.
_AGREEMENT = 1e-12


def recheck_prices(known: StatedPoint) -> str:
    stated = known.certificate
    known.require_label(stated["evidence"])
    if _is_refuted(known, stated["status"], stated["prices"]):
        return ""
    names, present = [*stated["prices"], *stated["unfinished"]], dict(known.problem.components())
    require(present.keys() >= set(names), "a price is of no constraint of the problem")
    ranges: PriceRanges = value_of(
        price_ranges(known.prover, None if stated["is_complete"] else names)
    )
    require(sorted(names) == sorted(ranges.formulas), "other constraints are active")
    require(
        sorted(stated["not_unique"]) == sorted(ranges.not_unique), "other prices are not unique"
    )
    require(
        (stated["status"] == "holds") != bool(stated["unfinished"]),
        "the status does not fit the prices",
    )
    exact = stated["prices_exact"]
    require(
        exact is None or (known.is_exact and exact.keys() == stated["prices"].keys()),
        "the exact prices do not fit",
    )
    for name, ends in stated["prices"].items():
        for key, true in zip(("lower", "upper"), ranges.ends(name)):
            is_true = _is_value(ends[key], true, 0 if known.is_exact else _AGREEMENT)
            is_true &= exact is None or _is_text_of(exact[name][key], true)
            require(is_true, f"the price of '{name}' has another {key} end")
    return ""


def recheck_column(known: StatedPoint, column: Mapping[str, Any]) -> str:
    wrt, names = column["wrt"], known.problem.variables
    if column["evidence"] is None:
        raise Undecided("it has no evidence")
    known.require_label(column["evidence"])
    sides = [
        key for key in ("left", "right", "left_exact", "right_exact") if column[key] is not None
    ]
    if not known.prover.account.is_solution and _is_refuted(known, column["status"], sides):
        return ""
    require(wrt in known.problem.scope.parameters, f"the problem has no parameter '{wrt}'")
    slopes = value_of(derivative(known.prover, wrt))
    require(isinstance(slopes, Slopes) == (column["status"] == "holds"), "the opposite is true")
    if not isinstance(slopes, Slopes):
        require(not sides, "it states a derivative that is not guaranteed")
        return ""
    require(column["differentiable"] in (None, slopes.is_smooth), "the sides compare otherwise")
    require(slopes.adds_up or not column["adds_up"], "the derivatives are not known to add up")
    for key in sides:
        require(column[key].keys() == set(names), "the names are not those of the problem")
        true = slopes.left if key.startswith("left") else slopes.right
        error = 0 if known.is_exact else _AGREEMENT * max(abs(to_float(a)) for a in true)
        for name, value in zip(names, true):
            stated = column[key][name]
            is_text = key.endswith("exact")
            is_true = (
                known.is_exact and _is_text_of(stated, value)
                if is_text
                else stated is None or _is_value(stated, value, error)
            )
            require(is_true, f"the derivative of '{name}' is another")
    return ""


def recheck_summary(known: StatedPoint) -> str:
    """What is said of several parameters together follows from their columns."""
    stated = known.certificate
    require(
        all(name == column["wrt"] for name, column in stated["columns"].items()),
        "a column has another name",
    )
    own = together(stated["wrt"], [Sensitivity(**column) for column in stated["columns"].values()])
    keys = (key for key in schema.COLUMN if key != "reason")
    require(
        all(stated[key] == getattr(own, key) for key in keys),
        "the columns add up to something else",
    )
    return ""


def _is_refuted(known: StatedPoint, status: str, values: Collection[str]) -> bool:
    """Whether the point is no solution, which the certificate must then say."""
    is_solution = known.prover.account.is_solution
    require(is_solution == (status != "fails"), "the opposite is true")
    require(is_solution or not values, "it states values at a point that is no solution")
    return not is_solution


def _is_value(stated: float | None, true: Scalar | None, error: float) -> bool:
    """None is an end that is infinite."""
    if stated is None or true is None:
        return stated is None and true is None
    if not error and is_rational(true) and stated == to_float(true):
        return True
    width = ball(true).rad()
    return is_rounding_of(stated, ball(true).mid(), error * (1 + abs(stated)) + 4 * width)


def _is_text_of(stated: str | None, true: Scalar | None) -> bool:
    if stated is None or true is None:
        return stated is None and true is None
    return stated == text(true) or not sign(number(stated) - true)
