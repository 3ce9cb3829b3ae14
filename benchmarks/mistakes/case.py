"""What every model's `build` takes and returns."""

from typing import Any, NamedTuple

MISTAKES = (
    "missing",
    "extra",
    "redundant",
    "unreachable",
    "units",
    "confounded",
    "parallel",
    "no_minimiser",
)


class Case(NamedTuple):
    """A model after its solver has run, and the names of which a good finding has at least one."""

    model: Any
    culprits: list[str]
