"""The one iteration loop. A method supplies a first state and a step from state to state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from verify.arithmetic.scalars import Scalar, ball, brief, to_float
from verify.errors import NotSmooth

Data = TypeVar("Data")


def _for_json(number: Scalar) -> float | None:
    value = to_float(number)
    return value if math.isfinite(value) else None


class Stop(Exception):
    """The method cannot go on. The message says why, as a clause."""


@dataclass(frozen=True)
class State(Generic[Data]):
    """An iterate. `x` starts with the user's variables, and `data` is the method's own.

    Numbers are all floats or all rationals. `face` names the active rows and terms.
    """

    x: Sequence[Scalar]
    residual: Scalar
    face: tuple[str, ...]
    data: Data
    multipliers: dict[str, Scalar] = field(default_factory=dict)


class Method(Protocol[Data]):
    """Either call may raise `Stop` or `NotSmooth` to end the run."""

    def begin(self, x: Sequence[Scalar]) -> State[Data]: ...

    def step(self, state: State[Data], k: int) -> State[Data]:
        """From iterate number k to the next."""


@dataclass(frozen=True)
class Step:
    """The record of an iterate. `length` is its distance from the one before, in the ∞-norm."""

    x: tuple[Scalar, ...]
    residual: Scalar
    length: Scalar | None
    face: tuple[str, ...]
    multipliers: dict[str, Scalar] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {
            "residual": _for_json(self.residual),
            # At high precision a residual can be below the range of floats.
            "residual_text": ball(self.residual).mid().str(3, radius=False),
            "step": None if self.length is None else _for_json(self.length),
            "face": list(self.face),
        }


@dataclass(frozen=True)
class Run:
    """`x` is the iterate of least residual. `steps` begins with the start, if that is usable."""

    method: str
    converged: bool
    reason: str
    x: dict[str, Scalar]
    steps: tuple[Step, ...]

    @property
    def iterations(self) -> int:
        return max(len(self.steps) - 1, 0)

    @property
    def residuals(self) -> list[Scalar]:
        return [step.residual for step in self.steps]

    @property
    def multipliers(self) -> dict[str, Scalar]:
        """Those of `x`, if the method has any."""
        return min(self.steps, key=lambda step: step.residual).multipliers if self.steps else {}

    def orders(self) -> list[float]:
        """The observed orders of convergence, each from three successive nonzero residuals."""
        logs = [ball(r).log() for r in self.residuals if r != 0]
        triples = zip(logs, logs[1:], logs[2:])
        return [float((c - b) / (b - a)) for a, b, c in triples if not (b - a).contains(0)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "method": self.method,
            "converged": self.converged,
            "reason": self.reason,
            "x": {name: _for_json(value) for name, value in self.x.items()},
            "multipliers": {name: _for_json(value) for name, value in self.multipliers.items()},
            "iterations": self.iterations,
            "residuals": [_for_json(residual) for residual in self.residuals],
            "trace": [step.to_dict() for step in self.steps],
        }


def iterate(
    method: Method[Data],
    start: Sequence[Scalar],
    *,
    name: str,
    variables: Sequence[str],
    tolerance: Scalar,
    max_iterations: int,
) -> Run:
    """Step until the residual is at most `tolerance`, or the method or the budget gives out."""
    steps: list[Step] = []
    converged = False
    try:
        state = method.begin(start)
        while True:
            x = tuple(state.x[: len(variables)])
            length = max(abs(a - b) for a, b in zip(x, steps[-1].x)) if steps else None
            steps.append(Step(x, state.residual, length, state.face, state.multipliers))
            if converged := bool(state.residual <= tolerance):
                reason = f"the residual is {brief(state.residual)}"
                break
            if len(steps) > max_iterations:
                raise Stop(f"the limit of {max_iterations} iterations was reached")
            state = method.step(state, len(steps) - 1)
    except Stop as stop:
        reason = str(stop)
    except NotSmooth as error:
        reason = f"{'a step left' if steps else 'the start is outside'} the domain: {error}"
    best = min(steps, key=lambda step: step.residual).x if steps else start
    return Run(name, converged, reason, dict(zip(variables, best)), tuple(steps))
