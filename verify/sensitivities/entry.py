"""`verify.sensitivity`: first the guarantee that derivatives exist, then the derivatives."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from verify import wording
from verify.auditing.entry import Options
from verify.auditing.provenance import provenance
from verify.auditing.result import Status
from verify.auditing.unsolvable import why_no_solution
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.graph import Node
from verify.formats.loading import as_point, as_problem
from verify.kernel.points.point import PRECISION
from verify.kernel.prover import Prover
from verify.kernel.regularity.verdict import listing
from verify.kernel.rules import prover_of
from verify.kernel.sensitivity.derivatives import Slopes, derivative
from verify.kernel.statement import Statement
from verify.kernel.unsolvable import settled_verdict
from verify.model.problem import Problem
from verify.numerical.fragility import fragile_margins
from verify.parallel.clock import clock
from verify.parallel.deadline import Stopped, within
from verify.reductions.result import Reduced
from verify.scalars.number import in_full, to_float
from verify.scalars.precision import working_precision
from verify.search.branches import smooth_stages
from verify.search.located import judged
from verify.sensitivities.complementarity import on_its_branch
from verify.sensitivities.result import Sensitivity, together


def sensitivity(
    problem: Any,
    wrt: Any,
    point: Any = None,
    *,
    radius: float = Options.radius,
    time_limit: float | None = Options.time_limit,
    integers: str = Options.integers,
    mpec: bool = False,
) -> Sensitivity:
    """The left and right derivatives of the solution in the parameter `wrt`.

    An indexed parameter stands for its entries, less any that a Pyomo model does not use. For
    that, or for a list of parameters, the result has `columns`. The other arguments are those of
    `audit`. Where no derivative is guaranteed, the result has none and gives the reason.
    """
    options = Options(radius, time_limit=time_limit, integers=integers, mpec=mpec)
    with clock(time_limit):
        try:
            return _sensitivity(as_problem(problem), wrt, point, options)
        except Stopped as stop:
            return Sensitivity(str(wrt), "undecided", f"The model was not read: {stop}.")


def _sensitivity(problem: Problem, wrt: Any, point: Any, options: Options) -> Sensitivity:
    is_list = isinstance(wrt, list | tuple)
    asked = wrt if is_list else [wrt]
    names = list(dict.fromkeys(name for each in asked for name in _meant(problem, each)))
    if not names:
        raise InputError("name at least one parameter")
    given, columns = as_point(problem, point), dict[str, Sensitivity]()

    def state() -> str:
        return f"{len(columns):,} of {len(names):,} derivatives found"

    try:
        for column in within(
            options.time_limit, lambda: _reduced(problem, names, given, options), state
        ):
            # A numerical derivative stands if its proof is left open.
            is_lost = column.status == "undecided" and column.x and column.wrt in columns
            columns[column.wrt] = columns[column.wrt] if is_lost else column
    except Stopped as stop:
        reason = f"No derivative was found: {stop}."
        columns = {name: Sensitivity(name, "undecided", reason) for name in names} | columns
    found = [columns[name] for name in names]
    is_scalar = not (is_list or names[1:] or wording.entries(str(wrt), names))
    return found[0] if is_scalar else together(wording.listing(map(str, asked)), found)


def _meant(problem: Problem, item: Any) -> list[str]:
    """A tool's own object is found by its identity, since several may share a name."""
    if not isinstance(item, str) and (names := problem.source.parameters_of(item)):
        return names
    if (name := str(item)) not in (known := problem.scope.parameters):
        if parts := wording.entries(name, known):
            return parts
        name = re.sub(r"(?<=\d), (?=\d)", ",", name)  # CVXPY prints A[0,1] as A[0, 1]
    problem.require_parameter(name)
    return [name]


