"""SOS constraints, which formats and tools give as members with weights."""

from collections.abc import Mapping
from typing import Any

from verify.errors import InputError
from verify.model.discrete import Choice, OrderedSet


def ordered_set(name: str, width: int, weights: Mapping[int, Any]) -> OrderedSet:
    """The weights put the members in order, which matters only if several may be nonzero."""
    if width > 1 and len(set(weights.values())) < len(weights):
        raise InputError(f"two members of the SOS constraint '{name}' have the same weight")
    return OrderedSet(name, width, sorted(weights, key=weights.__getitem__))


class OrderedSets:
    """Collects the sets of a file, where a heading is followed by its members."""

    def __init__(self) -> None:
        self._sets: list[tuple[str, int, dict[int, Any]]] = []

    def open(self, name: str | None, width: int) -> None:
        self._sets.append((name or f"sos{len(self._sets) + 1}", width, {}))

    def add(self, member: int, weight: Any) -> None:
        if not self._sets:
            raise InputError("an SOS constraint must begin with S1 or S2")
        self._sets[-1][2][member] = weight

    def choices(self) -> list[Choice]:
        return [ordered_set(*each) for each in self._sets]
