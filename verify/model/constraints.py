"""The constraint G(x) ∈ D: named rows with bounds, matrices, and a general polyhedron."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

from flint import fmpq

from verify.errors import InputError, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node, num
from verify.expression.printing import show
from verify.model.function import Function, split, weighted_sum
from verify.parallel.clock import stop_if_late
from verify.scalars.number import ONE, brief, sign


@dataclass(frozen=True, slots=True, eq=False)
class Constraint:
    """lower <= body(x) <= upper, where a bound is a constant expression or None."""

    name: str
    body: Function
    lower: Node | None = None
    upper: Node | None = None

    def __post_init__(self) -> None:
        stop_if_late()
        if self.lower and self.upper and not self.is_equality:
            lower, upper = constant_value(self.lower), constant_value(self.upper)
            try:
                is_empty = sign(upper - lower) < 0
            except Undecided:
                return
            if is_empty:
                raise InputError(
                    f"the lower bound {brief(lower)} of '{self.name}' "
                    f"exceeds its upper bound {brief(upper)}"
                )

    @property
    def is_equality(self) -> bool:
        lower, upper = self.lower, self.upper
        if lower is None or upper is None:
            return False
        return lower is upper or (lower.op == "num" == upper.op and lower.value == upper.value)


@dataclass(frozen=True, eq=False)
class MatrixConstraint:
    """A symmetric matrix is positive semidefinite. `args` is its upper triangle, row by row."""

    name: str
    order: int
    args: Sequence[Function]

    def cells(self) -> list[tuple[int, int]]:
        return [(i, j) for i in range(self.order) for j in range(i, self.order)]

    def rows(self) -> list[list[Function]]:
        entry, indices = dict(zip(self.cells(), self.args)), range(self.order)
        return [[entry[min(i, j), max(i, j)] for j in indices] for i in indices]

    def rewritten(self, substitute: Callable[[Node], Node]) -> "MatrixConstraint":
        return replace(self, args=[arg.rewritten(substitute) for arg in self.args])


class End(NamedTuple):
    """One of the two bounds of a constraint."""

    constraint: str
    is_upper: bool


class Pair(NamedTuple):
    """A complementarity condition: at least one of the two `ends` is reached."""

    name: str
    ends: tuple[End, End]


class Ramp(NamedTuple):
    """A further unknown w, which the user does not see, with the value max(argument, 0).

    For one that `is_kink`, the standard form says so by 0 <= w ⟂ w − argument >= 0. Otherwise the
    problem's own pairs do, or the argument is the norm of the `entries`. The standard form then
    only keeps w at least that large, which is exact where the objective grows with w. So it is
    for one that `is_epigraph`, whose value is its argument: a single `Extended` function.
    """

    name: str
    argument: Function
    is_kink: bool = True
    entries: Sequence[Function] = ()
    is_epigraph: bool = False

    @property
    def pair(self) -> Pair:
        return Pair(self.name, (End(self.name, False), End(self.name, True)))


class Complements(NamedTuple):
    """A complementarity condition as it was typed."""

    left: Constraint
    right: Constraint

    def pair(self, name: str) -> Pair:
        for side in self:
            if bool(side.lower) == bool(side.upper) or not side.body.degree:
                raise InputError(
                    "each side of complements(...) must be one inequality with a variable in it, "
                    "as in complements(x >= 0, y >= 0)"
                )
        left, right = (End(side.name, bool(side.upper)) for side in self)
        return Pair(name, (left, right))


class Psd(NamedTuple):
    rows: Any


def psd(rows: Any) -> Psd:
    """The constraint that a symmetric matrix of expressions is positive semidefinite."""
    return Psd(rows.tolist() if hasattr(rows, "tolist") else rows)


def from_matrix(
    name: str, rows: list[list[Function]], variables: Sequence[str]
) -> MatrixConstraint:
    order = len(rows)
    if not order or any(len(row) != order for row in rows):
        raise InputError("psd takes a square matrix, such as psd([[a, b], [b, c]])")
    for j, i in combinations(range(order), 2):
        pair = rows[i][j], rows[j][i]
        if pair[0] is pair[1]:
            continue
        gap = weighted_sum(zip((ONE, -ONE), pair))
        rests = {f.rest and show(f.rest, variables) for f in pair}
        if gap.constant or gap.linear or gap.Q or len(rests) > 1:
            raise InputError(
                f"the matrix must be symmetric, so write entry ({i + 1}, {j + 1}) "
                f"as entry ({j + 1}, {i + 1}) is written"
            )
    return MatrixConstraint(name, order, [f for i, row in enumerate(rows) for f in row[i:]])


def from_comparison(name: str, sides: Sequence[Node], relations: Sequence[str]) -> Constraint:
    """Where one side is constant, G is the other side; otherwise G is left minus right."""
    if not relations:
        raise InputError("a constraint needs <=, >= or ==")
    if len(relations) > 1:
        if (
            list(relations) not in (["<=", "<="], [">=", ">="])
            or sides[0].degree
            or sides[2].degree
        ):
            raise InputError("a range must read 'constant <= expression <= constant'")
        lower, body, upper = sides if relations[0] == "<=" else sides[::-1]
        return Constraint(name, split(body), lower, upper)
    (body, bound), relation = sides, relations[0]
    if not body.degree and bound.degree:
        body, bound, relation = bound, body, {"<=": ">=", ">=": "<=", "==": "=="}[relation]
    elif bound.degree:
        body, bound = body - bound, num(0)
    return Constraint(
        name, split(body), None if relation == "<=" else bound, None if relation == ">=" else bound
    )


@dataclass(frozen=True, eq=False)
class Inclusion:
    """G(x) ∈ {d : A d <= b, A_eq d = b_eq}. G's rows are named G1, ... and D's rows D1, ..."""

    G: Sequence[Function]
    A: Sequence[Sequence[fmpq]] = ()
    b: Sequence[Node] = ()
    A_eq: Sequence[Sequence[fmpq]] = ()
    b_eq: Sequence[Node] = ()

    def __post_init__(self) -> None:
        for key, rows, right in (("", self.A, self.b), ("_eq", self.A_eq, self.b_eq)):
            if len(rows) != len(right):
                raise InputError(f"A{key} has {len(rows)} rows but b{key} has {len(right)} entries")
            for number, row in enumerate(rows, 1):
                if len(row) != len(self.G):
                    raise InputError(
                        f"row {number} of A{key} has {len(row)} entries but G has {len(self.G)}"
                    )
