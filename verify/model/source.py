"""What a problem remembers of the modelling tool that it came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Family(NamedTuple):
    """The entries of an indexed constraint. `index` is a pandas index, or a list of labels."""

    names: Sequence[str]
    index: Any


@dataclass(frozen=True)
class Source:
    """It may hold the tool's own objects, so it is left behind when a problem is pickled.

    `parameters_of` gives the names of the parameters that one of the tool's objects stands for,
    or None if the object is best found by its text. `constraint_names` is by the `id` of the tool's
    own constraints, for those that do not know their names.
    """

    families: Mapping[str, Family] = field(default_factory=dict)
    constraint_names: Mapping[int, str] = field(default_factory=dict)
    parameters_of: Callable[[Any], list[str] | None] = lambda item: None
