"""A statement with its evidence. Only the kernel can make one that is proved."""

from dataclasses import InitVar, dataclass
from typing import Any, Literal

Evidence = Literal["exact", "interval", "numerical"]

_WEAKEST_FIRST: tuple[Evidence, ...] = ("numerical", "interval", "exact")
_SEAL = object()


@dataclass(frozen=True)
class Statement:
    """The `subject` is a key of a result, such as ``sosc`` or ``modulus``, and `rule` names the
    argument. `point` numbers the account that it is about, and is None if it is about no point.

    Anyone may make a numerical one. A proved one cannot even be copied with another value.
    """

    subject: str
    value: Any
    evidence: Evidence = "numerical"
    rule: str = ""
    point: int | None = None
    seal: InitVar[object] = None

    def __post_init__(self, seal: object) -> None:
        if self.is_proved and seal is not _SEAL:
            raise TypeError("only the kernel can make a proved statement")

    @property
    def is_proved(self) -> bool:
        return self.evidence != "numerical"

    def weakened(self) -> "Statement":
        return Statement(self.subject, self.value, "numerical", self.rule, self.point)


def issue(
    subject: str, value: Any, evidence: Evidence, rule: str, point: int | None = None
) -> Statement:
    """A test makes sure that nothing outside the kernel calls this."""
    return Statement(subject, value, evidence, rule, point, _SEAL)


def weakest(*labels: Evidence) -> Evidence:
    return min(labels, key=_WEAKEST_FIRST.index)
