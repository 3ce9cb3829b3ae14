"""`verify.prices`: options, the time limit, and the best answer so far."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from flint import ctx

from verify.auditing.entry import Options
from verify.errors import InputError, Undecided
from verify.expression.graph import Node
from verify.formats.loading import as_point, as_problem
from verify.locate.finding import stages
from verify.locate.point import PRECISION
from verify.model.problem import Problem
from verify.parallel.deadline import Stopped, within
from verify.pricing.result import Prices
from verify.pricing.shadow import at_solution
from verify.regularity.checks.solution import solution
from verify.wording import entries, suggestion


def prices(
    problem: Any,
    point: Any = None,
    *,
    only: Iterable[str] | None = None,
    radius: float = Options.radius,
    time_limit: float | None = Options.time_limit,
) -> Prices:
    """The range of each active constraint's shadow price, or of those named in `only`.

    The name of an indexed constraint stands for all its entries. The other arguments are those of
    `audit`.
    """
    options, model = Options(radius, time_limit=time_limit), as_problem(problem)
    wanted = None if only is None else _named(only, [name for name, _ in model.components()])
    given = as_point(model, point)
    best = None
    try:
        for found in within(options.time_limit, lambda: _answers(model, given, radius, wanted)):
            # A whole numerical answer stands until its proof is whole too.
            if not (best and best.status == "holds" and found.unfinished):
                best = found
    except Stopped as stop:
        if best is None or best.unfinished:
            reason = f"{'Some' if best else 'The'} prices were not found: {stop}."
            best = replace(best or Prices("undecided", ""), reason=reason)
    assert best is not None
    goal = ("minimize" if model.sense > 0 else "maximize") if model.objective else None
    return replace(best, goal=goal, notes=[*model.notes, *best.notes])


def _named(only: Iterable[str], names: list[str]) -> list[str]:
    known = set(names)
    if hasattr(only, "ctype"):  # a Pyomo constraint, which would iterate over its indices
        only = [str(only)]
    wanted = _split(only, known) if isinstance(only, str) else [*map(str, only)]
    if not wanted:
        raise InputError("name at least one constraint to price")
    found: list[str] = []
    for name in wanted:
        meant = [name] if name in known else entries(name, names) or _in_pyomo_file(name, names)
        if not meant:
            raise InputError(f"there is no constraint '{name}'{suggestion(name, names)}")
        found += meant
    return [*dict.fromkeys(found)]


def _in_pyomo_file(name: str, names: list[str]) -> list[str]:
    """Pyomo writes the rows of `balance` to LP and MPS files as c_e_balance(1)_ and the like."""
    row = re.compile(rf"[cr]_[elu]_{re.escape(name)}(\(.*\))?_")
    return [*filter(row.fullmatch, names)]


def _split(text: str, known: set[str]) -> list[str]:
    """At commas, but for those inside a name such as flow[1,2]."""
    parts, names = text.split(","), []
    while parts:
        joined = {k: ",".join(parts[:k]).strip() for k in range(min(len(parts), 16), 0, -1)}
        count = next((k for k, name in joined.items() if name in known), 1)
        names.append(joined[count])
        del parts[:count]
    return [name for name in names if name]


def _answers(
    problem: Problem, given: Sequence[Node] | None, radius: float, wanted: list[str] | None
) -> Iterator[Prices]:
    point, is_answered = None, False
    with ctx.workprec(PRECISION):
        for located in stages(problem, given, radius):
            if located.point and located.point is point:
                continue
            point, notes = located.point, [*filter(None, [located.solver])]
            if point is None:
                yield Prices(
                    "undecided", f"No solution was confirmed: {located.doubt}.", notes=notes
                )
            elif point.multipliers is None:
                yield Prices("fails", solution(point, None).reason, point.evidence, notes=notes)
            else:
                try:
                    for found in at_solution(point, problem.sense, wanted):
                        yield replace(found, notes=notes)
                    is_answered = True
                except Undecided as doubt:
                    if not is_answered:
                        yield Prices(
                            "undecided", f"The prices were not found: {doubt}.", notes=notes
                        )
