"""The entries about one point, the cheapest first, so that any of them can be the last."""

from collections.abc import Iterator
from contextlib import suppress

from verify.auditing import description, ranks
from verify.auditing.ledger import Entry, Open, Remarks
from verify.auditing.result import CHECKS
from verify.diagnosis.uniqueness import Uniqueness
from verify.errors import Undecided
from verify.kernel.conclusions import exemption
from verify.kernel.figures import modulus
from verify.kernel.points.point import Point
from verify.kernel.prover import Prover
from verify.kernel.rules import WITHOUT_MULTIPLIER
from verify.kernel.statement import Statement
from verify.wording import sentence

# In this order, a check finds done what those before it have done.
_CHEAPEST_FIRST = (
    "nondegeneracy",
    "unique_multiplier",
    "strict_complementarity",
    "robinson_cq",
    "ssosc",
    "scd_regularity",
    "lipschitz_stability",
    "isolated_calmness",
    "sosc",
)


def entries_at(prover: Prover, uniqueness: Uniqueness) -> Iterator[Entry]:
    """All but the verdict on `solution`."""
    account, point = prover.account, prover.point
    skipped = [] if account.is_solution else _without_meaning(point)
    yield [Open(key, "not_applicable", "The point is not a solution.") for key in skipped]
    yield _figures(prover, "objective", "stationarity", "biactive")
    if account.problem.contacts:
        from verify.auditing import contacts

        yield contacts.states(prover)
    yield _figures(prover, "multipliers", "cone_multipliers", "active", "weakly_active")
    if point.multipliers is not None:
        yield from _about_rows(prover)
    for key in _order_of_checks(prover):
        if key not in skipped and not exemption(account.problem, key):
            try:
                yield prover.state(key)
            except Undecided as doubt:
                yield Open(key, "undecided", sentence(str(doubt)), doubt.cause)
    if account.is_solution:
        yield from _after_checks(prover, uniqueness)


def _without_meaning(point: Point) -> list[str]:
    return [key for key in CHECKS[1:] if point.violated or key not in WITHOUT_MULTIPLIER]


def _order_of_checks(prover: Prover) -> Iterator[str]:
    """With a semidefinite A that is not symmetric, only the determinants need an enumeration."""
    for key in _CHEAPEST_FIRST:
        is_next = key == "scd_regularity" and prover.account.is_solution
        if is_next and prover.analysis.is_only_monotone:
            yield "isolated_calmness"
        yield key


def _stated(prover: Prover, subject: str) -> Statement | None:
    try:
        return prover.state(subject)
    except Undecided:
        return None


def _figures(prover: Prover, *subjects: str) -> list[Entry]:
    """Where no rule gives one, a numerical value from before stays."""
    return [found for subject in subjects if (found := _stated(prover, subject))]


def _about_rows(prover: Prover) -> Iterator[Entry]:
    point = prover.point
    yield Remarks(warnings=description.unclear_rows(point))
    if point.unclear or prover.account.obstacle:
        yield [
            Statement(key, None, point=prover.account.serial) for key in ("weakly_active", "faces")
        ]
    if point.evidence == "numerical":
        yield _figures(prover, "dependencies")
    with suppress(Undecided):
        if not prover.analysis.active.dependencies:
            yield _figures(prover, "faces")  # The count is free, and must not wait for the checks.


def _after_checks(prover: Prover, uniqueness: Uniqueness) -> Iterator[Entry]:
    serial = prover.account.serial
    yield _figures(prover, "optimum")
    yield _figures(prover, "unique", "undetermined")
    found = _stated(prover, "undetermined")
    moving = found.value if found else None
    unique, searched = _stated(prover, "unique"), uniqueness.moving(prover, found)
    has_others = unique is not None and not unique.value
    if searched or (searched is not None and not has_others):
        moving = searched
        yield [
            Statement("unique", not moving, point=serial),
            Statement("undetermined", moving, point=serial),
        ]
    if moving is not None or has_others:
        # A rule that finds no freedom may rest on less than the search that found some.
        count, is_unique = _stated(prover, "degrees_of_freedom"), moving == []
        if count is None or (count.value == 0) != is_unique:
            count = Statement("degrees_of_freedom", 0 if is_unique else None, point=serial)
        yield count
    yield _figures(prover, "faces")
    if prover.account.obstacle:
        yield _figures(prover, "dependencies")
    else:
        yield from _on_one_piece(prover, moving)
    if moving and prover.account.problem.contacts:
        from verify.auditing import contacts

        yield contacts.freedom(prover.account.problem, prover.analysis, moving)


def _on_one_piece(prover: Prover, moving: list[str] | None) -> Iterator[Entry]:
    from verify.auditing import causes

    with suppress(Undecided):
        yield _modulus(prover)
    with suppress(Undecided):
        yield description.matrices(prover.patterns)
    yield _figures(prover, "dependencies")
    with suppress(Undecided):
        stable = _stated(prover, "lipschitz_stability")
        yield description.face_signs(prover.patterns, bool(stable and stable.value.holds))
    yield from causes.at_solution(prover, moving)


def _modulus(prover: Prover) -> list[Entry]:
    from verify.numerical.fragility import fragile_margins
    from verify.numerical.modulus import estimated, is_estimated

    regular, analysis = _stated(prover, "scd_regularity"), prover.analysis
    found = None if is_estimated(analysis) else _stated(prover, "modulus")
    if not found:
        is_sought = is_estimated(analysis) and regular and regular.value.holds
        bracket = modulus.bracket(prover, estimated) if is_sought else None
        found = Statement("modulus", bracket, point=prover.account.serial)
    lower = found.value[0] if found.value else None
    return [found, Remarks(warnings=fragile_margins(analysis, lower) + ranks.fragile(prover.point))]
