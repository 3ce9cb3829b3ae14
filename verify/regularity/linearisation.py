"""A, and the rows of the critical cone K = {u : held·u = 0, weak·u <= 0}."""

from dataclasses import dataclass

from verify.arithmetic.sparse import Matrix
from verify.model.system import Role
from verify.regularity.active import ActiveSet


@dataclass(frozen=True)
class Linearisation:
    """Directions have the system's unknowns.

    `kinks` has, by position in `weak`, the unknown of each term whose curvature jumps here. `loose`
    has those of the same kind whose rows are slack. Each follows x so as to lower uᵀAu.
    """

    A: Matrix
    held: Matrix
    weak: Matrix
    weak_names: list[str]
    kinks: dict[int, int]
    loose: list[int]


def linearise(active: ActiveSet) -> Linearisation:
    point, tight = active.point, set(active.tight)
    bends = {i: min(row.g.linear) for i, row in enumerate(active.rows) if row.role == Role.BEND}
    return Linearisation(
        point.at.A(active.multipliers),
        [point.gradients[i] for i in active.strong],
        [point.gradients[i] for i in active.weak],
        [active.rows[i].label for i in active.weak],
        {k: bends[i] for k, i in enumerate(active.weak) if i in bends},
        [unknown for i, unknown in bends.items() if i not in tight],
    )
