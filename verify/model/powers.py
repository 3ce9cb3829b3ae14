"""Powers such as x^2.5, whose base the constraints keep nonnegative.

On the feasible set such a power equals max(base, 0)^p, which is defined on both sides of the edge.
So that is what it stands for, if p is large enough for the derivatives that are taken.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from verify.errors import InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.linear.sparse import Vector, support
from verify.model.function import Function, split
from verify.scalars.number import ZERO, Scalar, is_rational, sign
from verify.walk import postorder

# The slopes and the constant.
_Affine = tuple[Vector, Scalar]


class Powers:
    """For the rows (g, is_equality). An unknown in `varied` stays close to its value there."""

    def __init__(
        self, rows: Sequence[tuple[Function, bool]] = (), varied: Mapping[int, Scalar] | None = None
    ) -> None:
        self._rows, self._varied = rows, varied or {}
        self._known: dict[Node, bool] = {}

    def varying(
        self, unknown: int, parameter: Node, substitute: Callable[[Node], Node]
    ) -> "Powers":
        """After `substitute` has put the unknown in the parameter's place."""
        rows = [(g.rewritten(substitute), is_equality) for g, is_equality in self._rows]
        return Powers(rows, {**self._varied, unknown: constant_value(parameter)})

    def is_extended(self, derivatives: int, power: Node) -> bool:
        try:
            p = constant_value(power.args[1])
            if (is_rational(p) and p.denominator == 1) or sign(p - derivatives) <= 0:
                return False
            known = self._known
            for node in postorder(power.args[:1], lambda n: () if n in known else _factors(n)):
                if node not in known:
                    known[node] = self._is_nonnegative(node)
        except (InputError, NotSmooth, Undecided):
            return False
        return known[power.args[0]]

    def _is_nonnegative(self, node: Node) -> bool:
        """Wherever it is defined and the rows hold."""
        if node.degree <= 1:
            return self._follows(*_affine(split(node)))
        parts = [self._known[part] for part in _factors(node)]
        if node.op == "pow":
            p = constant_value(node.args[1])
            return parts[0] or (is_rational(p) and p.denominator == 1 and p.numerator % 2 == 0)
        if node.op in ("add", "mul"):
            return all(parts)
        return any(parts) or node.op in ("abs", "exp")

    def _follows(self, slopes: Vector, constant: Scalar) -> bool:
        """Whether this affine function is nonnegative, by one row or by the bounds."""
        for g, offset in self._sides.get(frozenset(slopes), ()) if slopes else ():
            first = min(g)
            c = -slopes[first] / g[first]
            is_multiple = not any(sign(slopes[i] + c * g[i]) for i in g)
            if is_multiple and sign(c) > 0 and sign(constant + c * offset) >= 0:
                return True
        least = constant
        for i, slope in slopes.items():
            rows = self._sides.get(frozenset([i]), ())
            ends = [-offset / g[i] for g, offset in rows if sign(g[i]) != sign(slope)]
            if not (ends := [self._varied[i]] if i in self._varied else ends):
                return False
            best = ends[0]
            for end in ends[1:]:
                best = end if sign(slope * (end - best)) > 0 else best
            least = least + slope * best
        return sign(least) >= (1 if slopes.keys() & self._varied.keys() else 0)

    @cached_property
    def _sides(self) -> dict[frozenset[int], list[_Affine]]:
        """The affine inequalities g <= 0, by the unknowns in them."""
        sides = defaultdict(list)
        for function, is_equality in self._rows:
            if function.degree == 1:
                g, offset = _affine(function)
                sides[frozenset(g)].append((g, offset))
                if is_equality:
                    sides[frozenset(g)].append(({i: -a for i, a in g.items()}, -offset))
        return sides


def _factors(node: Node) -> tuple[Node, ...]:
    """The operands whose signs can decide the node's."""
    if node.degree <= 1 or node.op not in ("add", "mul", "pow", "max"):
        return ()
    return node.args[:1] if node.op == "pow" else node.args


def _affine(function: Function) -> _Affine:
    if not function.rest:
        return function.linear, function.constant
    node = function.node()
    origin = dict.fromkeys(graph.variables_of([node]), ZERO)
    [(value, slopes, _)] = Tape([node], ["a bound"]).run(origin, 1)
    return support(slopes), value
