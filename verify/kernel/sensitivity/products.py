"""Complementarity written as a product, F·z = 0 or F·z <= 0 beside z >= 0.

Where z = 0 these two rows are dependent. But if F > 0 there, then nearby, and for all nearby values
of the parameters, they say just z = 0. So the model has the solutions of its branch z = 0, F >= 0.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.polynomials import Expansion, quotient
from verify.kernel.branches.pieces import Account
from verify.model.constraints import Constraint, End
from verify.model.function import split
from verify.model.lifting import smooth_part
from verify.model.problem import Problem
from verify.model.system import Row
from verify.scalars.number import sign

_ZERO = graph.num(0)


class Product(NamedTuple):
    """The claim that one row is φ times another, the `bound`, where φ has the sign `side`."""

    product: End
    bound: End
    side: int


class Branch:
    """The `problem` in which these products are replaced. `products` keeps those that are true."""

    def __init__(self, original: Problem, products: Sequence[Product]) -> None:
        constraints, replaced = list(original.constraints), set[End]()
        names = {each.name for each in original.constraints}
        rows = {
            end_of(row): row
            for row in smooth_part(original.on_branch(())).rows
            if len(row.normal) == 1 and row.name in names
        }
        self.products, self._positive = list[Product](), set[str]()
        for each in products:
            product, bound = rows[each.product], rows[each.bound]
            forces_zero = not bound.is_equality and (each.side == -1 or product.is_equality)
            is_free = (
                product is not bound
                and replaced.isdisjoint(each[:2])
                and not (product.end or bound.end)
            )
            if not (
                forces_zero
                and is_free
                and abs(each.side) == 1
                and (factor := _quotient(product, bound))
            ):
                continue
            replaced |= {each.product, each.bound}
            self.products.append(each)
            for row in (product, bound):
                [(k, direction)] = row.normal.items()
                if sign(direction) > 0:
                    constraints[k] = replace(constraints[k], upper=None)
                if sign(direction) < 0 or row.is_equality:
                    constraints[k] = replace(constraints[k], lower=None)
            self._positive.add(name := f"the other factor of {product.name}")
            constraints.append(Constraint(name, split(each.side * factor), _ZERO))
            constraints.append(Constraint(bound.name, bound.g, _ZERO, _ZERO))
        self.problem = copy(original)
        self.problem.constraints = constraints

    def describes(self, account: Account) -> bool:
        """Whether the other factors are positive at this solution of the branch."""
        rows, is_own = account.point.system.rows, account.problem is self.problem
        is_slack = self._positive.isdisjoint(rows[i].name for i in account.point.tight)
        return is_own and account.is_solution and is_slack


def end_of(row: Row) -> End:
    return End(row.name, sign(next(iter(row.normal.values()))) > 0)


def _quotient(product: Row, bound: Row) -> Node | None:
    """φ, if g = φh holds as polynomials in the variables, parameters and other subexpressions."""
    expansion = Expansion()
    found = quotient(expansion.of(product.g.node()), expansion.of(bound.g.node()))
    return None if found is None else expansion.node(found)
