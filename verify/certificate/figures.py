"""Recheck what a certificate states beside its verdicts. Each function is named for its key."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from flint import arb

from verify.certificate import unsolvable
from verify.certificate.numbers import are_alike, blurred, by_position, is_multiple, is_rounding_of
from verify.certificate.outcome import require
from verify.certificate.stated_point import StatedPoint, value_of
from verify.certificate.witnesses import supported_on
from verify.errors import Undecided
from verify.kernel.figures.dependencies import RowRelations
from verify.kernel.regularity.active import ActiveSet
from verify.linear.exact.elimination import CONSTANT, relations
from verify.linear.exact.null_space import moved_by
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import Vector, dense, support, transpose
from verify.model.lifting import standard_form
from verify.scalars.number import ONE, ZERO, Scalar, ball, sign

# Beside an enclosure, at least this error is allowed.
_FLOOR = 1e-24
# An enclosure of the modulus or of the objective is at most this wide, relatively.
_TIGHT = 1e-10


def _error(known: StatedPoint, size: Scalar) -> arb:
    """What an enclosure allows in a number of this size."""
    return arb(0) if known.is_exact else max(known.radius, _FLOOR) * (1 + abs(ball(size))).lower()


def _require_names(stated: Mapping[str, Any], names: Iterable[str]) -> None:
    require(stated.keys() == set(names), "the names are not those of the problem")


def x(known: StatedPoint, stated: Any) -> bool:
    """The point first, so that a wrong x is refuted even if the solution is out of reach."""
    _require_names(stated, names := known.problem.variables)
    pairs = ((stated[name], value) for name, value in zip(names, known.x))
    return all(is_rounding_of(a, b, _error(known, b)) for a, b in pairs) and x_exact(known, stated)


def x_exact(known: StatedPoint, stated: Any) -> bool:
    """The verdicts are about this point, so all that it claims is to lie in the maps' domain."""
    return known.prover.point.system.n == len(stated)


def objective(known: StatedPoint, stated: Any) -> bool:
    if known.problem.objective is None:
        return False
    if (point := known.prover.point).multipliers is None:
        raise Undecided("it is only rechecked at a solution")
    value = known.problem.sense * point.at.objective
    slopes = () if known.is_exact else point.at.F.items()
    error = sum(
        (ball(a).abs_lower() * _error(known, point.x[j]) for j, a in slopes), _error(known, ZERO)
    )
    # A long sum over a box is enclosed less tightly than the box's own radius suggests.
    if not known.is_exact and (spread := ball(value).rad()) < _TIGHT * abs(stated):
        value = ball(value).mid()
        error += 1e-15 * abs(stated) + spread
    return is_rounding_of(stated, value, error)


def multipliers(known: StatedPoint, stated: Any) -> bool:
    own, active = known.proved("multipliers").floats, known.prover.analysis.active
    _require_names(stated, own)
    error = _error(known, max(map(abs, own.values()), default=0))
    if all(a == own[name] or is_rounding_of(a, own[name], error) for name, a in stated.items()):
        return True
    known_ones = {name: a for name, a in stated.items() if a is not None}
    return _is_another_multiplier(active, blurred(by_position(known_ones, [*own])))


def multipliers_exact(known: StatedPoint, stated: Any) -> bool:
    own, active = known.proved("multipliers"), known.prover.analysis.active
    _require_names(stated, own.floats)
    if not known.is_exact or stated == own.texts:
        return known.is_exact
    λ, found = by_position(stated, [*own.floats]), active.in_G(active.multipliers)
    is_own = not any(sign(a - found.get(k, ZERO)) for k, a in λ.items())
    return is_own or _is_another_multiplier(active, λ)


def _is_another_multiplier(active: ActiveSet, λ: Vector) -> bool:
    """It must differ from the kernel's own by a relation among the rows that keeps their signs."""
    if not (moves := list(active.multiplier_freedom)):
        return False
    _require_no_cone_moves(active)
    ν, count = active.multipliers, len(moves)
    own, in_G = (
        active.in_G(ν),
        transpose(map(active.in_G, moves), len(active.system.component_names)),
    )
    equations = [in_G[k] | {CONSTANT: own.get(k, ZERO) - a} for k, a in λ.items()]
    by_row, signed = transpose(moves, len(active.rows)), active.inequalities(active.involved)
    equations += [by_row[i] | {count + i: -ONE, CONSTANT: ν.get(i, ZERO)} for i in signed]
    return nonnegative_solution(equations, {count + i for i in signed}) is not None


def _require_no_cone_moves(active: ActiveSet) -> None:
    moving = moved_by(active.multiplier_freedom)
    if any(p.inner and not moving.isdisjoint(p.rows) for p in active.system.cones):
        raise Undecided(
            "a cone has many multipliers, and this is not the one that the kernel finds"
        )


