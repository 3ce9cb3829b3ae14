"""A, and the rows of the critical cone K = {u : held·u = 0, weak·u <= 0}."""

from dataclasses import dataclass

from verify.arithmetic.scalars import ONE
from verify.arithmetic.sparse import Matrix, Vector, add_to
from verify.expression.constants import constant_value
from verify.model.system import Lifted
from verify.regularity.active import ActiveSet


@dataclass(frozen=True)
class Kink:
    """A Huber term on its kink: `unknown` equals `side` times `variable` on the linear side."""

    variable: int
    unknown: int
    side: int


@dataclass(frozen=True)
class Linearisation:
    """Directions have the system's unknowns. `kinks` is keyed by position in `weak`."""

    A: Matrix
    held: Matrix
    weak: Matrix
    weak_names: list[str]
    kinks: dict[int, Kink]


def linearise(active: ActiveSet) -> Linearisation:
    point, tight = active.point, set(active.tight)
    A = point.at.A(active.multipliers)
    held = [point.gradients[i] for i in active.strong]
    position = {i: k for k, i in enumerate(active.weak)}
    kinks = {}
    for part in point.system.lifted:
        if part.term.kind == "norm":
            held += _norm(part, active, A, part.row in tight)
        elif part.term.kind == "huber":
            (variable,) = part.term.args[0].linear
            for offset, side in enumerate((1, -1)):
                if part.row + offset not in tight:
                    held.append({part.unknown + offset: ONE})
                    _add(A, variable, {variable: -constant_value(part.term.weight)})
                elif part.row + offset in position:
                    kinks[position[part.row + offset]] = Kink(variable, part.unknown + offset, side)
    weak = [point.gradients[i] for i in active.weak]
    return Linearisation(A, held, weak, [active.rows[i].label for i in active.weak], kinks)


def _norm(part: Lifted, active: ActiveSet, A: Matrix, is_at_zero: bool) -> Matrix:
    """At zero the group moves along its subgradient y, by α. Elsewhere the norm is smooth."""
    group = [min(arg.linear) for arg in part.term.args]
    alpha = part.unknown + len(group)
    y = active.point.x[part.unknown : alpha]
    held: Matrix = [{j: ONE} for j in range(part.unknown, alpha)]
    if is_at_zero:
        return held + [{i: ONE, alpha: -entry} for i, entry in zip(group, y)]
    scale = constant_value(part.term.weight) / active.point.x[alpha]
    for i, y_i in zip(group, y):
        _add(A, i, {j: scale * (int(i == j) - y_i * y_j) for j, y_j in zip(group, y)})
    return [*held, {alpha: ONE}]


def _add(A: Matrix, i: int, row: Vector) -> None:
    A[i] = dict(A[i])
    add_to(A[i], row, ONE)