def _reduced(
    problem: Problem, names: list[str], given: Sequence[Node] | None, options: Options
) -> Iterator[Sensitivity]:
    reduced = options.reduced(problem, given)
    notes = reduced.problem.notes
    if settled := reduced.settled:
        is_feasible = settled.status == "holds"
        reason = "Every variable is held, so none can move." if is_feasible else settled.reason
        status: Status = "undecided" if is_feasible else settled.status
        verdict = None if is_feasible else settled_verdict(reduced)
        evidence = verdict.evidence if verdict else None
        columns = (Sensitivity(name, status, reason, evidence=evidence) for name in names)
        yield from (replace(column, notes=notes, fixed=reduced.fixed) for column in columns)
        return
    for column in _columns(reduced, names, options):
        yield _restored(column, reduced) if reduced.problem.is_held else column


def _restored(column: Sensitivity, reduced: Reduced) -> Sensitivity:
    """A held variable does not move."""
    return replace(
        column,
        x=column.x and reduced.with_held(column.x, to_float),
        left=column.left and reduced.with_held(column.left, lambda _: 0.0),
        right=column.right and reduced.with_held(column.right, lambda _: 0.0),
        left_exact=column.left_exact and reduced.with_held(column.left_exact, lambda _: "0"),
        right_exact=column.right_exact and reduced.with_held(column.right_exact, lambda _: "0"),
        fixed=reduced.fixed,
    )


def _columns(reduced: Reduced, names: list[str], options: Options) -> Iterator[Sensitivity]:
    """For each account of the solution, numerical first. Its stability is decided once for all the
    parameters."""
    problem, point = reduced.problem, None
    with working_precision(PRECISION):
        for located in smooth_stages(problem, reduced.point, options.radius):
            if located.point and located.point is point:
                continue
            point, notes = located.point, [*problem.notes, *filter(None, [located.solver])]
            if not (account := located.account):
                reason = f"No solution was confirmed: {located.doubt}."
                yield from (Sensitivity(name, "undecided", reason, notes=notes) for name in names)
                continue
            account, products = on_its_branch(account.of(problem), options.radius)
            origin = provenance(account, reduced.anchor, options.mpec)._replace(products=products)
            x, prover = (
                dict(zip(problem.variables, map(to_float, account.point.x))),
                prover_of(account.problem, account),
            )
            failure = None if account.is_solution else judged(located)
            for name in names:
                column = _column(prover, name, failure, reduced.is_exact)
                yield replace(column, x=x, notes=notes, provenance=origin)
        if why := why_no_solution(reduced, located):
            for name in names:
                yield Sensitivity(name, "fails", why[0], evidence=why[1], notes=problem.notes)


def _column(prover: Prover, wrt: str, failure: Statement | None, is_exact: bool) -> Sensitivity:
    """Unless the problem `is_exact`, no proof carries back to the user's."""
    try:
        found = failure or derivative(prover, wrt)
    except Undecided as doubt:
        reason = f"No derivative was found: {doubt}."
        if not all(prover.point.gradients.values()):
            reason += " If a product has two zero factors, state it as a complementarity condition."
        return Sensitivity(wrt, "undecided", reason)
    except NotSmooth as error:
        return Sensitivity(wrt, "fails", f"The problem is not differentiable in '{wrt}': {error}.")
    evidence, slopes = (found if is_exact else found.weakened()).evidence, found.value
    if not isinstance(slopes, Slopes):
        reason = slopes.reason if failure else f"No derivative is guaranteed, as {slopes}."
        return Sensitivity(wrt, "fails", reason, evidence=evidence)
    names, rows = prover.point.system.names, listing(slopes.switching)
    reason = {
        True: f"The solution is differentiable in '{wrt}'.",
        False: f"The solution has a kink in '{wrt}', where {rows} can switch on or off.",
        None: "The derivatives agree to within their enclosures, which is no proof.",
    }[slopes.is_smooth]
    return Sensitivity(
        wrt,
        "holds",
        reason,
        dict(zip(names, map(to_float, slopes.left))),
        dict(zip(names, map(to_float, slopes.right))),
        slopes.is_smooth,
        in_full(zip(names, slopes.left)) if evidence == "exact" else None,
        in_full(zip(names, slopes.right)) if evidence == "exact" else None,
        evidence,
        warnings=prover.once(_warnings),
        adds_up=slopes.adds_up,
    )


def _warnings(prover: Prover) -> list[str]:
    return fragile_margins(prover.analysis, None)
