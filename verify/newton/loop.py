"""The one iteration loop. A method supplies a first state and a step from state to state."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from verify.errors import NotSmooth
from verify.scalars.number import ball, brief

# A float, a fraction or the midpoint of a ball. Unlike scalars in general, these are ordered.
Real = Any

Data = TypeVar("Data")


class Stop(Exception):
    """The method cannot go on. The message says why, as a clause."""


@dataclass(frozen=True)
class State(Generic[Data]):
    """An iterate. `x` starts with the user's variables, and `data` is the method's own.

    Numbers are all floats or all rationals. `face` names the active rows and terms.
    """

    x: Sequence[Real]
    residual: Real
    face: tuple[str, ...]
    data: Data
    multipliers: dict[str, Real] = field(default_factory=dict)


class Method(Protocol[Data]):
    """Either call may raise `Stop` or `NotSmooth` to end the run."""

    def begin(self, x: Sequence[Real]) -> State[Data]: ...

    def step(self, state: State[Data], k: int) -> State[Data]:
        """From iterate number k to the next."""


@dataclass(frozen=True)
class Step:
    """The record of an iterate. `length` is its distance from the one before, in the ∞-norm."""

    x: tuple[Real, ...]
    residual: Real
    length: Real | None
    face: tuple[str, ...]
    multipliers: dict[str, Real] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    """`x` is the iterate of least residual. `steps` begins with the start, if that is usable."""

    method: str
    converged: bool
    reason: str
    x: dict[str, Real]
    steps: tuple[Step, ...]
    notes: tuple[str, ...] = ()

    @property
    def iterations(self) -> int:
        return max(len(self.steps) - 1, 0)

    @property
    def residuals(self) -> list[Real]:
        return [step.residual for step in self.steps]

    @property
    def multipliers(self) -> dict[str, Real]:
        """Those of `x`, if the method has any."""
        return min(self.steps, key=lambda step: step.residual).multipliers if self.steps else {}

    def orders(self) -> list[float]:
        """The observed orders of convergence, each from three successive nonzero residuals."""
        return [order for order in observed_orders(self.residuals) if order is not None]


def observed_orders(residuals: Sequence[Real]) -> list[float | None]:
    """For each residual, the order that it and the two before it show, if they show one."""
    logs = [ball(r).log() for r in residuals]
    ratios = [(c - b) / (b - a) for a, b, c in zip(logs, logs[1:], logs[2:])]
    return [None for _ in logs[:2]] + [float(r) if r.is_finite() else None for r in ratios]


def iterate(
    method: Method[Data],
    start: Sequence[Real],
    *,
    name: str,
    variables: Sequence[str],
    tolerance: Real,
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
                reason = f"the residual is {brief(ball(state.residual))}"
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
