"""The result of a sensitivity analysis, as plain data."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from verify.auditing.provenance import Provenance
from verify.auditing.result import Status
from verify.errors import InputError
from verify.reportable import Reportable
from verify.wording import named


@dataclass(frozen=True)
class Sensitivity(Reportable):
    """dx/dp from the `left` and the `right`, by variable, at the solution `x`.

    `left_exact` and `right_exact` are the same as text, and `differentiable` says whether the sides
    agree. They are None unless `status` is "holds": "fails" means that no such derivative is
    guaranteed, and `reason` says why. It also has `wrt`, `evidence`, `notes` and `warnings`.

    For several parameters, `columns` has each one's own result by name, and the rest sums them up.
    Derivatives that all have `adds_up` are known to add up to the one for a joint move.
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
    columns: dict[str, "Sensitivity"] | None = None
    adds_up: bool = False
    fixed: dict[str, int] | None = None
    provenance: Provenance | None = field(default=None, repr=False, compare=False)

    def matrix(self, side: Literal["left", "right"] | None = None) -> Any:
        """The Jacobian as a NumPy array: a row for each name in `x`, and a column for each
        in `columns`. At a kink there is none, and a `side` gives each column from that side. It
        raises `InputError` if a derivative is missing."""
        import numpy as np

        if side not in ("left", "right", None):
            raise InputError(f"the side is 'left' or 'right', not {side!r}")
        if self.status != "holds":
            raise InputError(f"there is no Jacobian. {self.reason}")
        if side is None and not self.differentiable:
            raise InputError(
                f"there is no Jacobian; choose a side, 'left' or 'right'. {self.reason}"
            )
        side, columns = side or "right", self.columns.values() if self.columns else [self]
        return np.array([[*getattr(column, side).values()] for column in columns]).T


def together(wrt: str, columns: list[Sensitivity]) -> Sensitivity:
    """The worst column gives the status and the reason."""

    def severity(column: Sensitivity) -> tuple[bool, ...]:
        is_kink = column.differentiable is False
        return (
            column.status == "fails",
            column.status != "holds",
            is_kink,
            not column.differentiable,
        )

    worst, first = max(columns, key=severity), columns[0]
    reason, differentiable = worst.reason, worst.differentiable
    alike = [column.wrt for column in columns if severity(column) == severity(worst)]
    adds_up = all(column.adds_up for column in columns)
    if differentiable and len(columns) > 1:
        reason = f"The solution is differentiable in each of the {len(columns):,} entries."
        if not adds_up:
            reason += (
                " But a joint move may have another derivative or none, since kinks of q switch or "
                "dependent constraints could part."
            )
            differentiable = None
    elif len(alike) < len(columns):
        reason += f" That is the answer for {len(alike):,} of the {len(columns):,} entries"
        reason += f": {named(alike, 6)}." if alike[1:] else "."
    return Sensitivity(
        wrt,
        worst.status,
        reason,
        differentiable=differentiable,
        evidence=worst.evidence,
        x=first.x,
        notes=first.notes,
        warnings=next((column.warnings for column in columns if column.warnings), []),
        columns={
            c.wrt: replace(c, x=None, notes=[], warnings=[], fixed=None, provenance=None)
            for c in columns
        },
        adds_up=adds_up,
        fixed=first.fixed,
        provenance=first.provenance,
    )
