"""F, G and their derivatives at a point, differentiated by SymPy."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from verify.calculus.exact import Expr, Matrix
from verify.errors import InputError, NotSmooth
from verify.expression import sympy_numbers
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import exactly
from verify.expression.sympy_bridge import substituted, to_sympy
from verify.formats.loading import as_problem
from verify.model.function import Function
from verify.model.lifting import smooth_part
from verify.model.problem import Problem


@dataclass(frozen=True)
class Expansion:
    """A function's value, its gradient as a list, and its Hessian by cell."""

    value: Expr
    gradient: list[Expr]
    hessian: dict[tuple[int, int], Expr]


class Site:
    """A problem at a point. The parameters in `kept` stay symbols; with none, all is numbers."""

    def __init__(
        self, problem: Problem, point: Sequence[Node], kept: Mapping[str, Expr] | None = None
    ) -> None:
        self.problem, self.point, self.kept, self.n = problem, point, kept, len(point)
        system = smooth_part(problem)
        self.rows, self._powers = system.rows, system.powers
        self._symbols = [sympy.Dummy(real=True) for _ in point]
        self.x = sympy.Matrix([self.constant(entry) for entry in point])
        self._at = dict(zip(self._symbols, self.x))
        if not kept:
            # SymPy would cancel x/x and give |x| a slope at 0, so ask the model for the domain.
            try:
                system.jets([constant_value(entry) for entry in point], 2, exactly)
            except NotSmooth as error:
                raise InputError(f"the map is not differentiable at the point: {error}") from None

    @classmethod
    def of(cls, problem: Any, point: Any = None) -> "Site":
        problem = as_problem(problem)
        return cls(problem, point_of(problem, point))

    def constant(self, node: Node) -> Expr:
        return to_sympy(node, [], self.kept)

    def expand(self, function: Function, order: int = 1) -> Expansion:
        x, number = list(self.x), sympy_numbers.to_sympy
        gradient = [number(function.linear.get(i, 0)) for i in range(self.n)]
        hessian = {(i, j): number(q) for i, row in function.Q.items() for j, q in row.items()}
        parts = [number(function.constant), *(gradient[i] * x[i] for i in function.linear)]
        for i, row in function.Q.items():
            slope = sympy.Add(*(hessian[i, j] * x[j] for j in row))
            gradient[i] += slope
            parts.append(slope * x[i] / 2)
        if function.rest:
            rest = to_sympy(function.rest, self._symbols, self.kept, self._is_extended)
            parts.append(self._value(rest))
            for i, first in self._partials(rest) if order else ():
                gradient[i] += self._value(first)
                for j, second in self._partials(first) if order > 1 else ():
                    hessian[i, j] = hessian.get((i, j), 0) + self._value(second)
        return Expansion(sympy.Add(*parts), gradient, hessian)

    def _is_extended(self, power: Node) -> bool:
        """A base that moves with a symbol is left as it is, for the sake of the formulas."""
        if not self._powers.is_extended(1, power):
            return False
        return not to_sympy(power.args[0], list(self.x), self.kept).free_symbols

    def _partials(self, expression: Expr) -> list[tuple[int, Expr]]:
        used = expression.free_symbols
        return [(i, expression.diff(x)) for i, x in enumerate(self._symbols) if x in used]

    def _value(self, expression: Expr) -> Expr:
        value = substituted(expression, self._at)
        return value.xreplace(dict.fromkeys(value.atoms(sympy.DiracDelta), sympy.S.Zero))

    @cached_property
    def _map(self) -> tuple[Matrix, Matrix]:
        if self.problem.objective is None:
            F = [self.expand(function) for function in self.problem.F or ()]
            return sympy.Matrix([f.value for f in F]), sympy.Matrix([f.gradient for f in F])
        f, sense = self.expand(self.problem.objective, 2), self.problem.sense
        return sense * sympy.Matrix(f.gradient), sense * _from_cells(self.n, self.n, f.hessian)

    @property
    def F(self) -> Matrix:
        return self._map[0]

    @property
    def dF(self) -> Matrix:
        return self._map[1]

    @cached_property
    def _components(self) -> list[Expansion]:
        used = {k for row in self.rows for k in row.normal}
        parts = [function for _, function in self.problem.components()]
        return [self.expand(f, 2 if k in used else 1) for k, f in enumerate(parts)]

    @cached_property
    def G(self) -> Matrix:
        return sympy.Matrix(len(self._components), 1, [g.value for g in self._components])

    @cached_property
    def dG(self) -> Matrix:
        entries = [entry for g in self._components for entry in g.gradient]
        return sympy.Matrix(len(self._components), self.n, entries)

    @cached_property
    def excesses(self) -> list[Expansion]:
        """For each row a·d <= b of D, the function a·G(x) − b."""
        return [self.expand(row.g) for row in self.rows]

    def normals(self, rows: Sequence[int]) -> Matrix:
        """The matrix whose columns are these rows of D."""
        cells = {
            (k, column): sympy_numbers.to_sympy(entry)
            for column, i in enumerate(rows)
            for k, entry in self.rows[i].normal.items()
        }
        return _from_cells(len(self._components), len(rows), cells)

    def dL(self, multiplier: Matrix) -> Matrix:
        """The Jacobian of the Lagrangian map F + ∇G λ."""
        total = self.dF.as_mutable()
        for weight, g in zip(multiplier, self._components):
            for cell, entry in g.hessian.items():
                total[cell] += weight * entry
        return total

    def linearisation_derivative(self, u: Matrix) -> Matrix:
        """[G(x) + G′(x)u]′ₓ"""
        cells: dict[tuple[int, int], Expr] = defaultdict(int)
        for k, g in enumerate(self._components):
            for (i, j), entry in g.hessian.items():
                cells[k, j] += u[i] * entry
        return self.dG + _from_cells(self.dG.rows, self.n, cells)


def point_of(problem: Problem, point: Any) -> list[Node]:
    if point is not None:
        return problem.scope.point(point)
    if problem.point is None:
        raise InputError("there is no point: give one, or add a [point] table to the file")
    return problem.point


def _from_cells(height: int, width: int, cells: Mapping[tuple[int, int], Expr]) -> Matrix:
    return sympy.Matrix.from_dok(height, width, dict(cells))
