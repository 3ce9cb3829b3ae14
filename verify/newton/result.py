"""What `solve` returns, as plain data."""

from dataclasses import dataclass, field
from typing import Any

from verify.json_types import as_json
from verify.newton.loop import Run
from verify.reportable import Reportable


@dataclass(frozen=True)
class TraceEntry:
    """An iterate: its residual, the length and kind of the step to it, and its active face.

    The texts have three digits, and hold numbers that are too small for a float. `order` is the
    order of convergence that this residual and the two before it show.
    """

    residual: float
    step: float
    face: tuple[str, ...]
    kind: str
    residual_text: str
    step_text: str
    order: float | None


@dataclass(frozen=True)
class SolveResult(Reportable):
    """`x` is the solution if `converged`. Otherwise `reason` says why not, and `x` is the point of
    least residual, or where the iterates or multipliers ran away.

    - `multipliers` satisfy F + Σ λᵢ∇Gᵢ = 0. Methods that work through the prox have none.
      `objective` is as written, q included.
    - `residuals` and `trace` have one entry for the start and one for each of the `iterations`. A
      whole QP solve, or search of the faces, is one iteration.
    - An entry of `trace` has `residual`, `step` (in the ∞-norm), `face` (the active rows), `kind`
      and the observed `order`. `residual_text` and `step_text` hold sizes too small for a float.
      ``to_dict(trace=True)`` includes it.
    - `notes` say if one of the paper's algorithms ran in x and the multipliers, and why.
    - With `digits` or `exact`, `x_text` has all the digits of the last iterate.
    - For the paper's algorithms, `run` keeps the numbers as they were computed, in floats or
      ``flint.fmpq``. It has `converged`, `reason`, `x`, `multipliers`, `residuals`, ``orders()``
      and `steps`, each with `x`, `residual`, `length` and `face`.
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
    x_text: dict[str, str] | None = field(default=None, repr=False)

    @property
    def notes(self) -> list[str]:
        return list(self.run.notes) if self.run else []

    def to_dict(self, *, trace: bool = False) -> dict[str, Any]:
        keys = ("converged", "x", "iterations", "residuals", "reason", "method", "objective")
        data = {"format": 1} | {key: as_json(getattr(self, key)) for key in (*keys, "multipliers")}
        if self.notes:
            data["notes"] = self.notes
        if self.x_text is not None:
            data["x_text"] = dict(self.x_text)
            data["residuals_text"] = [entry.residual_text for entry in self.trace]
        if trace:
            data["trace"] = [as_json(vars(entry)) for entry in self.trace]
        return data
