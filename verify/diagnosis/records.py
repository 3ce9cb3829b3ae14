"""The diagnosis of a point that is no solution, in the types that JSON has."""

from typing import Literal, TypedDict

At = Literal["point", "start", "last_iterate"]


class DependentSet(TypedDict):
    """Constraints whose gradients, times these coefficients, add up to zero. `everywhere` says
    whether they are dependent at other points too, and is None if none could be tried."""

    coefficients: dict[str, str]
    everywhere: bool | None
    evidence: str


class Part(TypedDict):
    equations: list[str]
    variables: list[str]


class Surplus(Part):
    """Freeing one of the `fixed` variables would make room for one more equation."""

    fixed: list[str]


class Diagnosis(TypedDict, total=False):
    """Numbers come largest first, and sets smallest first. What was not reached is left out."""

    at: At
    overdetermined: list[Surplus]
    underdetermined: list[Part]
    violations: dict[str, float]
    slopes: dict[str, float]
    dependent: list[DependentSet]
