"""Coulomb's law near a point, as smooth equations with a ramp for each borderline contact."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import Scalar, to_float
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.model.contact import Contact
from verify.model.floats import Floats
from verify.model.function import split
from verify.model.problem import Problem
from verify.newton.friction import arrays, solved
from verify.reductions.kinks import Guard, Local, Ramps

_POLISHING_STEPS = 60
# Relative to its own terms, a contact this near to another state may be in either.
MARGINS = (1e-9, 1e-6, 1e-13)


def polished(problem: Problem, given: Sequence[Scalar], radius: float) -> list[Scalar]:
    """A solver's error can hide the states, so they are read at a better point if one is near."""
    r = np.array([*map(to_float, given)])
    better = solved(problem, r, 1e-15, _POLISHING_STEPS).r if radius else r
    is_near = np.abs(better - r).max() <= radius * (1 + np.abs(r).max())
    return [*map(rational, better.tolist())] if is_near and radius else list(given)


def measured(problem: Problem, at: Sequence[Scalar]) -> tuple[Floats, Floats]:
    """For each contact, z and the size of the terms that make it up."""
    r, (W, b, _) = np.array([*map(to_float, at)]), arrays(problem)
    shape = len(problem.contacts), -1
    rho = np.array([[to_float(contact.rho)] for contact in problem.contacts])
    z = r.reshape(shape) - rho * (W @ r + b).reshape(shape)
    terms = np.abs(r).reshape(shape) + rho * (abs(W) @ np.abs(r) + np.abs(b)).reshape(shape)
    return z, np.maximum(terms.max(axis=1), 1e-7 * terms.max())


def in_states(problem: Problem, at: Sequence[Scalar], margin: float) -> Local:
    law, other = _Law(problem), copy(problem)
    other.F = [
        split(reaction - entry)
        for contact, z, size in zip(problem.contacts, *measured(problem, at))
        for reaction, entry in zip(contact.r, law.projection(contact, z, margin * size or margin))
    ]
    other.ramps = law.ramps.found
    return Local(other, law.guards)


class _Law:
    def __init__(self, problem: Problem) -> None:
        self.ramps, self.guards = Ramps(problem), list[Guard]()

    def projection(self, contact: Contact, at: Floats, tolerance: float) -> list[Node]:
        """P(z) for z near `at`."""
        (normal, *tangent), name, mu = contact.z, contact.name, contact.mu
        zeros, length = [graph.num(0) for _ in contact.z], float(np.linalg.norm(at[1:]))
        is_pressed = at[0] > tolerance
        if at[0] < -tolerance:
            self.guards.append(Guard(name, -normal))
            return zeros
        excess = length - to_float(constant_value(mu)) * max(at[0], 0)
        is_sliding = excess > tolerance
        if not (is_pressed or is_sliding or contact.is_frictionless or len(tangent) == 1):
            # Every direction of slip meets here, so only the open piece is followed.
            self.guards.append(Guard(name, -normal, 10 * tolerance))
            return zeros
        self.guards += [Guard(name, normal)] * bool(is_pressed)
        pressure = normal if is_pressed else self.ramps.of(normal, name)
        if contact.is_frictionless:
            return [pressure, *zeros[1:]]
        if is_pressed and (excess < -tolerance or not length):
            self.guards.append(Guard(name, contact.margin))
            return [normal, *tangent]
        limit = mu * pressure
        if not (is_pressed or is_sliding):
            [t] = tangent
            forward = self.ramps.of(t - limit, f"{name} (slip one way)")
            backward = self.ramps.of(-t - limit, f"{name} (slip the other way)")
            return [pressure, t - forward + backward]
        if len(tangent) == 1:
            along = [graph.num(1 if at[1] > 0 else -1)]
            size = along[0] * tangent[0]
        else:
            size = graph.call("sqrt", graph.add(t**2 for t in tangent))
            along = [t / size for t in tangent]
        self.guards.append(Guard(name, size - limit if is_sliding else size))
        if is_sliding:
            return [pressure, *(limit * e for e in along)]
        slip = self.ramps.of(size - limit, name)
        return [pressure, *(t - slip * e for t, e in zip(tangent, along))]
