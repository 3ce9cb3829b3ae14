"""`verify.prices`: options, the time limit, and the best answer so far."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from verify.auditing.entry import Options
from verify.auditing.provenance import provenance
from verify.auditing.unsolvable import why_no_solution
from verify.errors import Undecided
from verify.expression.graph import Node
from verify.formats.loading import as_point, as_problem
from verify.kernel.points.point import PRECISION
from verify.kernel.rules import prover_of
from verify.kernel.unsolvable import settled_verdict
from verify.model.problem import Problem
from verify.parallel.clock import clock
from verify.parallel.deadline import Stopped, within
from verify.pricing.names import constraints_named
from verify.pricing.result import Prices
from verify.pricing.shadow import at_solution
from verify.pricing.tables import Layout
from verify.reductions.result import Reduced
from verify.scalars.precision import working_precision
from verify.search.branches import smooth_stages
from verify.search.located import judged
from verify.wording import named


def prices(
    problem: Any,
    point: Any = None,
    *,
    only: Iterable[str] | None = None,
    radius: float = Options.radius,
    time_limit: float | None = Options.time_limit,
    integers: str = Options.integers,
    mpec: bool = False,
) -> Prices:
    """The range of each active constraint's shadow price, or of those named in `only`.

    The name of an indexed constraint stands for all its entries. The other arguments are those of
    `audit`.
    """
    options = Options(radius, time_limit=time_limit, integers=integers, mpec=mpec)
    with clock(time_limit):
        try:
            return _prices(as_problem(problem).with_repeats(), point, only, options)
        except Stopped as stop:
            return Prices("undecided", f"The model was not read: {stop}.")


def _prices(model: Problem, point: Any, only: Iterable[str] | None, options: Options) -> Prices:
    names = [name for name, _ in model.components()]
    names += [choice.name for choice in model.discrete.choices] if model.discrete else []
    wanted = None if only is None else constraints_named(only, names, model.source.constraint_names)
    given = as_point(model, point)
    best: Prices | None = None

    def state() -> str:
        if best is None:
            return "looking for a solution"
        return f"{len(best.prices):,} prices found, with {best.evidence or 'no'} evidence"

    try:
        for found in within(
            options.time_limit, lambda: _reduced(model, given, options, wanted), state
        ):
            # A whole numerical answer stands until its proof is whole too.
            if not (best and best.status == "holds" and found.unfinished):
                best = found
    except Stopped as stop:
        if best is None or best.unfinished:
            reason = f"{'Some' if best else 'The'} prices were not found: {stop}."
            best = replace(best or Prices("undecided", "", notes=model.notes), reason=reason)
    assert best is not None
    goal = ("minimize" if model.sense > 0 else "maximize") if model.objective else None
    layout = Layout(
        names, model.source.families, model.source.constraint_names, best.layout.inactive
    )
    return replace(best, goal=goal, notes=[*best.notes, *model.price_notes], layout=layout)


def _reduced(
    problem: Problem, given: Sequence[Node] | None, options: Options, wanted: list[str] | None
) -> Iterator[Prices]:
    reduced = options.reduced(problem, given)
    problem, fixed, notes = reduced.problem, reduced.fixed, list(reduced.problem.notes)
    if settled := reduced.settled:
        reason = settled.reason
        if settled.status == "holds":
            reason = "Every variable is held, so no constraint has a price."
        notes += filter(None, [settled.remedy.replace("{relax}", "'relax' for the integers")])
        label = verdict.evidence if (verdict := settled_verdict(reduced)) else None
        yield Prices(settled.status, reason, label, notes=notes, fixed=fixed)
        return
    present = frozenset(name for name, _ in problem.components())
    if absent := [name for name in wanted or () if name not in present]:
        lead = "These have no price, since they are switched off or hold no continuous variable"
        notes.append(f"{lead}: {named(absent)}.")
    wanted = wanted and [name for name in wanted if name in present]
    for found in _answers(reduced, options, wanted):
        is_listed = wanted is None and found.status != "fails" and found.evidence
        inactive = present.difference(found.prices, found.unfinished) if is_listed else frozenset()
        yield replace(
            found,
            notes=[*notes, *found.notes],
            fixed=fixed,
            layout=Layout(inactive=inactive),
        )


def _answers(reduced: Reduced, options: Options, wanted: list[str] | None) -> Iterator[Prices]:
    point, is_answered = None, False
    with working_precision(PRECISION):
        for located in smooth_stages(reduced.problem, reduced.point, options.radius):
            if located.point and located.point is point:
                continue
            point, notes = located.point, [*filter(None, [located.solver])]
            if not (account := located.account):
                reason = f"No solution was confirmed: {located.doubt}."
                yield Prices("undecided", reason, notes=notes)
                continue
            origin = provenance(account.of(reduced.problem), reduced.anchor, options.mpec)
            if not account.is_solution:
                verdict = judged(located)
                verdict = verdict if reduced.is_exact else verdict.weakened()
                reason, label = verdict.value.reason, verdict.evidence
                yield Prices("fails", reason, label, notes=notes, provenance=origin)
                continue
            try:
                prover = prover_of(reduced.problem, account)
                for found in at_solution(prover, wanted, reduced.is_exact):
                    yield replace(found, notes=notes, provenance=origin)
                is_answered = True
            except Undecided as doubt:
                if not is_answered:
                    yield Prices("undecided", f"The prices were not found: {doubt}.", notes=notes)
        if why := why_no_solution(reduced, located):
            yield Prices("fails", *why)
