"""The audit itself, as a stream of entries for the ledger. It can be stopped anywhere."""

from collections.abc import Iterator, Sequence
from itertools import chain

from verify.auditing import description, ranks, unsolvable
from verify.auditing.at_point import entries_at
from verify.auditing.diagnosing import diagnosis, in_case_time_runs_out, kind_of_constraints
from verify.auditing.ledger import Entry, Ledger, Open, Remarks
from verify.auditing.products import written_as_products
from verify.auditing.result import CHECKS, Details
from verify.diagnosis.uniqueness import Uniqueness
from verify.expression.graph import Node
from verify.kernel.conclusions import exemption
from verify.kernel.points.point import PRECISION
from verify.kernel.prover import Prover
from verify.kernel.rules import prover_of
from verify.model.outline import is_short, outline
from verify.model.problem import Problem
from verify.parallel.executor import Executor
from verify.scalars.precision import working_precision
from verify.search.branches import stages
from verify.search.located import Located, judged
from verify.search.strategies import recording
from verify.wording import sentence


def entries(
    problem: Problem,
    point: Sequence[Node] | None,
    radius: float,
    executor: Executor,
    time_limit: float | None = None,
) -> Iterator[Entry]:
    yield (first := opening(problem))
    yield from in_case_time_runs_out(problem, point, time_limit)
    ledger = Ledger([first])
    for entry in _verdicts(problem, point, radius, executor):
        ledger.add(entry)
        yield entry
    yield from diagnosis(problem, point, ledger)
    yield from written_as_products(problem, ledger)


def opening(problem: Problem) -> list[Entry]:
    """What is known before any work."""
    reasons = ((key, exemption(problem, key)) for key in CHECKS)
    details = Details(
        goal=("minimize" if problem.sense > 0 else "maximize") if problem.objective else None,
        problem=problem if is_short(problem) else outline(problem),
        constraints=kind_of_constraints(problem),
        is_feasibility=problem.is_feasibility,
    )
    return [
        Remarks(problem.form, problem.name, problem.notes),
        details,
        *(Open(key, "not_applicable", why, is_at_every_point=True) for key, why in reasons if why),
    ]


def _verdicts(
    problem: Problem, point: Sequence[Node] | None, radius: float, executor: Executor
) -> Iterator[Entry]:
    """Numerical verdicts come first, and proofs then replace them one by one."""
    if point is None and (hopeless := unsolvable.before_solving(problem)):
        yield hopeless
        return
    stream = _Stream(problem, executor)
    with working_precision(PRECISION), recording() as attempts:
        for located in stages(problem, point, radius):
            yield Details(attempts=[*attempts])
            yield from stream.after(located)
        yield Details(attempts=[*attempts])
        if not (located.is_solution or (located.account and located.account.has_pieces)):
            yield from unsolvable.after_failing(problem, located)


class _Stream:
    """What each stage of the search changes."""

    def __init__(self, problem: Problem, executor: Executor) -> None:
        self.problem, self.executor = problem, executor
        self.prover: Prover | None = None
        self.uniqueness = Uniqueness()

    def after(self, located: Located) -> Iterator[Entry]:
        account, before = located.account, self.prover
        if account and before and before.account is account:
            # No proof was found, so the numerical verdicts stand.
            place, _ = description.location(self.problem, located, continues=True)
            notes = [
                *self.problem.notes,
                *filter(None, [located.solver]),
                *ranks.ranks(account.point),
            ]
            notes += description.rounding(before.analysis)
            yield [judged(located, place.distance), Remarks(notes=notes)]
            return
        self.prover = prover = prover_of(self.problem, account, self.executor) if account else None
        # Earlier verdicts are void if other pieces meet here than seemed to, or it is no solution.
        is_alike = prover and before and type(before.patterns) is type(prover.patterns)
        place, where = description.location(
            self.problem, located, bool(is_alike) and located.is_solution
        )
        if not prover:
            yield [place, *where, *_without_solution(located)]
            return
        found = chain[Entry](
            [[place, *where, judged(located, place.distance)]], entries_at(prover, self.uniqueness)
        )
        # A stronger proof arrives all at once, so that the time limit cannot cost the earlier one.
        yield from [list(found)] if before and before.point.evidence != "numerical" else found


def _without_solution(located: Located) -> list[Open]:
    assert located.doubt
    reasons = dict.fromkeys(CHECKS, "No solution was confirmed to check this at.")
    reasons["solution"] = sentence(str(located.doubt))
    return [Open(key, "undecided", why, located.doubt.cause) for key, why in reasons.items()]
