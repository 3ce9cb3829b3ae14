"""One contact with Coulomb friction, as the equation r = P(z) of Alart and Curnier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.model.function import Function, split, weighted_sum
from verify.scalars.number import ONE, sign


@dataclass(frozen=True)
class Contact:
    """The reactions r and the velocities u, normal part first. z is r − ρu."""

    name: str
    r: Sequence[Node]
    u: Sequence[Function]
    mu: Node
    rho: fmpq

    def __post_init__(self) -> None:
        if sign(constant_value(self.mu)) < 0:
            raise InputError(f"mu: the coefficient of {self.name} is negative")

    @cached_property
    def z(self) -> list[Node]:
        return [
            weighted_sum([(ONE, split(r)), (-self.rho, u)]).node() for r, u in zip(self.r, self.u)
        ]

    @property
    def is_frictionless(self) -> bool:
        return self.mu.op == "num" and not self.mu.value

    @property
    def margin(self) -> Node:
        """Where zₙ > 0, this is positive if the contact sticks, and negative if it slips."""
        return (self.mu * self.z[0]) ** 2 - graph.add(t**2 for t in self.z[1:])

    def projection(self) -> list[Node]:
        """P(z), in a form that is differentiable inside each of the three states."""
        normal, *tangent = self.z
        zero = graph.num(0)
        pressed = graph.call("max", normal, zero)
        if self.is_frictionless:
            return [pressed, *(zero for _ in tangent)]
        length = graph.call("sqrt", graph.add(t**2 for t in tangent))
        closed = [graph.call("if", self.margin, t, self.mu * normal * t / length) for t in tangent]
        return [pressed, *(graph.call("if", normal, entry, zero) for entry in closed)]

    def rewritten(self, substitute: Callable[[Node], Node]) -> "Contact":
        return replace(self, u=[f.rewritten(substitute) for f in self.u], mu=substitute(self.mu))


def law_of(contacts: Sequence[Contact]) -> list[Function]:
    """The entries of F."""
    return [split(r - p) for contact in contacts for r, p in zip(contact.r, contact.projection())]
