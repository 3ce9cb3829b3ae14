"""Wide affine arguments as unknowns of their own.

In a fit such as Σ log(1 + exp(aₖ·x)), each term has a dense Hessian. With tₖ = aₖ·x as a further
equation, the terms have one variable each, and the data stay in sparse rows. The equation
determines tₖ and its multiplier, so no verdict changes.
"""

from collections.abc import Callable
from dataclasses import replace

from verify.expression import graph
from verify.expression.graph import Node
from verify.model.function import split
from verify.model.squares import total
from verify.model.system import Role, Row, System
from verify.model.writing import Extension
from verify.scalars.number import ONE
from verify.walk import bottom_up, postorder

# In terms of one argument, and in entries of the Hessians of them all.
WIDE, _WORTHWHILE = 8, 100_000


def _is_wide(node: Node) -> bool:
    return node.plain and node.degree == 1 and len(node.args) > WIDE


def _above_wide(node: Node) -> tuple[Node, ...]:
    return () if _is_wide(node) or not node.degree else node.args


def with_wide_replaced(top: Node, new: Callable[[Node], Node]) -> Node:
    def rebuilt(node: Node, args: list[Node]) -> Node:
        if _is_wide(node):
            return new(node)
        return graph.rebuild(node, args) if args and tuple(args) != node.args else node

    return bottom_up(rebuilt, _above_wide)(top)


def narrowed(system: System) -> System:
    """The same system, if its objective has too few wide arguments to gain."""
    if not (system.objective and (top := system.objective.rest)):
        return system
    nodes = list(postorder([top], _above_wide))
    if sum(len(node.args) ** 2 for node in nodes if _is_wide(node)) < _WORTHWHILE:
        return system
    # A fractional power is defined beyond the edge of its domain only in the model's own variables.
    if any(n.op == "pow" and n.degree and system.powers.is_extended(1, n) for n in nodes):
        return system
    extension = Extension(system)

    def linked(node: Node) -> Node:
        argument = split(node)
        [unknown] = extension.unknowns(1, [argument], list)
        link = replace(argument, linear=argument.linear | {unknown.value: -ONE})
        extension.rows.append(Row("the objective", link, True, role=Role.LINK))
        return unknown

    narrow = split(with_wide_replaced(top, linked))
    objective = total([replace(system.objective, rest=None), narrow])
    return replace(extension.system(), objective=objective)
