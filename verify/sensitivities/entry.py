"""`verify.sensitivity`: first the guarantee that derivatives exist, then the derivatives."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from verify import wording
from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import Scalar, in_full, sign, to_float
from verify.auditing.entry import Options
from verify.auditing.result import Status
from verify.branches.search import smooth_stages
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.formats.loading import as_point, as_problem
from verify.locate.point import PRECISION, Point
from verify.model.problem import Problem
from verify.model.system import Evaluation
from verify.parallel.clock import clock
from verify.parallel.deadline import Stopped, within
from verify.parallel.executor import Executor
from verify.reductions.result import Reduced
from verify.regularity import kinks
from verify.regularity.analysis import Analysis
from verify.regularity.checks.lipschitz_stability import lipschitz_stability
from verify.regularity.checks.solution import solution
from verify.regularity.fragility import fragile_margins
from verify.regularity.patterns import Patterns
from verify.regularity.verdict import Verdict, listing
from verify.sensitivities.binding import NoGuarantee, binding_rows, mentions
from verify.sensitivities.complementarity import on_its_branch
from verify.sensitivities.linearised import LinearisedProblem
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
        evidence = None if is_feasible else settled.evidence
        columns = (Sensitivity(name, status, reason, evidence=evidence) for name in names)
        yield from (replace(column, notes=notes, fixed=reduced.fixed) for column in columns)
        return
    for column in _columns(reduced.problem, names, reduced.point, options.radius):
        if (row := reduced.blocked.get(column.wrt)) and column.status == "holds":
            reason = (
                f"No derivative was found: '{column.wrt}' moves '{row}', which is tight and holds "
                "no continuous variable, so the integers' values may not stay feasible."
            )
            column = Sensitivity(column.wrt, "undecided", reason, x=column.x, notes=column.notes)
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
        evidence=reduced.evidence(column.evidence),
        fixed=reduced.fixed,
    )


def _columns(
    problem: Problem, names: list[str], given: Sequence[Node] | None, radius: float
) -> Iterator[Sensitivity]:
    """For each account of the solution, numerical first. Its stability is decided once for all the
    parameters."""
    point = None
    with working_precision(PRECISION):
        for located in smooth_stages(problem, given, radius):
            if located.point and located.point is point:
                continue
            point, notes = located.point, [*problem.notes, *filter(None, [located.solver])]
            if point is None:
                reason = f"No solution was confirmed: {located.doubt}."
                yield from (Sensitivity(name, "undecided", reason, notes=notes) for name in names)
                continue
            own = (located.is_solution and on_its_branch(problem, point, radius)) or point
            x, solved = dict(zip(problem.variables, map(to_float, own.x))), _Solution(own)
            for name in names:
                yield replace(_column(problem, name, solved), x=x, notes=notes)


@dataclass
class _Solution:
    """What does not depend on the parameter."""

    point: Point

    @cached_property
    def patterns(self) -> Patterns:
        return Patterns(self.point, Executor())

    @cached_property
    def stability(self) -> Verdict:
        return self.patterns.decide(lipschitz_stability)

    @cached_property
    def warnings(self) -> list[str]:
        return fragile_margins(self.patterns.main, None)


def _column(problem: Problem, wrt: str, solved: _Solution) -> Sensitivity:
    try:
        return _derivatives(problem, wrt, solved)
    except Undecided as doubt:
        reason = f"No derivative was found: {doubt}."
        if not all(solved.point.gradients.values()):
            reason += " If a product has two zero factors, state it as a complementarity condition."
        return Sensitivity(wrt, "undecided", reason)
    except NoGuarantee as why:
        reason = f"No derivative is guaranteed, as {why}."
        return Sensitivity(wrt, "fails", reason, evidence=solved.point.evidence)
    except NotSmooth as error:
        return Sensitivity(wrt, "fails", f"The problem is not differentiable in '{wrt}': {error}.")


def _derivatives(problem: Problem, wrt: str, solved: _Solution) -> Sensitivity:
    if (point := solved.point).multipliers is None:
        return Sensitivity(wrt, "fails", solution(point, None).reason, evidence=point.evidence)
    _require_stability(problem, wrt, solved)
    patterns = solved.patterns
    active, names = patterns.main.active, problem.variables
    if point.unclear:
        rows = listing(active.rows[i].name for i in point.unclear)
        raise Undecided(f"it depends on whether {rows} is weakly active, which is not known")
    value = constant_value(problem.scope.parameters[wrt])
    at = Evaluation(point.system.with_parameter_as_unknown(wrt), [*point.x, value])
    left = right = _direction(patterns.main, wrt, at, 1)
    switching = [*active.weak, *(i for move in active.multiplier_freedom for i in move)]
    if switching := [i for i in switching if not active.rows[i].is_equality]:
        left = [-entry for entry in _direction(patterns.main, wrt, at, -1)]
    is_smooth = left is right or _are_equal(left[: len(names)], right, point)
    rows = listing(active.rows[i].name for i in switching)
    reason = {
        True: f"The solution is differentiable in '{wrt}'.",
        False: f"The solution has a kink in '{wrt}', where {rows} can switch on or off.",
        None: "The derivatives agree to within their enclosures, which is no proof.",
    }[is_smooth]
    is_exact = point.evidence == "exact"
    return Sensitivity(
        wrt,
        "holds",
        reason,
        dict(zip(names, map(to_float, left))),
        dict(zip(names, map(to_float, right))),
        is_smooth,
        in_full(zip(names, left)) if is_exact else None,
        in_full(zip(names, right)) if is_exact else None,
        point.evidence,
        warnings=solved.warnings,
        # Kinks of q can switch while x moves smoothly. Then q's own unknowns show it.
        adds_up=left is right or bool(_are_equal(left, right, point)),
    )


def _are_equal(left: list[Scalar], right: list[Scalar], point: Point) -> bool | None:
    if point.evidence == "numerical":
        pairs = zip(map(to_float, left), map(to_float, right))
        return all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9) for a, b in pairs)
    answer: bool | None = True
    for a, b in zip(left, right):
        try:
            if sign(a - b):
                return False
        except Undecided:
            answer = None
    return answer


def _require_stability(problem: Problem, wrt: str, solved: _Solution) -> None:
    for term in problem.terms:
        if mentions([term.weight], wrt) and sign(constant_value(term.weight)) == 0:
            raise NoGuarantee(f"the weight of {term.name} is zero, so q is concave on one side")
    if (stability := solved.stability).holds:
        return
    why = stability.reason.removesuffix(".")
    if direction := (stability.witness or {}).get("direction"):
        why = (
            f"the linearised problem does not resist a move in {listing(direction)}. An audit "
            "tells whether other solutions lie that way, and what to do"
        )
    raise NoGuarantee(f"the solution is not stable: {why}")


def _direction(analysis: Analysis, wrt: str, at: Evaluation, dp: int) -> list[Scalar]:
    if analysis.active.entangled:
        raise analysis.entanglement()
    binding = binding_rows(analysis, wrt, at, dp)
    linearised = LinearisedProblem(analysis.active, at, dp, binding)
    if not analysis.vertices:
        return linearised.direction(may_pivot=not kinks.is_stable_only_where_met(analysis))
    assert analysis.vertex, "it raises unless one second-order cone makes the continuum"
    return linearised.at_vertex(analysis.vertices[0].face_rows)