def cone_multipliers(known: StatedPoint, stated: Any) -> bool:
    """They are right to nine digits of the largest entry."""
    own = known.prover.state("cone_multipliers").value
    require(stated.keys() <= own.keys(), "the names are not those of the problem's cones")
    pairs = _entries([*stated.values()], [own[name] for name in stated])
    error = 1e-9 * max((abs(b) for _, b in pairs), default=0) + _FLOOR
    if all(abs(a - b) <= error for a, b in pairs):
        return True
    if known.prover.analysis.active.multiplier_freedom:
        raise Undecided(
            "a cone has many multipliers, and this is not the one that the kernel finds"
        )
    return False


def _entries(stated: Any, true: Any) -> list[Any]:
    """The pairs of numbers in two nested lists, which must have one shape."""
    if not (isinstance(stated, list) or isinstance(true, list)):
        return [(stated, true)]
    is_alike = type(stated) is type(true) and len(stated) == len(true)
    require(is_alike, "a cone's multiplier has another shape")
    return [pair for parts in zip(stated, true) for pair in _entries(*parts)]


def active(known: StatedPoint, stated: Any) -> bool:
    return not known.prover.point.violated and sorted(stated) == sorted(known.proved("active"))


def modulus(known: StatedPoint, stated: Any) -> bool:
    require(known.proved("scd_regularity").holds, "a face is singular, so there is no modulus")
    (lower, upper), low, high = known.proved("modulus"), stated["lower"] or 0, stated["upper"]
    # The kernel's bounds are right to within an ulp.
    is_below = low <= lower * (1 - 1e-15)
    if is_below and (high is None or (upper is not None and upper * (1 + 1e-15) <= high)):
        return True
    is_too_low = high is not None and high < max(lower * (1 - 1e-15), low)
    if is_too_low or (upper is not None and low > upper * (1 + 1e-15)):
        return False
    if upper is not None and upper - lower <= _TIGHT * upper:
        raise Undecided("a bound is too close to a face's norm to compare them")
    raise Undecided("the kernel's own bounds on the modulus are wider")


def dependencies(known: StatedPoint, stated: Any) -> bool:
    """Each set is the only relation on its members, and together they span all the others."""
    problem, is_rounded = known.problem, not known.is_exact
    has_point = known.is_exact or known.certificate["centre"] is not None
    is_solved = has_point and known.prover.point.multipliers is not None
    if is_solved or problem.pairs:
        own, names = known.proved("dependencies"), known.prover.point.system.component_names
    else:
        given = known.certificate["x"] or {}
        if not (known.is_exact or (given and None not in given.values())):
            raise Undecided("the point is known only in floating point")
        at = (
            known.x
            if known.is_exact
            else dense(by_position(given, problem.variables), len(problem.variables))
        )
        found = RowRelations(system := standard_form(problem), at)
        own, names = value_of(found.statement()), system.component_names
    if are_alike(stated, own, is_rounded) or _span_alike(stated, own, names):
        return True
    if not (is_solved or known.is_exact):
        raise Undecided("the point is known only in floating point")
    return False


def _span_alike(stated: Sequence[Any], own: Sequence[Any], names: Sequence[str]) -> bool:
    texts = (a for each in (*stated, *own) for a in each.values())
    is_rounded = any(not isinstance(a, str) or "." in a for a in texts)
    basis = [by_position(each, names) for each in own]
    basis, found = [*map(blurred, basis)] if is_rounded else basis, []
    for λ in (support(by_position(each, names)) for each in stated):
        if len(only := supported_on(basis, λ)) != 1 or not is_multiple(λ, only[0], is_rounded):
            return False
        found += only
    return len(relations(found).solved) == len(relations(basis).solved)


def conflict(known: StatedPoint, stated: Any) -> bool:
    return bool(unsolvable.conflict(known, stated))


def shortfall(known: StatedPoint, stated: Any) -> bool:
    require(known.certificate["conflict"], "there is no conflict")
    own = value_of(unsolvable.conflict(known, known.certificate["conflict"]).statements()[-1])
    return stated.keys() == own.keys() and all(is_rounding_of(a, own[k]) for k, a in stated.items())


def status(known: StatedPoint, stated: Any) -> bool:
    checks, required = known.certificate["checks"], known.certificate["required"]
    if not checks.keys() >= set(required):
        raise Undecided("it rests on a check that this release does not know")
    found = {checks[key]["status"] for key in required}
    total = "fails" if "fails" in found else "holds" if found == {"holds"} else "undecided"
    return bool(stated == total)


def _as_proved(key: str, known: StatedPoint, stated: Any) -> bool:
    if key == "optimum" and known.problem.objective is None:
        return False
    own = known.proved(key)
    is_set = key in ("weakly_active", "biactive")
    return bool(sorted(stated) == sorted(own) if is_set else stated == own)


IS_TRUE: dict[str, Callable[[StatedPoint, Any], bool]] = {
    **{
        key: partial(_as_proved, key)
        for key in (
            *("optimum", "weakly_active", "faces", "unique", "undetermined", "degrees_of_freedom"),
            *("stationarity", "biactive", "contacts"),
        )
    },
    **{
        figure.__name__: figure
        for figure in (
            *(x, x_exact, objective, multipliers, multipliers_exact, cone_multipliers),
            *(active, modulus, dependencies, conflict, shortfall, status),
        )
    },
    "centre": x_exact,
}
