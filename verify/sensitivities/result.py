"""The result of a sensitivity analysis, as plain data."""

from dataclasses import dataclass, field
from typing import Any

from verify.auditing.result import FORMAT, Status
from verify.json_types import as_json
from verify.reportable import Reportable


@dataclass(frozen=True)
class Sensitivity(Reportable):
    """dx/dp from the `left` and the `right`, by variable, at the solution `x`.

    `left_exact` and `right_exact` are the same as text, and `differentiable` says whether the sides
    agree. They are None unless `status` is "holds": "fails" means that no such derivative is
    guaranteed, and `reason` says why. It also has `wrt`, `evidence`, `notes` and `warnings`.
    """

    wrt: str
    status: Status
    reason: str
    left: dict[str, float] | None = None
    right: dict[str, float] | None = None
    differentiable: bool | None = None
    left_exact: dict[str, str] | None = None
    right_exact: dict[str, str] | None = None
    evidence: str | None = None
    x: dict[str, float] | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``ge-verify sensitivity --format json`` prints."""
        return {"format": FORMAT} | {key: as_json(value) for key, value in vars(self).items()}
