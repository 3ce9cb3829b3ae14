"""Which expressions the affine constraints keep from being negative.

A fractional power of such a base is smooth enough on the feasible side of zero.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from verify.arithmetic.scalars import ONE, ZERO, Scalar, is_rational, sign
from verify.arithmetic.sparse import support
from verify.certificate.derivatives import Derivatives, Expanded
from verify.certificate.formal import formally
from verify.certificate.jets import Jet, mix
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.walk import postorder

if TYPE_CHECKING:
    from verify.certificate.statement import Bound, Statement


class Domain:
    def __init__(self, problem: "Statement") -> None:
        self._problem, self._known = problem, dict[Node, bool]()
        self.expanded: Expanded = {}
        self._at_origin = Derivatives([ZERO] * len(problem.variables), 1, expanded=self.expanded)

    def affine(self, node: Node) -> Jet:
        """The value at zero and the slope of an affine expression."""
        with formally(False):
            jet = self._at_origin(node)
        return Jet(jet.value, support(jet.gradient))

    @cached_property
    def rows(self) -> list[tuple["Bound", Jet]]:
        """Each affine row g <= 0 of D, with g at zero. An equality gives two."""
        G, rows = self._problem.G, []
        for bound in self._problem.D:
            if all(G[k].degree < 2 for k in bound.normal):
                g = mix((a, self.affine(G[k])) for k, a in bound.normal.items()) - bound.limit
                g.gradient = support(g.gradient)
                rows += [(bound, g), (bound, -g)][: 1 + bound.is_equality]
        return rows

    @cached_property
    def _by_variable(self) -> dict[int, list[Jet]]:
        rows: dict[int, list[Jet]] = {}
        for _, g in self.rows:
            for j in g.gradient:
                rows.setdefault(j, []).append(g)
        return rows

    def is_nonnegative(self, top: Node) -> bool:
        """On the feasible set, wherever it is defined. False proves nothing."""
        known = self._known
        for node in postorder([top], lambda n: () if n in known or n.degree < 2 else n.args):
            if node not in known:
                known[node] = self._decide(node, [known.get(arg, False) for arg in node.args])
        return known[top]

    def _decide(self, node: Node, args: Sequence[bool]) -> bool:
        if node.degree < 2:
            return self._is_bounded(self.affine(node))
        if node.op == "pow":
            p = constant_value(node.args[1])
            return args[0] or (is_rational(p) and (p / 2).denominator == 1)
        if node.op in ("add", "mul"):
            return all(args)
        return node.op in ("abs", "exp") or (node.op == "max" and any(args))

    def _is_bounded(self, b: Jet) -> bool:
        """By the bounds on its variables, or by one parallel row."""
        lows: list[Scalar] = [self._least(Jet(ZERO, {j: a})) for j, a in b.gradient.items()]
        if all(low is not None for low in lows) and sign(sum(lows, b.value)) >= 0:
            return True
        return len(lows) > 1 and (low := self._least(b)) is not None and sign(low) >= 0

    def _least(self, b: Jet) -> Scalar | None:
        """The best lower bound that a row parallel to b gives."""
        j, best = next(iter(b.gradient)), None
        for g in self._by_variable.get(j, ()):
            c = -b.gradient[j] / g.gradient[j]
            if len(g.gradient) == len(b.gradient) and sign(c) > 0:
                rest = mix([(ONE, b), (c, g)])
                if not support(rest.gradient) and (best is None or sign(rest.value - best) > 0):
                    best = rest.value
        return best
