"""An audit of a reduced problem, told in the terms of the original."""

from collections.abc import Iterator
from dataclasses import replace

from verify.auditing.ledger import Entry, Open, Place
from verify.auditing.procedure import entries, opening
from verify.auditing.provenance import Provenance
from verify.auditing.result import CHECKS, Details
from verify.auditing.unsolvable import without_solution
from verify.expression.constants import constant_value
from verify.kernel.statement import Statement
from verify.kernel.unsolvable import settled_verdict, trivially
from verify.parallel.executor import Executor
from verify.reductions.result import Reduced, Settled
from verify.scalars.number import text, to_float


def reduced_entries(
    reduced: Reduced, radius: float, executor: Executor, time_limit: float | None
) -> Iterator[Entry]:
    if reduced.settled:
        yield _without_audit(reduced, reduced.settled)
        return
    for entry in entries(reduced.problem, reduced.point, radius, executor, time_limit):
        yield _restored(entry, reduced) if reduced.problem.is_held else entry


def _restored(entry: Entry, reduced: Reduced) -> Entry:
    match entry:
        case list():
            return [_restored(each, reduced) for each in entry]
        case Statement() if not reduced.is_exact:
            return entry.weakened()
        case Place(x=x, x_exact=exact):
            x, exact = x and reduced.with_held(x, to_float), exact and reduced.with_held(exact, str)
            return replace(entry, x=x, x_exact=exact)
    return entry


def _without_audit(reduced: Reduced, settled: Settled) -> list[Entry]:
    found = [*opening(reduced.problem), Details(is_settled=True, remedy=settled.remedy)]
    if reduced.point is not None:
        x = dict(zip(reduced.variables, map(constant_value, reduced.point)))
        floats = {name: to_float(value) for name, value in x.items()}
        texts = {name: text(value) for name, value in x.items()}
        distance = max(
            abs(to_float(new) - old) for new, old in zip(x.values(), reduced.anchor or ())
        )
        place = Place(x=floats, x_exact=texts, distance=distance, provenance=Provenance(texts))
        found += [place, Statement("objective", settled.objective)]
    if not (verdict := settled_verdict(reduced)):
        reasons = dict.fromkeys(CHECKS, "No solution was confirmed to check this at.")
        reasons["solution"] = settled.reason
        return [
            *found,
            *(Open(key, "undecided", why, settled.cause) for key, why in reasons.items()),
        ]
    if verdict.value.holds:
        return [*found, verdict, *(trivially(key, verdict) for key in CHECKS[1:])]
    return [*found, verdict, *without_solution()]
