"""From a model with integers to a continuous one, by holding them or by relaxing them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.model.constraints import Constraint
from verify.model.problem import Problem
from verify.reductions.holding import hold
from verify.reductions.products import as_mpec
from verify.reductions.result import Reduced, Settled
from verify.wording import counted


def require_mode(integers: object) -> None:
    if integers not in ("fix", "relax"):
        raise InputError(f"integers must be 'fix' or 'relax', not {integers!r}")


def reduce(
    problem: Problem,
    point: Sequence[Node] | None,
    integers: str,
    time_limit: float | None = None,
    mpec: bool = False,
) -> Reduced:
    """The continuous problem to study, with its products as pairs if it is an `mpec`. Without a
    point, HiGHS may use half the time limit."""
    reduced = _continuous(problem, point, integers, time_limit)
    return replace(reduced, problem=as_mpec(reduced.problem)) if mpec else reduced


def _continuous(
    problem: Problem, point: Sequence[Node] | None, integers: str, time_limit: float | None
) -> Reduced:
    if problem.discrete is None:
        return Reduced(problem, point, problem.variables)
    if integers == "relax":
        return Reduced(relaxed(problem), point, problem.variables)
    if point is not None:
        return hold(problem, point)
    from verify.reductions.integer_search import search

    found = search(problem, time_limit and time_limit / 2)
    if isinstance(found, Settled):
        return Reduced(problem.made_continuous([]), None, problem.variables, settled=found)
    if found is None:
        note = "Even without integrality the model is infeasible, so its relaxation was audited."
        relaxation = problem.made_continuous(_relaxations(problem), note)
        return Reduced(relaxation, None, problem.variables)
    noted = copy(problem)
    noted.notes = [*problem.notes, *found.notes]
    reduced = hold(noted, [*map(graph.num, found.x)])
    # The simplex method finds the rest exactly, where HiGHS's values would need refinement.
    return reduced if reduced.settled else replace(reduced, point=None)


def relaxed(problem: Problem) -> Problem:
    assert problem.discrete
    parts = []
    if count := len(problem.discrete.integers):
        parts.append(f"{counted(count, 'integer variable')} may take any value within the bounds")
    if problem.discrete.choices:
        parts.append("semicontinuous, SOS and indicator constraints are dropped")
    note = f"This is about the relaxation, in which {', and '.join(parts)}."
    return problem.made_continuous(_relaxations(problem), note)


def _relaxations(problem: Problem) -> list[Constraint]:
    assert problem.discrete
    return [row for choice in problem.discrete.choices for row in choice.relaxation()]
