"""The flat faces of exponential and power cones, where their formulas have no value.

There the cone is replaced by linear rows with the same normal cone, or at the vertex by equations,
whose multiplier must then lie in the dual cone. docs/cones.md says which verdicts carry back.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass

from verify.errors import Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.kernel.points.point import Point
from verify.kernel.regularity.patterns import analyse
from verify.model.constraints import Constraint
from verify.model.function import split
from verify.model.problem import Problem
from verify.parallel.executor import Executor
from verify.scalars.elementary import apply
from verify.scalars.number import ONE, ZERO, Scalar, is_proved_positive, sign, to_float

_ZERO = graph.num(0)


@dataclass(frozen=True)
class FlatFace:
    """The arguments of the cone `name` have these `signs`. Its `weights` are those of a power
    cone, whose first argument is z. An exponential cone has none, and the arguments x, y, z."""

    name: str
    args: Sequence[Node]
    weights: Sequence[Scalar]
    signs: tuple[int, ...]

    @property
    def is_flat(self) -> bool:
        """In either cone, the first argument is the only one that may be negative."""
        first, *others = self.signs
        if self.weights:
            return first == 0 and min(others) == 0
        return first <= 0 and others[0] == 0 and others[1] >= 0

    @property
    def is_vertex(self) -> bool:
        return not any(self.signs)

    @property
    def is_half_space(self) -> bool:
        """Whether the cone is y >= 0 near the point."""
        return not self.weights and self.signs == (-1, 0, 1)

    def rows(self) -> dict[int, Constraint]:
        """By argument. The first has the cone's own name."""
        upper = _ZERO if self.is_vertex else None
        zeros = [k for k, side in enumerate(self.signs) if not side and (k or self.is_vertex)]
        names = [self.name, *(f"{self.name} (argument {k + 1})" for k in zeros[1:])]
        return {k: Constraint(n, split(self.args[k]), _ZERO, upper) for k, n in zip(zeros, names)}


def cones_of(problem: Problem) -> Iterator[tuple[str, Sequence[Node], list[Scalar]]]:
    """The constraints exp_cone(...) <= 0 and pow_cone(...) <= 0, with arguments and weights."""
    for row in problem.constraints:
        body, node = row.body, row.body.rest
        if not node or node.op not in ("exp_cone", "pow_cone") or row.lower or not row.upper:
            continue
        count = len(node.args) // 2 + 1 if node.op == "pow_cone" else 3
        if body.constant or body.linear or body.Q or any(w.degree for w in node.args[count:]):
            continue
        weights = [*map(constant_value, node.args[count:])]
        is_cone = not weights or (sum(weights) == 1 and all(map(is_proved_positive, weights)))
        if is_cone and row.upper.op == "num" and not row.upper.value:
            yield row.name, node.args[:count], weights


def on_faces(problem: Problem, faces: Sequence[FlatFace]) -> Problem:
    other, rows = copy(problem), {face.name: face.rows().values() for face in faces}
    other.constraints = [new for row in problem.constraints for new in rows.get(row.name, [row])]
    return other


def unfollowed(faces: Sequence[FlatFace], point: Point) -> list[str]:
    """The cones whose rows describe only the point, and not the solutions near it.

    Raises `Undecided` unless the rows' verdict on `solution` is the problem's.
    """
    if not faces:
        return []
    places = {row.name: i for i, row in enumerate(point.system.rows)}
    tight, names, held = set(point.tight).difference(point.unclear), list[str](), list[str]()
    for face in faces:
        rows = {k: places[row.name] for k, row in face.rows().items()}
        _require_signs(face, [k for k in range(len(face.args)) if k not in rows], point)
        if not tight.issuperset(rows.values()):
            raise Undecided(f"refinement leaves the flat face of '{face.name}'")
        if point.multipliers is None or face.is_half_space:
            continue
        s = [point.multipliers.get(i, ZERO) for i in rows.values()]
        if face.is_vertex:
            is_held = _is_inside_dual(face, [-a for a in s])
        else:
            is_held = face.signs[0] < 0 and is_proved_positive(s[0])
        (held if is_held else names).append(face.name)
    if held and (point.unclear or analyse(point, Executor()).active.dependencies):
        return names + held
    return names


def _require_signs(face: FlatFace, indices: Sequence[int], point: Point) -> None:
    tape = Tape([face.args[k] for k in indices], [face.name] * len(indices))
    for k, (value, _, _) in zip(indices, tape.run(point.x, 0)):
        if point.evidence == "numerical":
            limit = max(point.error, 1e-12) * (1 + max(abs(to_float(a)) for a in point.x))
            value = to_float(value) if abs(to_float(value)) > limit else 0
        if sign(value) != face.signs[k]:
            raise Undecided(f"refinement leaves the flat face of '{face.name}'")


def _is_inside_dual(face: FlatFace, s: Sequence[Scalar]) -> bool:
    """False on the boundary of the dual cone. Raises `Undecided` outside it."""
    first, *others = s
    margin = -ONE
    if not sign(first) and min(map(sign, others)) >= 0:
        return bool(face.weights) and min(map(sign, others)) > 0
    if face.weights and min(map(sign, others)) > 0:
        logs = (w * apply("log", a / w) for a, w in zip(others, face.weights))
        margin = sum(logs) - apply("log", first * sign(first))
    elif not face.weights and sign(first) < 0 < sign(others[1]):
        margin = 1 + apply("log", -others[1] / first) - others[0] / first
    if sign(margin) < 0:
        raise Undecided(f"the multiplier found at the vertex of '{face.name}' is outside its cone")
    return sign(margin) > 0
