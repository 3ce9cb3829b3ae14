"""A friction problem as arrays, for the solver of `verify.newton.contacts`."""

from typing import Any

import numpy as np

from verify.expression.constants import constant_value
from verify.linear.bounds.inertia import Floats
from verify.model.floats import FloatSystem
from verify.model.problem import Problem
from verify.model.system import System
from verify.newton.contacts import ContactRun, solve_contacts
from verify.scalars.number import to_float


def arrays(problem: Problem) -> tuple[Any, Floats, Floats]:
    """W, b and μ."""
    u = dict(enumerate(f for contact in problem.contacts for f in contact.u))
    origin = FloatSystem(System(problem.variables, len(u), None, u, [], ())).at(np.zeros(len(u)))
    mu = [to_float(constant_value(contact.mu)) for contact in problem.contacts]
    return origin.A(np.zeros(0)), origin.F, np.array(mu)


def solved(problem: Problem, start: Floats, tolerance: float, steps: int) -> ContactRun:
    return solve_contacts(*arrays(problem), len(problem.contacts[0].r), start, tolerance, steps)
