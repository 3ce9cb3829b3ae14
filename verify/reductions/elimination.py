"""A problem with some of its variables replaced by numbers."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace

from flint import fmpq

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.linear.sparse import Vector, add_to
from verify.model.constraints import Constraint
from verify.model.dropped import dropped, dropped_row
from verify.model.function import Function, split, weighted_sum
from verify.model.problem import Problem
from verify.model.scope import Scope, located
from verify.scalars.number import ONE, ZERO
from verify.walk import bottom_up


class Elimination:
    """The variables in `values` become those numbers. The `kept` ones are numbered afresh."""

    def __init__(self, count: int, values: Mapping[int, fmpq]) -> None:
        self.values = values
        self.kept = [j for j in range(count) if j not in values]
        self._position = {j: new for new, j in enumerate(self.kept)}
        self._node: Callable[[Node], Node] = bottom_up(self._rebuilt, lambda node: node.args)

    def function(self, f: Function) -> Function:
        constant, linear = self._affine(f.linear)
        constant += f.constant
        Q = {}
        for i, row in f.Q.items():
            fixed_part, free_part = self._affine(row)
            if i in self.values:
                constant += self.values[i] * fixed_part / 2
                continue
            # Q is symmetric, so this row gives the whole of the mixed terms of its variable.
            add_to(linear, {self._position[i]: fixed_part} if fixed_part else {}, ONE)
            if free_part:
                Q[self._position[i]] = free_part
        plain = Function(constant, linear, Q)
        if f.rest is None:
            return plain
        return weighted_sum([(ONE, plain), (ONE, split(self._node(f.rest)))])

    def row(self, row: Constraint) -> Constraint:
        """A rational constant moves to the bounds, so that a row in one variable is a bound."""
        try:
            body = self.function(row.body)
        except InputError as error:
            raise InputError(f"with the integers held, '{row.name}': {error}") from None
        if not body.constant:
            return Constraint(row.name, body, row.lower, row.upper)
        lower = row.lower and row.lower - body.constant
        upper = lower if row.is_equality else row.upper and row.upper - body.constant
        return Constraint(row.name, replace(body, constant=ZERO), lower, upper)

    def objective(self, problem: Problem) -> Function | None:
        """It takes in the terms of q that have become constant."""
        if problem.objective is None:
            return None
        with located("with the integers held, the objective"):
            parts = [self.function(problem.objective)]
            for term in problem.terms:
                if not (node := self._node(term.node())).degree:
                    parts.append(split(problem.sense * node))
        return weighted_sum((ONE, part) for part in parts)

    def problem(self, problem: Problem, rows: list[Constraint]) -> Problem:
        """`rows` are its constraints, in the new variables already. One variable must be left.
        The constraints that have none are dropped, and must hold."""
        other = copy(problem)
        names = [problem.variables[j] for j in self.kept]
        other.scope = Scope(names, problem.scope.parameters)
        other.variables = other.scope.variables
        other.constraints = [row for row in rows if row.body.degree]
        other.objective = self.objective(problem)
        other.F = problem.F and [self.function(problem.F[j]) for j in self.kept]
        terms = [replace(t, args=[*map(self.function, t.args)]) for t in problem.terms]
        other.terms = [term for term in terms if any(arg.degree for arg in term.args)]
        cones = [replace(c, args=[*map(self.function, c.args)]) for c in problem.cones]
        other.cones = [cone for cone in cones if any(arg.degree for arg in cone.args)]
        other.dropped = [*problem.dropped]
        for row in (row for row in rows if not row.body.degree):
            other.dropped += dropped_row(row.name, row.body.node(), row.lower, row.upper)
        for cone in (cone for cone in cones if not any(arg.degree for arg in cone.args)):
            # A margin of zero allows no entry to move.
            entries = [arg.node() for arg in cone.args]
            other.dropped += dropped(f"'{cone.name}'", (entry - entry for entry in entries))
        other.point = problem.point and [problem.point[j] for j in self.kept]
        other.start = problem.start and [problem.start[j] for j in self.kept]
        return other

    def _affine(self, row: Vector) -> tuple[fmpq, Vector]:
        values, position = self.values, self._position
        free = {position[j]: a for j, a in row.items() if j in position}
        if len(free) == len(row):
            return ZERO, free
        return sum([a * values[j] for j, a in row.items() if j in values], ZERO), free

    def _rebuilt(self, node: Node, args: list[Node]) -> Node:
        if node.op != "var":
            return graph.rebuild(node, args) if node.degree else node
        if node.value in self.values:
            return graph.num(self.values[node.value])
        return graph.var(self._position[node.value])
