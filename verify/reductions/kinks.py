"""From a problem with kinks to a smooth one with complementarity pairs.

w = max(z, 0) holds exactly when 0 <= w ⟂ w − z >= 0, and abs, max, min and a continuous `if` are
built from such ramps. Convex terms of q and of constraints stay as they are, since the standard
form lifts those itself.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import arb, fmpq

from verify.convex.catalogue import EXTENDED, FUNCTIONS
from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.expression.polynomials import Expansion, combined, leading, quotient
from verify.model.constraints import Constraint, Ramp
from verify.model.function import Function, split, weighted_sum
from verify.model.problem import Problem
from verify.model.terms import Term, convex_part, has_kink, name_of
from verify.scalars.number import ONE, ball
from verify.scalars.precision import working_precision
from verify.walk import bottom_up


class Guard(NamedTuple):
    """The kink `name` is on its assumed side where `value` is positive.

    With a `tolerance`, the point is believed to be on a kink that cannot be lifted. Solutions then
    carry back where `value` is zero too, but regularity does not.
    """

    name: str
    value: Node
    tolerance: float = 0.0


@dataclass(frozen=True)
class Local:
    """`problem` is the original wherever the `guards` hold."""

    problem: Problem
    guards: Sequence[Guard] = ()


class Ramps:
    """The ramps of a problem under construction. Proportional arguments share one."""

    def __init__(self, problem: Problem) -> None:
        self.found, self.expansion = list(problem.ramps), Expansion()
        self.names = [*problem.variables, *(ramp.name for ramp in problem.ramps)]
        self._known: dict[frozenset[object], tuple[Node, fmpq]] = {}
        self._taken = {name for name, _ in problem.components()} | {t.name for t in problem.terms}

    def of(self, z: Node, name: str) -> Node:
        """max(z, 0)"""
        # Multiplying by zero keeps the domain of z where its value is not needed.
        if not (p := self.expansion.of(z)):
            return 0 * z
        scale = p[leading(p)]
        key = frozenset[object](combined((1 / scale, p)).items())
        if key in self._known:
            w, ratio = self._known[key][0], scale / self._known[key][1]
            multiple: Node = w * ratio
            return multiple + 0 * z if ratio > 0 else z - multiple
        self._known[key] = self.add(Ramp(name, split(z))), scale
        return self._known[key][0]

    def add(self, ramp: Ramp) -> Node:
        while ramp.name in self._taken:
            ramp = ramp._replace(name=f"{ramp.name}′")
        self._taken.add(ramp.name)
        self.found.append(ramp)
        self.names.append(ramp.name)
        return graph.var(len(self.names) - 1)


def has_kinks(problem: Problem) -> bool:
    """Whether it has any that the standard form does not lift itself."""
    functions = [*(problem.F or ()), problem.objective, *(t for q in problem.terms for t in q.args)]
    return has_kink(f.rest for f in functions if f and f.rest) or any(
        True for _ in _kinked_rows(problem)
    )


def lifted(problem: Problem, box: Sequence[arb] | None, with_norms: bool = True) -> Local | None:
    """Kinks that may lie in the box are lifted, and the others are replaced by their piece there.
    Without a box, all are lifted. None if the problem needs neither, as none lies in the box."""
    lifting, other = _Lifting(problem, box), copy(problem)
    if problem.F:
        other.F = [*map(lifting.function, problem.F)]
    elif problem.objective:
        objective = lifting.function(problem.objective)
        other.terms = [*map(lifting.term, problem.terms)]
        other.constraints = list(problem.constraints)
        for k, row in _kinked_rows(problem):
            is_needed = problem.pairs or lifting.may_bind(row)
            body = lifting.function(row.body) if is_needed else row.body
            if not (body.rest and has_kink([body.rest])):
                other.constraints[k] = replace(row, body=body)
        if objective.rest and with_norms:
            objective = replace(objective, rest=lifting.with_epigraphs(objective.rest))
        other.objective = objective
    other.ramps = lifting.ramps.found
    is_needed = len(other.ramps) > len(problem.ramps) or lifting.has_dropped_a_kink
    return Local(other, lifting.guards) if is_needed else None


def one_piece(problem: Problem, x: Sequence[fmpq]) -> list[Function] | None:
    """A smooth piece of F that is active at x, unless F may jump there."""
    step = arb(2) ** -(4 * max(value.height_bits() for value in x) + 100)
    with working_precision(8 * max(value.height_bits() for value in x) + 400):
        at_x = _Lifting(problem, [*map(ball, x)])
        if not problem.F or has_kink(f.rest for f in map(at_x.function, problem.F) if f.rest):
            return None
        # This direction is unlikely to run along a kink.
        beside = _Lifting(problem, [a + step * arb(k + 2).sqrt().exp() for k, a in enumerate(x)])
        piece = [*map(beside.function, problem.F)]
    return None if beside.ramps.found else piece


def _kinked_rows(problem: Problem) -> Iterator[tuple[int, Constraint]]:
    """The constraints with a kink that is not a convex term on the smaller side."""
    paired = {end.constraint for pair in problem.pairs for end in pair.ends}
    for k, row in enumerate(problem.constraints):
        if not (row.body.rest and has_kink([row.body.rest])):
            continue
        senses = [sense for sense, bound in ((1, row.upper), (-1, row.lower)) if bound]
        parts = (convex_part(row.body.rest, sense) for sense in senses)
        if row.name in paired or any(
            has_kink([rest, *(arg for _, term in terms for arg in term.args)])
            for rest, terms in parts
        ):
            yield k, row


class _Lifting:
    def __init__(self, problem: Problem, box: Sequence[arb] | None) -> None:
        self.ramps, self.guards, self._box = Ramps(problem), list[Guard](), list(box or ())
        self.has_dropped_a_kink, self._is_gradient = False, problem.objective is not None
        self._node: Callable[[Node], Node] = bottom_up(self._rebuilt, self._relevant)

    def function(self, f: Function) -> Function:
        if not (f.rest and has_kink([f.rest])):
            return f
        return weighted_sum([(ONE, replace(f, rest=None)), (ONE, split(self._node(f.rest)))])

    def term(self, term: Term) -> Term:
        """Nothing would hold down the epigraph in a piece that loses, so that piece is dropped."""
        args, rests = term.args, [arg.rest for arg in term.args if arg.rest]
        if (
            term.kind == "max"
            and args[1:]
            and any(node.op in EXTENDED for node in graph.nodes(rests))
        ):
            args = [*map(split, self._relevant(graph.call("max", *(a.node() for a in args))))]
        return replace(term, args=[*map(self.function, args)])

    def with_epigraphs(self, top: Node) -> Node:
        """Each norm that is left, and is in no other kink, becomes an unknown."""

        def rebuilt(node: Node, args: list[Node]) -> Node:
            if node.op != "norm" or not node.degree or has_kink(node.args):
                return graph.rebuild(node, args) if tuple(args) not in ((), node.args) else node
            entries = [*map(split, node.args)]
            return self.ramps.add(Ramp(self._name(node), split(node), False, entries))

        return bottom_up(rebuilt, lambda node: () if node.op in ("norm", "if") else node.args)(top)

    def may_bind(self, row: Constraint) -> bool:
        value = self._over_box(row.body.node())
        bounds = ((row.upper, 1), (row.lower, -1))
        return not all(s * (ball(constant_value(end)) - value) > 0 for end, s in bounds if end)

    def _over_box(self, node: Node) -> arb:
        if self._box:
            with suppress(NotSmooth, Undecided):
                return ball(Tape([node], [""]).run(self._whole_box(), 0, ball)[0][0])
        return arb(0, "inf")

    def _whole_box(self) -> list[arb]:
        """With the ranges of the ramps so far."""
        while (k := len(self._box)) < len(self.ramps.names):
            ramp = self.ramps.found[k - len(self.ramps.names)]
            self._box.append(arb(0, "inf"))
            with suppress(NotSmooth, Undecided):
                [(value, _, _)] = Tape([ramp.argument.node()], [""]).run(self._box, 0, ball)
                self._box[k] = ball(value) if ramp.is_epigraph else ball(value).max(0)
        return self._box

    def _is_smooth_at_centre(self, node: Node) -> bool:
        """An `if` often guards a domain, which its ramp would then leave."""
        centre = (
            [float(v) for v in self._whole_box()] if self._box else [1.0] * len(self.ramps.names)
        )
        with suppress(NotSmooth, Undecided):
            return bool(Tape([node], [""]).run(centre, 2, float))
        return False

    def _side(self, value: Node, kink: Node) -> int:
        """The sign of the value all over the box, or 0."""
        over = self._over_box(value)
        if side := int(over > 0) - int(over < 0):
            self.guards.append(Guard(self._name(kink), side * value))
        return side

    def _relevant(self, node: Node) -> Sequence[Node]:
        """The operands that the node's value can come from."""
        if node.plain or not node.degree:
            return ()
        if node.op == "if" and (side := self._side(node.args[0], node)):
            return [node.args[1 if side > 0 else 2]]
        if node.op == "pow" and (smooth := _even_power_of_size(node)):
            self.has_dropped_a_kink |= not self._over_box(node.args[0]) > 0
            return [smooth]
        if node.op == "abs":
            side = self._side(node.args[0], node)
            return [side * node.args[0]] if side else [node.args[0], -node.args[0]]
        if node.op == "max":
            values = [*map(self._over_box, node.args)]
            best = max(range(len(values)), key=lambda k: float(values[k].lower()))
            lost = {k for k, value in enumerate(values) if value < values[best]}
            name = self._name(node) if lost else ""
            self.guards += [Guard(name, node.args[best] - node.args[k]) for k in sorted(lost)]
            self.has_dropped_a_kink |= has_kink(node.args[k] for k in lost)
            return [arg for k, arg in enumerate(node.args) if k not in lost]
        if graph.is_defined(node) and node.op in FUNCTIONS:
            if node.op == "norm" and len(node.args) == 1:
                return [graph.call("abs", *node.args)]
            if node.op != "norm" or self._side(node, node):
                return [node.value.formula]
        return node.args

    def _rebuilt(self, node: Node, args: list[Node]) -> Node:
        if not args:
            return node
        if len(args) == 1 and node.op in (*FUNCTIONS, "if", "pow"):
            return args[0]
        if node.op == "abs":
            return 2 * self.ramps.of(args[0], self._name(node)) - args[0]
        if node.op == "max":
            top = args[-1]
            for arg in reversed(args[:-1]):
                top = top + self.ramps.of(arg - top, self._name(node))
            return top
        if node.op == "if" and (as_ramp := self._continuous(args, self._name(node))):
            return as_ramp
        if node.op in EXTENDED and self._is_gradient and not has_kink(args):
            whole = split(graph.rebuild(node, args))
            return self.ramps.add(Ramp(self._name(node), whole, False, is_epigraph=True))
        return graph.rebuild(node, args)

    def _continuous(self, args: Sequence[Node], name: str) -> Node | None:
        """`if` as a ramp, where an identity shows that a = b wherever c = 0."""
        (c, a, b), expansion = args, self.ramps.expansion
        if not (difference := expansion.of(a - b)):
            return None  # this is how a test for equality is held, and its tie has its own value
        factor = quotient(difference, expansion.of(c))
        if factor is not None and all(f.plain or self._over_box(f).is_finite() for f in (a, b)):
            return b + expansion.node(factor) * self.ramps.of(c, name) + 0 * a
        condition = split(c)
        nonlinear = replace(condition, linear={}).variables()
        for j in sorted(condition.linear.keys() - nonlinear)[:1]:
            slope = condition.linear[j]
            on_kink = _moved(a - b, j, -c / slope)
            if not expansion.of(on_kink) and self._is_smooth_at_centre(on_kink):
                w = self.ramps.of(c, name)
                above, below = _moved(a, j, (w - c) / slope), _moved(b, j, -w / slope)
                return above + below - _moved(b, j, -c / slope) + 0 * on_kink
        return None

    def _name(self, node: Node) -> str:
        """A minimum is held as −max(−a, −b), and is shown as whichever reads more simply."""
        variables = self.ramps.names
        if node.op != "max":
            return name_of(node, variables)
        negated = Node("min", tuple(split(-arg).node() for arg in node.args))
        names = (name_of(each, variables) for each in (node, negated))
        return min(names, key=lambda name: name.count("(-") + name.count(", -"))


def _even_power_of_size(power: Node) -> Node | None:
    """An even power of abs or of a norm has no kink."""
    base, p = power.args
    if base.op in ("abs", "norm") and p.op == "num" and p.value > 0 and (p.value / 2).q == 1:
        return graph.power(graph.add(entry**2 for entry in base.args), graph.num(p.value / 2))
    return None


def _moved(top: Node, j: int, step: Node) -> Node:
    def rebuilt(node: Node, args: list[Node]) -> Node:
        if node.op == "var":
            return node + step if node.value == j else node
        return graph.rebuild(node, args) if node.degree else node

    return bottom_up(rebuilt, lambda node: node.args)(top)
