"""Recheck what a certificate states beside its verdicts. Each function is named for its key."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flint import arb

from verify.arithmetic.scalars import Scalar, ball, sign
from verify.arithmetic.sparse import dense
from verify.certificate import witnesses
from verify.certificate.evidence import Evidence
from verify.certificate.outcome import require
from verify.certificate.statement import number
from verify.certificate.verdicts import holds
from verify.errors import Undecided


def _is_rounded(known: Evidence, stated: float | None, value: Scalar) -> bool:
    if stated is None:
        return True
    slack = abs(arb(stated)) * 2.0**-50 + (5e-324 if known.is_exact else 1e-50)
    return not abs(ball(value) - stated) > slack


def _paired(stated: Mapping[str, Any], names: Sequence[str], values: Sequence[Scalar]) -> Any:
    require(stated.keys() == set(names), "the names are not those of the problem")
    return [(stated[name], value) for name, value in zip(names, values)]


def _λ(known: Evidence, stated: Mapping[str, Any]) -> Any:
    """Naming the weak rows is what proves that the support is largest."""
    weak, rows = {row.name for row in known.weak}, known.point.rows
    weights = {k: v for k, v in enumerate(known.multipliers) if rows[k].name not in weak}
    λ = dense(known.in_G(weights, rows), len(known.problem.G))
    return _paired(stated, known.problem.components, λ)


def x(known: Evidence, stated: Any) -> bool:
    pairs = _paired(stated, known.problem.variables, known.point.x)
    return all(_is_rounded(known, *pair) for pair in pairs)


def x_exact(known: Evidence, stated: Any) -> bool:
    """The verdicts are about this point, so all that it claims is to lie in the maps' domain."""
    return known.point.n == len(stated)


def objective(known: Evidence, stated: Any) -> bool:
    value = known.problem.sense * known.point.cost
    return known.problem.objective is not None and _is_rounded(known, stated, value)


def multipliers(known: Evidence, stated: Any) -> bool:
    return all(_is_rounded(known, *pair) for pair in _λ(known, stated))


def multipliers_exact(known: Evidence, stated: Any) -> bool:
    return known.is_exact and not any(sign(number(text) - v) for text, v in _λ(known, stated))


def active(known: Evidence, stated: Any) -> bool:
    return not known.point.violations and sorted(stated) == sorted(known.point.active)


def weakly_active(known: Evidence, stated: Any) -> bool:
    return sorted(stated) == known.point.owners_of(known.weak)


def faces(known: Evidence, stated: Any) -> bool:
    return bool(stated == known.cone.count)


def optimum(known: Evidence, stated: Any) -> bool:
    problem, cone, sosc = known.problem, known.cone, known.certificate["checks"]["sosc"]
    if problem.objective is None:
        return False
    shown = None
    if known.is_exact and sosc["witness"] and sosc["witness"]["kind"] == "curvature":
        shown = witnesses.substituted(witnesses.curvature, known, "sosc", sosc["witness"])
    is_settled = shown == -1 or (shown == 0 and cone.on_span[0] == 0)
    least = shown if is_settled else cone.least_curvature()
    if least == 1:
        return bool(stated == "strict")
    if least == -1:
        return known.reduced_cone is cone and stated == "no"
    # With a flat direction, only a piecewise quadratic on a polyhedron is sure to be optimal.
    degrees = [problem.objective.degree - 1, *(g.degree for g in problem.G)]
    if max(degrees) > 1 or any(term.kind == "norm" for term in problem.q):
        raise Undecided("second derivatives do not decide whether this is an optimum")
    return bool(stated == "weak")


def modulus(known: Evidence, stated: Any) -> bool:
    require(holds(known, "scd_regularity"), "a face is singular, so there is no modulus")
    lower = arb(stated["lower"] or 0)
    upper = arb.pos_inf() if stated["upper"] is None else arb(stated["upper"])
    for low, high in known.reduced_cone.modulus(known.point.n, [lower, upper]):
        if lower > high or upper < low:
            return False
        if lower <= low and high <= upper:
            return True
    raise Undecided("the bracket could not be compared with the modulus")


def status(known: Evidence, stated: Any) -> bool:
    found = {known.certificate["checks"][key]["status"] for key in known.certificate["required"]}
    total = "fails" if "fails" in found else "holds" if found == {"holds"} else "undecided"
    return bool(stated == total)


_ALL = (x, x_exact, objective, optimum, multipliers, multipliers_exact, active, weakly_active)
IS_TRUE: dict[str, Callable[[Evidence, Any], bool]] = {
    figure.__name__: figure for figure in (*_ALL, faces, modulus, status)
} | {"centre": x_exact}
