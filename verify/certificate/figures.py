"""Recheck what a certificate states beside its verdicts. Each function is named for its key."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

from flint import arb, ctx

from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import ZERO, Scalar, ball, sign
from verify.arithmetic.sparse import dense, sparse
from verify.certificate.chart import Chart, coordinates
from verify.certificate.diagnosis import conflict, dependencies
from verify.certificate.evidence import Evidence
from verify.certificate.modulus import is_between
from verify.certificate.outcome import require
from verify.certificate.statement import number
from verify.certificate.uniqueness import Nearby
from verify.certificate.verdicts import holds
from verify.certificate.witnesses import shown
from verify.errors import Undecided

# Beside an enclosure: the least error allowed, and that of a multiplier which is one of many.
_FLOOR, _AMONG_MANY = 1e-24, 1e-9
# A cone's multiplier is right to this share of its largest entry.
_IN_CONES = 1e-9


def _is_rounded(stated: float | None, value: Scalar, error: arb | float = 0) -> bool:
    """Whether a float is the value, to within rounding and the error."""
    if stated is None:
        return True
    slack = abs(arb(stated)) * 2.0**-50 + 5e-324 + error
    for precision in (ctx.prec, 16384):
        with working_precision(precision):
            if (gap := abs(ball(value) - stated)) <= slack or gap > slack:
                return bool(gap <= slack)
    raise Undecided("the value is not known well enough to compare it")


def _error(known: Evidence, size: Scalar) -> arb:
    """What an enclosure allows in a number of this size."""
    return arb(0) if known.is_exact else max(known.radius, _FLOOR) * (1 + abs(ball(size))).lower()


def _paired(stated: Mapping[str, Any], names: Sequence[str], values: Sequence[Scalar]) -> Any:
    require(stated.keys() == set(names), "the names are not those of the problem")
    return [(stated[name], value) for name, value in zip(names, values)]


def _λ(known: Evidence) -> list[Scalar]:
    """Naming the weak rows is what proves that the support is largest."""
    return dense(known.critical.rows.in_G(sparse(known.multipliers)), len(known.problem.G))


def _are_multipliers(known: Evidence, pairs: list[Any], share: float = 0) -> bool:
    size = max((ball(value).abs_lower() for _, value in pairs), default=arb(0))
    error = _error(known, size) + share * size
    if not known.is_exact and known.enclosure.positive is None:
        error += _AMONG_MANY * (1 + size)
    return all(_is_rounded(stated, value, error) for stated, value in pairs)


def x(known: Evidence, stated: Any) -> bool:
    """The point first, so that a wrong x is refuted even if the solution is out of reach."""
    pairs = _paired(stated, known.problem.variables, known.x)
    return all(_is_rounded(a, b, _error(known, b)) for a, b in pairs) and x_exact(known, stated)


def x_exact(known: Evidence, stated: Any) -> bool:
    """The verdicts are about this point, so all that it claims is to lie in the maps' domain."""
    return known.point.n == len(stated)


def objective(known: Evidence, stated: Any) -> bool:
    point = known.point
    error = sum(
        (
            ball(a).abs_lower() * _error(known, point.z[j])
            for j, a in point.F.items()
            if not known.is_exact
        ),
        _error(known, ZERO),
    )
    value = known.problem.sense * point.cost
    return known.problem.objective is not None and _is_rounded(stated, value, error)


def multipliers(known: Evidence, stated: Any) -> bool:
    names = known.problem.components[: known.problem.named]
    return _are_multipliers(known, _paired(stated, names, _λ(known)))


def multipliers_exact(known: Evidence, stated: Any) -> bool:
    pairs = _paired(stated, known.problem.components[: known.problem.named], _λ(known))
    return known.is_exact and not any(sign(number(text) - value) for text, value in pairs)


def cone_multipliers(known: Evidence, stated: Any) -> bool:
    true = in_cones(known)
    require(stated.keys() <= true.keys(), "the names are not those of the problem's cones")
    pairs = _entries([*stated.values()], [true[name] for name in stated])
    return _are_multipliers(known, pairs, _IN_CONES)


