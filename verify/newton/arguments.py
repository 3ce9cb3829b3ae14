"""The arguments that the global solver and the paper's algorithms both take."""

from numbers import Integral
from typing import Any

from verify.errors import InputError
from verify.expression.graph import Node
from verify.model.problem import Problem


def starting_point(problem: Problem, start: Any) -> list[Node] | None:
    """The given start, or else the problem's start, or else its point."""
    return problem.start or problem.point if start is None else problem.scope.point(start, "start")


def iteration_limit(given: int | None, default: int) -> int:
    if given is None:
        return default
    if not isinstance(given, Integral) or given < 0:
        raise InputError(f"max_iterations must be a whole number from 0, not {given!r}")
    return given
