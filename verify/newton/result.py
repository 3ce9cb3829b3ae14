"""What `solve` returns, as plain data."""

from dataclasses import dataclass, field
from typing import Any

from verify.json_types import as_json
from verify.newton.loop import Run


@dataclass(frozen=True)
class TraceEntry:
    """An iterate: its residual, the length and kind of the step to it, and its active face."""

    residual: float
    step: float
    face: tuple[str, ...]
    kind: str


@dataclass(frozen=True)
class SolveResult:
    """`x` is the solution if `converged`, and otherwise the best point found.

    `residuals` and `trace` have one entry for the start and one for each iteration. For one of the
    paper's algorithms, `run` keeps the iterates in the arithmetic that was asked for.
    """

    converged: bool
    x: dict[str, float]
    iterations: int
    residuals: list[float]
    reason: str
    multipliers: dict[str, float]
    objective: float | None
    method: str
    trace: list[TraceEntry] = field(repr=False)
    run: Run | None = field(default=None, repr=False)

    def to_dict(self, *, trace: bool = False) -> dict[str, Any]:
        keys = ("converged", "x", "iterations", "residuals", "reason", "method", "objective")
        data = {"format": 1} | {key: as_json(getattr(self, key)) for key in (*keys, "multipliers")}
        if trace:
            data["trace"] = [as_json(vars(entry)) for entry in self.trace]
        return data
