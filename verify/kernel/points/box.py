"""The witness of an enclosure, and the equations that it stands for.

Index j < size stands for the unknown xⱼ and for entry j of F + Σ νᵢ∇gᵢ. Index size + i stands for
the multiplier νᵢ and for the equation gᵢ = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb

from verify.errors import Cause, Undecided
from verify.linear.sparse import Matrix, Vector, add_to
from verify.model.system import Evaluation, System
from verify.scalars.number import ZERO, Scalar, ball, is_rational, sign

# For each unknown that follows another: that one, and the factor ±1.
Ties = dict[int, tuple[int, int]]


def in_balls(system: System, z: Vector, order: int) -> Evaluation:
    """Pinned values become balls too, since their exact roots and logarithms would be costly."""
    x = [z[j] if type(z[j]) is arb else arb(z[j]) for j in range(system.size)]
    return Evaluation(system, x, order, convert=ball)


def balance(at: Evaluation, multipliers: Vector) -> Vector:
    """F + Σ νᵢ∇gᵢ"""
    total = dict(at.F)
    for i, multiplier in multipliers.items():
        if multiplier is not ZERO:
            add_to(total, at.gradient(i), multiplier)
    return total


def jacobian(
    A: Matrix,
    gradients: dict[int, Vector],
    equations: Sequence[int],
    unknowns: Sequence[int],
    ties: Ties,
) -> Matrix:
    """That of these equations in these unknowns, by position."""
    size, position = len(A), {k: p for p, k in enumerate(unknowns)}
    rows = {k: dict(A[k]) if k < size else gradients[k - size] for k in equations}
    for i, gradient in gradients.items():
        for j, a in gradient.items() if size + i in position or size + i in ties else ():
            if j in rows:
                rows[j][size + i] = a
    matrix = [{position[k]: a for k, a in row.items() if k in position} for row in rows.values()]
    for target, row in zip(matrix, rows.values()) if ties else ():
        for k in ties.keys() & row.keys():
            leader, factor = ties[k]
            if leader in position:
                add_to(target, {position[leader]: row[k]}, factor)
    return matrix


SINGULAR = "the Jacobian is singular or nearly so"


# Below this singular value, floats are of no use in bounding the inverse directly.
WELL_CONDITIONED = 1e-12


def not_implied(system: System, equations: list[int]) -> Undecided:
    if max(equations) < system.size:
        return Undecided("the solution seems not to be isolated, and not to lie on a line of them")
    return Undecided(
        "dependent constraints could not be proved active together", Cause.DEPENDENT_ROWS
    )


# Scaling by a larger power of two could overflow.
_MAX_EXPONENT = 300


@dataclass(frozen=True)
class Box:
    """Where to look for a solution. The kernel assumes nothing of it.

    The `centre` has all of x, and the multipliers of the rows that are tight. The `equations` are
    solved for as many `unknowns`, and every other entry stays as it is or follows its tie. `bounds`
    maps a variable to the row that pins it, whose multiplier then comes from that variable's
    equation. Any equation that is left must follow from the `sources`. The `unclear` rows may turn
    out tight or slack.

    The rest only helps: the powers of two that scale the Jacobian's rows and columns, a guess at
    its `least` singular value after that, one at the centre's `error`, and the indices whose
    formulas the checks will need.
    """

    centre: Vector
    equations: Sequence[int]
    unknowns: Sequence[int]
    bounds: dict[int, int]
    ties: Ties
    sources: Sequence[int]
    unclear: Sequence[int]
    row_exponents: Sequence[int]
    column_exponents: Sequence[int]
    least: float
    error: float
    traced: Sequence[int]

    def __reduce__(self) -> tuple[Any, ...]:
        # Balls cannot be pickled, and these have no radius.
        parts = {k: v.man_exp() for k, v in self.centre.items() if isinstance(v, arb)}
        pairs = {k: (int(mantissa), int(exponent)) for k, (mantissa, exponent) in parts.items()}
        return _unpickled, (vars(self) | {"centre": self.centre | pairs},)


def _unpickled(fields: dict[str, Any]) -> Box:
    centre = {k: arb(v) if type(v) is tuple else v for k, v in fields["centre"].items()}
    return Box(**{**fields, "centre": centre})


class BoxEquations:
    """A box that is known to fit the system. `surplus` has all the equations that it leaves."""

    def __init__(self, system: System, box: Box) -> None:
        self.system, self.box, size = system, box, system.size
        if not _is_well_formed(system, box):
            raise Undecided("the box does not fit the problem")
        self.centre = tied(box.centre, box.ties)
        self.tight = sorted(k - size for k in box.centre if k >= size)
        held = {i: j for i in self.tight if (j := self._pinned_by(i)) is not None}
        if any(held.get(i) != j for j, i in box.bounds.items()):
            raise Undecided("a variable of the box is not on its bound")
        covered = {*box.equations, *box.bounds, *(size + i for i in held)}
        self.surplus = sorted(box.centre.keys() - covered)

    def _pinned_by(self, i: int) -> int | None:
        """The variable, if the row is a bound that holds exactly all over the box."""
        g = self.system.rows[i].g
        if len(g.linear) != 1 or g.Q or g.rest:
            return None
        ((j, slope),) = g.linear.items()
        value = self.centre[j]
        return j if is_rational(value) and not sign(slope * value + g.constant) else None

    @cached_property
    def residual(self) -> list[Scalar]:
        """The values of the box's own equations at its centre."""
        at, size = in_balls(self.system, self.centre, order=1), self.system.size
        total, _ = balanced(at, self.centre, self.box.bounds)
        return [total.get(k, ZERO) if k < size else at.g(k - size) for k in self.box.equations]

    def jacobian(self, at: Evaluation, multipliers: Vector) -> Matrix:
        box, gradients = self.box, {i: at.gradient(i) for i in self.tight}
        return jacobian(at.A(multipliers), gradients, box.equations, box.unknowns, box.ties)


