"""The constraint G(x) ∈ D: named rows with bounds, and a general polyhedron."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from verify.arithmetic.scalars import brief, sign
from verify.errors import InputError, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node, num
from verify.model.function import Function, split


@dataclass(frozen=True, slots=True, eq=False)
class Constraint:
    """lower <= body(x) <= upper, where a bound is a constant expression or None."""

    name: str
    body: Function
    lower: Node | None = None
    upper: Node | None = None

    def __post_init__(self) -> None:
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
