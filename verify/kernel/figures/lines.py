"""Solutions along directions that no nonlinear part of the model sees.

Along such a direction every gradient is constant. So if it keeps F and the rows, it leads to
solutions with the same multipliers, and that takes only exact data, whatever is known of the point.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape, exactly
from verify.kernel.regularity.active import ActiveSet
from verify.kernel.regularity.span import curvature_on_kernel
from verify.linear.exact.null_space import null_space
from verify.linear.programs.feasibility import widest_solution
from verify.linear.sparse import Matrix, Vector, add_to
from verify.model.function import Function
from verify.scalars.number import ONE, ZERO, sign


@dataclass(frozen=True)
class Shape:
    """A function as `linear`·x plus its quadratic part and weighted `atoms`, which depend on x only
    through the linear forms in `seen`."""

    function: Function
    linear: Vector
    atoms: list[tuple[Node, Node]]
    seen: Matrix

    @classmethod
    def of(cls, function: Function, size: int) -> "Shape":
        affine, atoms = [], []
        stack = [(graph.num(1), function.rest)] if function.rest else []
        while stack:
            weight, node = stack.pop()
            if node.degree <= 1:
                affine.append(weight * node)
            elif node.op == "add":
                stack += [(weight, arg) for arg in node.args]
            elif node.op == "mul" and not all(arg.degree for arg in node.args):
                constant, other = sorted(node.args, key=lambda arg: arg.degree)
                stack.append((weight * constant, other))
            else:
                atoms.append((weight, node))
        linear = dict(function.linear)
        for part in _coefficients(affine, size):
            add_to(linear, part, ONE)
        inputs = _coefficients(_affine_inputs(atom for _, atom in atoms), size)
        return cls(function, linear, atoms, [*function.Q.values(), *inputs])

    def is_strictly_convex(self) -> bool:
        """In the forms that it sees. False proves nothing."""
        if not all(_bend(atom) * sign(constant_value(weight)) > 0 for weight, atom in self.atoms):
            return False
        if not (Q := self.function.Q):
            return True
        position = {j: k for k, j in enumerate(Q)}
        rows = [{position[j]: a for j, a in row.items()} for row in Q.values()]
        return curvature_on_kernel(rows, []).semidefinite


def _affine_inputs(atoms: Iterable[Node]) -> list[Node]:
    found = []
    for node in graph.nodes(atoms):
        if node.degree > 1 and (args := [arg for arg in node.args if arg.degree == 1]):
            found += [graph.add(args)] if node.op == "add" else args
    return found


def _coefficients(nodes: Sequence[Node], size: int) -> Matrix:
    others = [node for node in nodes if node.degree and node.op != "var"]
    jets = Tape(others, [""] * len(others)).run([ZERO] * size, 1, exactly) if others else []
    return [*({node.value: ONE} for node in nodes if node.op == "var"), *(jet[1] for jet in jets)]


def _bend(atom: Node) -> int:
    """1 for a strictly convex function of one affine form, −1 for a strictly concave one."""
    if atom.args[0].degree != 1:
        return 0
    if atom.op == "pow" and atom.args[1].op == "num":
        p = atom.args[1].value
        # An odd power bends both ways, and a fractional one needs a positive base.
        return 0 if p.denominator == 1 and p.numerator % 2 else sign(p * (p - 1))
    return {"exp": 1, "cosh": 1, "log": -1}.get(atom.op, 0)


class Lines:
    """An unclear row counts as strongly active, which can only lose some lines."""

    def __init__(self, active: ActiveSet) -> None:
        system = self.system = active.system
        self.gradients, unclear = active.point.gradients, set(active.point.unclear)
        self.weak = [i for i in active.weak if i not in unclear]
        self.held = sorted(set(active.tight) - set(self.weak))
        self.rows = {i: Shape.of(system.rows[i].g, system.size) for i in active.tight}
        self.cost = Shape.of(system.objective or Function(), system.size)

    @cached_property
    def _equations(self) -> Matrix:
        entries = [Shape.of(function, self.system.size) for function in self.system.F.values()]
        shapes = [self.cost, *entries, *self.rows.values()]
        kept = [shape.linear for shape in (*entries, *(self.rows[i] for i in self.held))]
        return [*_distinct(form for shape in shapes for form in shape.seen), *kept]

    @cached_property
    def moving(self) -> list[int]:
        """The variables that move along the lines which the weakly active rows allow."""
        return self._support(self._equations, [self.rows[i].linear for i in self.weak])

    @property
    def dimension(self) -> int:
        """That of the lines, whatever the weakly active rows allow."""
        # A kernel's length can rest on a rank modulo a prime, and each of its vectors is confirmed.
        return sum(1 for _ in null_space(self._equations, range(self.system.size)))

    def movable_if_convex(self) -> list[int] | None:
        """If the problem is visibly convex near the point, variables outside which its solutions
        agree: a function that is strictly convex in some forms is affine only where they stay."""
        rows = self.system.rows
        if (
            not self.system.is_gradient
            or any(rows[i].is_equality and shape.seen for i, shape in self.rows.items())
            or not all(shape.is_strictly_convex() for shape in (self.cost, *self.rows.values()))
        ):
            return None
        held = [self.rows[i] for i in self.held]
        equations = [form for shape in (self.cost, *held) for form in shape.seen]
        equations += [shape.linear for shape in held]
        return self._support(equations, [self.gradients[i] for i in self.weak])

    def _support(self, equations: Matrix, nonpositive: Matrix) -> list[int]:
        size = self.system.size
        slacks = range(size, size + len(nonpositive))
        extended = [*equations, *(row | {s: ONE} for row, s in zip(nonpositive, slacks))]
        found = widest_solution(extended, set(slacks), slacks.stop)
        return sorted(j for j in found if j < self.system.n)


def _distinct(forms: Iterable[Vector]) -> Matrix:
    """Most forms are single variables, many times over."""
    others, alone = [], {}
    for form in forms:
        if len(form) == 1 and sign(*form.values()):
            alone[min(form)] = form
        else:
            others.append(form)
    return [*alone.values(), *others]
