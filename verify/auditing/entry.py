"""`verify.audit`: options, the time limit, and the result so far."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from verify.auditing.ledger import CONCLUSIONS, Entry, Ledger, Remarks
from verify.auditing.procedure import opening
from verify.auditing.provenance import Provenance
from verify.auditing.reduced import reduced_entries
from verify.auditing.result import CHECKS, Check, Details, Result
from verify.errors import Cause, InputError, Undecided
from verify.expression.graph import Node
from verify.formats.loading import as_point, as_problem
from verify.model.problem import Problem
from verify.parallel.clock import clock
from verify.parallel.deadline import Stopped, require_limit, within
from verify.parallel.executor import Executor
from verify.reductions.integers import reduce, require_mode
from verify.reductions.result import Reduced
from verify.wording import sentence, suggestion

# The checks that `status` sums up by default, for each form.
_REQUIRED: dict[str | None, tuple[str, ...]] = {
    "polyhedral": ("solution", "nondegeneracy", "face_regularity"),
    "general": ("solution", "nondegeneracy", "face_regularity"),
    "composite": ("solution", "scd_regularity"),
    "mpec": ("solution", "nondegeneracy", "sosc"),
}


@dataclass(frozen=True)
class Options:
    radius: float = 1e-2
    require: tuple[str, ...] | None = None
    proved: bool = False
    time_limit: float | None = 60.0
    executor: Executor = Executor()  # noqa: RUF009
    integers: str = "fix"
    mpec: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.radius, Real) and 0 <= self.radius < math.inf):
            raise InputError(f"the radius must be a finite number, at least 0, not {self.radius!r}")
        require_limit(self.time_limit)
        require_mode(self.integers)
        if self.require is not None and not self.require:
            raise InputError("name at least one check to require")
        for key in self.require or ():
            if key not in CHECKS:
                hint = suggestion(key, CHECKS) or f"; the checks are {', '.join(CHECKS)}"
                raise InputError(f"unknown check '{key}'{hint}")

    def reduced(self, problem: Problem, point: Sequence[Node] | None) -> Reduced:
        return reduce(problem, point, self.integers, self.time_limit, self.mpec)

    def entries(self, problem: Problem, point: Sequence[Node] | None) -> Iterator[Entry]:
        if problem.discrete or self.mpec:
            # The reduction may use up the time.
            yield opening(problem)
        reduced = self.reduced(problem, point)
        yield [
            Remarks(fixed=reduced.fixed),
            Details(provenance=Provenance(anchor=reduced.anchor, is_read_as_mpec=self.mpec)),
        ]
        yield from reduced_entries(reduced, float(self.radius), self.executor, self.time_limit)


def audit(
    problem: Any,
    point: Any = None,
    *,
    radius: float = Options.radius,
    require: Iterable[str] | None = None,
    proved: bool = False,
    time_limit: float | None = Options.time_limit,
    jobs: int = 1,
    integers: str = Options.integers,
    mpec: bool = False,
) -> Result:
    """Decide every check at the solution that `point` is, or is near.

    `point` maps variables to values, lists them in order, or is a solution file's path. It
    defaults to the problem's own; if there is none, the problem is solved first. The audited
    solution lies within `radius` times 1 + ‖point‖∞ of it. `require` names the checks that `status`
    sums up. With `proved`, numerical evidence counts as undecided. What `time_limit` seconds do not
    settle is undecided. Integer variables are held at the point's values, unless `integers` is
    "relax". With `mpec`, products of nonnegative factors that are bounded by zero are read as
    complementarity conditions.
    """
    if isinstance(require, str):
        require = require.split(",")
    keys = None if require is None else tuple(require)
    options = Options(radius, keys, proved, time_limit, Executor(jobs), integers, mpec)
    file = os.fspath(problem) if isinstance(problem, str | os.PathLike) else None
    with clock(time_limit):
        try:
            model = as_problem(problem)
            given = as_point(model, point)
        except Stopped as stop:
            return assemble(
                file, options, Ledger([_incomplete(stop)]), Undecided(str(stop), stop.cause)
            )
        return collect(file, options, lambda: options.entries(model, given))


def collect(
    file: str | None,
    options: Options,
    produce: Callable[[], Iterator[Entry]],
    record: Callable[[Entry], None] = lambda update: None,
    is_shown: bool = True,
) -> Result:
    """Run an audit under its time limit. `record` sees each entry as it arrives."""
    ledger, why = Ledger(), Undecided("the audit ended early", Cause.INTERRUPTED)

    def state() -> str:
        return f"{file}: " * bool(file) + _state(ledger) if is_shown else ""

    try:
        for entry in within(options.time_limit, produce, state):
            ledger.add(entry)
            record(entry)
    except (Stopped, Undecided) as stop:
        why = Undecided(str(stop), stop.cause)
        ledger.add(_incomplete(why))
    return assemble(file, options, ledger, why)


def _incomplete(why: Exception) -> Remarks:
    return Remarks(warnings=[f"The audit is incomplete: {why}."])


def _state(ledger: Ledger) -> str:
    if not ledger.check("solution"):
        return "looking for a solution"
    if not ledger.holds("solution"):
        return "diagnosing the point"
    checks = [*filter(None, map(ledger.check, CHECKS))]
    total = len(CHECKS) - sum(check.status == "not_applicable" for check in checks)
    labels = [check.evidence for check in checks if check.evidence]
    proved = len(labels) - labels.count("numerical")
    return f"{len(labels)} of the {total} checks that apply are decided, {proved} proved"


def assemble(file: str | None, options: Options, ledger: Ledger, why: Undecided) -> Result:
    """The result that the ledger amounts to. `why` explains any check that it leaves open."""
    still_open = Check("undecided", sentence(f"{why} before this was decided"), cause=why.cause)
    result = ledger.result(still_open, file)
    result = replace(result, required=options.require or _REQUIRED.get(result.form, ("solution",)))
    if options.proved:
        checks = {key: _unless_numerical(check) for key, check in result.checks.items()}
        estimates = {key for key, label in result.evidence.items() if label == "numerical"}
        unproved: dict[str, Any] = dict.fromkeys(CONCLUSIONS & estimates)
        result = replace(result, checks=checks, **unproved)
    return result


def _unless_numerical(check: Check) -> Check:
    if check.evidence != "numerical":
        return check
    reason = f"There is only numerical evidence that it {check.status}: {check.reason}"
    return Check("undecided", reason, cause=Cause.ONLY_NUMERICAL)
