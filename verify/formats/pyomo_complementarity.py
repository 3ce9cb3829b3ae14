"""Pyomo's `Complementarity` conditions as pairs of a function and a bounded variable."""

from dataclasses import dataclass
from math import inf
from typing import Any

from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.formats.assembly import Draft, Pair, unused
from verify.formats.pyomo_expressions import Translator, is_a
from verify.model.constraints import Constraint, from_comparison
from verify.model.dropped import dropped
from verify.model.function import split
from verify.scalars.number import sign


@dataclass(frozen=True)
class _Side:
    lower: Node | None
    body: Node
    upper: Node | None

    @property
    def bounds(self) -> int:
        return bool(self.lower) + bool(self.upper)


class Conditions:
    """Adds conditions to a draft. `auxiliary` holds the expression behind each new variable."""

    def __init__(self, draft: Draft, translator: Translator) -> None:
        self._draft, self._translator = draft, translator
        self._taken = set(draft.variables)
        self._paired = {pair.variable for pair in draft.pairs}
        self.auxiliary: list[Node] = []

    def add(self, name: str, relations: tuple[Any, Any]) -> None:
        if any(is_a(relation, "EqualityExpression") for relation in relations):
            self._add_equation(name, relations)
            return
        sides = [self._side(relation) for relation in relations]
        if sides[0].bounds + sides[1].bounds != 2:
            raise InputError("a complementarity condition needs exactly two finite bounds")
        own, other = sorted(sides, key=lambda side: (-side.bounds, not self._is_available(side)))
        body = other.body
        if other.bounds:
            slack = body - other.lower if other.lower else other.upper - body
            body = slack if own.lower else -slack
        i = own.body.value if self._is_available(own) else self._new_variable(name, own.body)
        self._paired.add(i)
        self._restrict(Pair(name, split(body), i), own)

    def _add_equation(self, name: str, relations: tuple[Any, Any]) -> None:
        equation, other = sorted(relations, key=lambda r: not is_a(r, "EqualityExpression"))
        if is_a(other, "RelationalExpression"):
            raise InputError("an equation can complement only an expression without bounds")
        sides = [self._translator.node(side) for side in equation.args]
        self._draft.rows.append(from_comparison(name, sides, ["=="]))

    def _side(self, relation: Any) -> _Side:
        node, bound = self._translator.node, self._translator.bound
        if is_a(relation, "RangedExpression"):
            lower, body, upper = relation.args
            side = _Side(bound(lower, -inf), node(body), bound(upper, inf))
            if any(end.degree for end in (side.lower, side.upper) if end):
                raise InputError("the ends of a range must be constant")
            return side
        if not is_a(relation, "InequalityExpression"):
            return _Side(None, node(relation), None)
        left, right = map(node, relation.args)
        if not right.degree:
            return _Side(None, left, right)
        return _Side(graph.num(0), right - left, None) if left.degree else _Side(left, right, None)

    def _is_available(self, side: _Side) -> bool:
        return side.body.op == "var" and side.body.value not in self._paired

    def _new_variable(self, name: str, body: Node) -> int:
        draft, i = self._draft, len(self._draft.variables)
        zero = graph.num(0)
        draft.variables.append(unused(f"{name}.v", self._taken))
        draft.bounds.append((None, None))
        draft.rows.append(Constraint(f"{name}.e", split(graph.var(i) - body), zero, zero))
        self.auxiliary.append(body)
        return i

    def _restrict(self, pair: Pair, side: _Side) -> None:
        """Beside an objective, the variable's own bounds are a further constraint. Without one,
        the tighter bounds are those of the condition, as Pyomo hands them to PATH."""
        draft, i = self._draft, pair.variable
        lower, upper = draft.bounds[i]
        for own, stated in ((lower, side.lower), (upper, side.upper)):
            if own and stated and own is not stated:
                # Which of the two counts can change with a parameter.
                margin = (own - stated) * (sign(constant_value(own - stated)) or 1)
                draft.dropped += dropped(f"a bound of '{draft.variables[i]}'", [margin])
        lower = lower if _tighter(lower, side.lower, 1) else None
        upper = upper if _tighter(upper, side.upper, -1) else None
        if (lower or upper) and draft.objective and draft.objective.body.degree:
            name = f"own_bounds({draft.variables[i]})"
            draft.rows.append(Constraint(name, split(graph.var(i)), lower, upper))
            lower = upper = None
        elif lower or upper:
            draft.note_wider_pair(pair)
        draft.bounds[i] = lower or side.lower, upper or side.upper
        draft.pairs.append(pair)


def _tighter(own: Node | None, stated: Node | None, side: int) -> bool:
    return own is not None and (stated is None or side * sign(constant_value(own - stated)) > 0)