def _is_well_formed(system: System, box: Box) -> bool:
    z, size, count = box.centre, system.size, len(box.unknowns)
    unknowns, equations = set(box.unknowns), set(box.equations)
    leaders = {leader for leader, _ in box.ties.values()}
    defined, unclear = ({size + i for i in rows} for rows in (box.bounds.values(), box.unclear))
    exponents = box.row_exponents, box.column_exponents
    return (
        set(range(size)) <= z.keys() <= set(range(size + len(system.rows)))
        and all(is_rational(v) or (isinstance(v, arb) and v.is_exact()) for v in z.values())
        and unknowns | equations | leaders | defined | {*box.ties, *box.traced} <= z.keys()
        and count == len(unknowns) == len(equations) == len(box.equations)
        and not any(is_rational(z[k]) for k in unknowns)
        and (unknowns | leaders).isdisjoint(box.ties)
        and all(factor in (1, -1) for _, factor in box.ties.values())
        and defined.isdisjoint(unknowns | leaders | box.ties.keys())
        and equations.isdisjoint(box.bounds)
        and equations.issuperset(box.sources)
        and len(unclear) == len(box.unclear)
        and unclear <= (unknowns & equations) - leaders
        and all(i >= 0 and z[size + i] == 0 for i in box.unclear)
        and not any(system.rows[i].is_equality for i in box.unclear)
        and all(len(each) == count for each in exponents)
        and all(type(e) is int and abs(e) <= _MAX_EXPONENT for each in exponents for e in each)
    )


def tied(z: Vector, ties: Ties) -> Vector:
    return z | {k: z[leader] * factor for k, (leader, factor) in ties.items()}


def balanced(at: Evaluation, z: Vector, bounds: dict[int, int]) -> tuple[Vector, Vector]:
    """F + Σ νᵢ∇gᵢ without the bounds, and the multipliers with theirs."""
    system, defined = at.system, set(bounds.values())
    rows = sorted(k - system.size for k in z if k >= system.size)
    multipliers = {i: z[system.size + i] for i in rows if i not in defined}
    total = balance(at, multipliers)
    for j, i in bounds.items():
        multipliers[i] = total.pop(j, ZERO) / -system.rows[i].g.linear[j]
    return total, multipliers
