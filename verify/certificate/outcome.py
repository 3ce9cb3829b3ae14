"""The outcome of rechecking a certificate, as plain data."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from verify.reportable import Reportable

Standing = Literal["confirmed", "refuted", "not_rechecked", "no_claim"]


class Refuted(Exception):
    """A statement is false, or the evidence given for it is wrong. The message says how."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refuted(otherwise)


@dataclass(frozen=True)
class Finding:
    """`subject` is a check, or a figure such as ``faces``. `claim` is what the certificate says of
    it, in a few words. `reason` is a sentence, and is empty where there is nothing to add."""

    subject: str
    claim: str
    standing: Standing
    reason: str = ""


@dataclass(frozen=True)
class Recheck(Reportable):
    """`findings` has one entry for each check, then for each figure that the certificate states.

    Each has a `subject`, a `claim`, a `standing` and a `reason`.
    """

    findings: list[Finding]
    file: str | None = None
    name: str | None = None
    notes: tuple[str, ...] = ("Each 'reason' in a certificate is a comment, and is not rechecked.",)

    @property
    def status(self) -> Literal["accepted", "rejected", "incomplete"]:
        """Rejected if anything is refuted, else incomplete if anything is not rechecked."""
        standings = {finding.standing for finding in self.findings}
        if "refuted" in standings:
            return "rejected"
        return "incomplete" if "not_rechecked" in standings else "accepted"

    def to_dict(self) -> dict[str, Any]:
        """The object that ``ge-verify check --format json`` prints."""
        head = {"format": 1, "file": self.file, "name": self.name, "status": self.status}
        return head | {"findings": [*map(asdict, self.findings)], "notes": list(self.notes)}
