"""A, and the rows of the critical cone K = {u : held·u = 0, weak·u <= 0}."""

from dataclasses import dataclass

from verify.errors import Undecided
from verify.kernel.regularity.active import ActiveSet
from verify.linear.exact.null_space import null_space
from verify.linear.sparse import Matrix, Vector, all_rational, scaled
from verify.model.system import Role
from verify.scalars.number import ONE, ZERO, sign

_MANY_ENTRIES = 20_000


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
    A, held = point.at.A(active.multipliers), [point.gradients[i] for i in active.strong]
    if point.evidence != "numerical" and not bends and sum(map(len, A)) > _MANY_ENTRIES:
        A, held = _without_fixed(A, held)
    return Linearisation(
        A,
        held,
        [point.gradients[i] for i in active.weak],
        [active.rows[i].label for i in active.weak],
        {k: bends[i] for k, i in enumerate(active.weak) if i in bends},
        [unknown for i, unknown in bends.items() if i not in tight],
    )


def _without_fixed(A: Matrix, held: Matrix) -> tuple[Matrix, Matrix]:
    """The same A on the same span, without the entries of unknowns that short rows fix.

    A sparse fit has a dense A, of which only the block on the support matters. The rows among the
    fixed unknowns become one bound for each, and empty rows for those that are dependent.
    """
    short = [row for row in held if len(row) <= 2 and all_rational([row])]
    fixed = set(range(len(A))) - null_space(short, range(len(A))).reach
    bounds = ({j: ONE} for j in sorted(fixed))
    held = [next(bounds, {}) if fixed.issuperset(row) else row for row in held]
    free = ({} if i in fixed else row for i, row in enumerate(A))
    return [{j: a for j, a in row.items() if j not in fixed} for row in free], held


def following(A_row: Vector, unknown: int) -> Vector:
    """The linear form in the other unknowns at which this one makes uᵀAu least."""
    if not sign(A_row.get(unknown, ZERO)):
        raise Undecided(
            "a jump in curvature lies in a constraint whose multiplier seems to be zero"
        )
    return scaled({j: a for j, a in A_row.items() if j != unknown}, -ONE / A_row[unknown])