def _entries(stated: Any, true: Any) -> list[Any]:
    """The pairs of numbers in two nested lists, which must have one shape."""
    if not (isinstance(stated, list) or isinstance(true, list)):
        return [(stated, true)]
    is_alike = type(stated) is type(true) and len(stated) == len(true)
    require(is_alike, "a cone's multiplier has another shape")
    return [pair for parts in zip(stated, true) for pair in _entries(*parts)]


def in_cones(known: Evidence) -> dict[str, Any]:
    """The multiplier s of each cone. h + w·f(t) <= 0 counts as the epigraph of f at (−h/w, t)."""
    problem, point, λ = known.problem, known.point, _λ(known)
    found = {c.name: c.cone.shown(c.cone.primal([-λ[k] for k in c.args])) for c in problem.cones}
    for k, (_, terms) in problem.convex.items():
        if len(terms) == 1:
            (term,), head = terms, λ[k] * terms[0].weight
            tail = [λ[j] for j in term.args]
            if sign(head) and not any(row.part == term.key for row in point.rows):
                t = coordinates([point.value(problem.G[j]).value for j in term.args])
                slope = term.twin.local(t, term.settings, Chart(len(t))).gradient
                tail = [head * a for a in dense(slope, len(t))]
            found[problem.components[k]] = [head, *(-a for a in tail)]
    return found


def active(known: Evidence, stated: Any) -> bool:
    """A term on its kink within an active constraint may be listed beside it."""
    point = known.point
    inner = {row.owner for row in point.rows if row.within} - point.active
    listed = sorted(name for name in stated if name not in inner)
    return not point.violations and listed == sorted(point.active)


def weakly_active(known: Evidence, stated: Any) -> bool:
    return sorted(stated) == known.critical.owners


def faces(known: Evidence, stated: Any) -> bool:
    return not known.critical.vertices and bool(stated == known.cone.faces.count)


def optimum(known: Evidence, stated: Any) -> bool:
    if known.problem.objective is None:
        return False
    cone, least = known.cone, shown(known, "sosc")
    if least != -1 and not (least == 0 and cone.is_semidefinite):
        least = None
        with suppress(Undecided):
            least = cone.least_curvature()
    if least == 1:
        return bool(stated == "strict")
    if least == -1:
        return known.reduced_cone is cone and stated == "no"
    # A piecewise quadratic has no higher terms that could decide a flat direction.
    if least == 0 and known.is_locally_affine:
        return bool(stated == "weak")
    if not (nearby := _nearby(known)).is_minimiser:
        raise Undecided("second derivatives do not decide whether this is an optimum")
    return bool(stated == ("weak" if nearby.along_lines else "strict"))


def _nearby(known: Evidence) -> Nearby:
    return cast(Nearby, known.done.setdefault(Nearby, Nearby(known)))


def unique(known: Evidence, stated: Any) -> bool:
    return bool(stated == _nearby(known).is_isolated())


def undetermined(known: Evidence, stated: Any) -> bool:
    nearby, names = _nearby(known), known.problem.variables
    if not stated:
        return nearby.is_isolated()
    return bool(stated == [names[j] for j in sorted(nearby.moving())])


def modulus(known: Evidence, stated: Any) -> bool:
    require(holds(known, "scd_regularity"), "a face is singular, so there is no modulus")
    cone = known.cone if known.cone.is_origin else known.reduced_cone
    return is_between(cone, stated["lower"] or 0, stated["upper"])


def status(known: Evidence, stated: Any) -> bool:
    checks, required = known.certificate["checks"], known.certificate["required"]
    if not checks.keys() >= set(required):
        raise Undecided("it rests on a check that this release does not know")
    found = {checks[key]["status"] for key in required}
    total = "fails" if "fails" in found else "holds" if found == {"holds"} else "undecided"
    return bool(stated == total)


IS_TRUE: dict[str, Callable[[Evidence, Any], bool]] = {
    figure.__name__: figure
    for figure in (
        *(x, x_exact, objective, optimum, multipliers, multipliers_exact, cone_multipliers),
        *(active, weakly_active, faces, modulus, status),
        *(dependencies, conflict, unique, undetermined),
    )
} | {"centre": x_exact}
