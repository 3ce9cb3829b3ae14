"""Coulomb's law near a point, as smooth equations with a ramp for each borderline contact."""

import math
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape, exactly
from verify.kernel.points.point import Point
from verify.model.contact import Contact
from verify.model.function import split
from verify.model.problem import Problem
from verify.reductions.kinks import Guard, Local, Ramps
from verify.scalars.number import ball, sign, to_float


class Guess(NamedTuple):
    """A contact's z in floating point, and how near to another state it may be in either. It only
    picks a piece of the law, whose guards are then proved."""

    z: Sequence[float]
    tolerance: float


def in_states(problem: Problem, guesses: Sequence[Guess]) -> Local:
    law, other = _Law(problem), copy(problem)
    other.F = [
        split(reaction - entry)
        for contact, guess in zip(problem.contacts, guesses, strict=True)
        for reaction, entry in zip(contact.r, law.projection(contact, *guess), strict=True)
    ]
    other.ramps = law.ramps.found
    return Local(other, law.guards)


class _Law:
    def __init__(self, problem: Problem) -> None:
        self.ramps, self.guards = Ramps(problem), list[Guard]()

    def projection(self, contact: Contact, at: Sequence[float], tolerance: float) -> list[Node]:
        """P(z) for z near `at`."""
        (normal, *tangent), name, mu = contact.z, contact.name, contact.mu
        zeros, length = [graph.num(0) for _ in contact.z], math.hypot(*at[1:])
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


def state(normal: int, margin: int) -> str:
    """From the signs of zₙ, and of μzₙ − ‖zₜ‖."""
    if normal < 0:
        return "open"
    if normal == 0:
        return "grazing" if margin < 0 else "touching"
    return {1: "stick", 0: "about to slip", -1: "slip"}[margin]


def proved_state(contact: Contact, point: Point) -> str:
    def side(node: Node) -> int:
        convert = exactly if point.evidence == "exact" else ball
        return sign(Tape([node], [contact.name]).run([*map(convert, point.x)], 0, convert)[0][0])

    normal = side(contact.z[0])
    return state(normal, side(contact.margin) if normal >= 0 else 0)
