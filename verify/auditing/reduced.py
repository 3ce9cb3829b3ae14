"""An audit of a reduced problem, told in the terms of the original."""

from collections.abc import Iterator
from dataclasses import replace

from verify.arithmetic.scalars import text, to_float
from verify.auditing.procedure import Update, opening, updates
from verify.auditing.result import CHECKS, Check
from verify.expression.constants import constant_value
from verify.parallel.executor import Executor
from verify.reductions.result import Reduced, Settled


def reduced_updates(
    reduced: Reduced, radius: float, executor: Executor, time_limit: float | None
) -> Iterator[Update]:
    yield {"fixed": reduced.fixed, "details": {"anchor": reduced.anchor}}
    if reduced.settled:
        yield _without_audit(reduced, reduced.settled)
        return
    for update in updates(reduced.problem, reduced.point, radius, executor, time_limit):
        yield _restored(update, reduced) if reduced.problem.is_held else update


def _restored(update: Update, reduced: Reduced) -> Update:
    update = dict(update)
    for key, write in (("x", to_float), ("x_exact", str)):
        if update.get(key):
            update[key] = reduced.with_held(update[key], write)
    if not reduced.is_exact:
        update["evidence"] = dict.fromkeys(update.get("evidence", ()), "numerical")
        update["checks"] = {
            key: replace(check, evidence=reduced.evidence(check.evidence))
            for key, check in update.get("checks", {}).items()
        }
    return update


def _without_audit(reduced: Reduced, settled: Settled) -> Update:
    witness = None
    if settled.constraint:
        amount = text(settled.amount)
        witness = {"kind": "violation", "constraint": settled.constraint, "amount": amount}
    elif settled.status == "fails":
        witness = {"kind": "solver_status"}
    solution = Check(settled.status, settled.reason, settled.evidence, witness, settled.cause)
    others = {
        "holds": replace(solution, reason="No variable is left to move, so this holds trivially."),
        "fails": Check("not_applicable", "There is no solution to check."),
        "undecided": replace(solution, reason="No solution was confirmed to check this at."),
    }
    update = opening(reduced.problem)
    update["checks"] = dict.fromkeys(CHECKS, others[settled.status]) | update["checks"]
    update["checks"]["solution"] = solution
    update["details"] |= {"is_settled": True, "remedy": settled.remedy}
    if reduced.point is not None:
        x = dict(zip(reduced.variables, map(constant_value, reduced.point)))
        update["x"] = {name: to_float(value) for name, value in x.items()}
        update["x_exact"] = {name: text(value) for name, value in x.items()}
        moves = zip(update["x"].values(), reduced.anchor or ())
        update["distance"] = max(abs(new - old) for new, old in moves)
        update["objective"] = settled.objective
    return update
