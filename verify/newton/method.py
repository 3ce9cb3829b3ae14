"""What the paper's algorithms share: the problem's smooth maps, and the full step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Generic

from flint import fmpq

from verify.convex.assembly import constraint_pieces, q_of
from verify.convex.function import ConvexFunction, EmptySet
from verify.convex.pieces import Piece
from verify.errors import Cause, OnKink, Undecided
from verify.expression.jets import Convert, Jet
from verify.model.function import Function
from verify.model.lifting import smooth_part
from verify.model.problem import Problem
from verify.model.system import Evaluation, Row, System
from verify.newton.loop import Data, State, Stop
from verify.newton.precision import Arithmetic, Float
from verify.reductions.kinks import one_piece
from verify.scalars.number import ONE, ZERO, Scalar

# Takes the candidates for a step, largest face first, and returns one. Each has `tight`.
Choose = Callable[[Iterator[Any]], Any]


def largest_entry(vector: Iterable[fmpq]) -> fmpq:
    return max(map(abs, vector), default=ZERO)


@dataclass(frozen=True, eq=False)
class _RoundingSystem(System):
    """Affine and quadratic parts stay exact. The rest is evaluated in the run's arithmetic."""

    arithmetic: Arithmetic = field(default_factory=Float)

    def jets(
        self, x: Sequence[Scalar], order: int, convert: Convert
    ) -> tuple[dict[int, Jet], dict[int, Jet]]:
        working, rational = self.arithmetic.working, self.arithmetic.rational
        in_F, in_rows = super().jets([*map(working, x)], order, working)

        def rounded(jet: Jet) -> Jet:
            gradient = {i: rational(entry) for i, entry in jet[1].items()}
            return rational(jet[0]), gradient, {c: rational(entry) for c, entry in jet[2].items()}

        if -1 in in_rows:
            # No algorithm uses the objective's value, which may be irrational where F is not.
            in_rows[-1] = (ZERO, *in_rows[-1][1:])
        F, rows = ({k: rounded(jet) for k, jet in part.items()} for part in (in_F, in_rows))
        return F, rows


def rounding(system: System, arithmetic: Arithmetic) -> System:
    parts = {each.name: getattr(system, each.name) for each in fields(system)}
    return _RoundingSystem(**parts, arithmetic=arithmetic)


class Maps:
    """A problem's F, G, D and q in one arithmetic. Unless it `has_G`, the constraints are only
    part of q, and need no derivative."""

    def __init__(self, problem: Problem, arithmetic: Arithmetic, has_G: bool = True) -> None:
        self.problem, self.arithmetic, self.n = problem, arithmetic, len(problem.variables)
        plain = smooth_part(problem)
        self.G = [Row(name, function) for name, function in plain.components if has_G]
        self._system = rounding(replace(plain, rows=self.G, unused={}), arithmetic)

    def at(self, x: Sequence[fmpq]) -> Evaluation:
        """Its `g(k)` and `gradient(k)` are those of component k of G, and its `A(λ)` is L′."""
        try:
            return Evaluation(self._system, x[: self.n])
        except (OnKink, Undecided) as error:
            # On a kink of F, any one piece gives an element of the generalised Jacobian.
            if error.cause != Cause.KINK or not (piece := one_piece(self.problem, x[: self.n])):
                raise
        F = dict(enumerate(piece))
        return Evaluation(replace(self._system, F=F), x[: self.n])

    @cached_property
    def q(self) -> ConvexFunction:
        return q_of(self.problem, self.arithmetic.rational)

    @cached_property
    def D(self) -> list[Piece]:
        """The rows of D, in the space of G's values."""
        d = iter([Function(linear={k: ONE}) for k in range(len(self.G))])
        image = copy(self.problem)
        image.variables, image.F, image.objective = tuple(row.name for row in self.G), None, None
        image.constraints = [replace(constraint, body=next(d)) for constraint in image.constraints]
        image.inclusion = image.inclusion and replace(image.inclusion, G=list(d))
        return constraint_pieces(image, self.arithmetic.rational)

    def multipliers(self, x: Sequence[fmpq]) -> dict[str, Scalar]:
        """Those that an iterate of the proximal methods holds beside the variables."""
        return {}

    def named(self, multiplier: Sequence[fmpq]) -> dict[str, Scalar]:
        return {row.name: entry for row, entry in zip(self.G, multiplier)}


class FullSteps(ABC, Generic[Data]):
    """x ← x + Δx, with no line search."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic

    @abstractmethod
    def examine(self, x: list[fmpq], k: int) -> State[Data]:
        """The state of iterate number k."""

    @abstractmethod
    def direction(self, data: Data) -> Sequence[fmpq]:
        """Δx"""

    def begin(self, x: Sequence[Scalar]) -> State[Data]:
        return self._state([*map(self.arithmetic.rounded, x)], 0)

    def step(self, state: State[Data], k: int) -> State[Data]:
        moved = zip(state.x, self.direction(state.data), strict=True)
        x = [self.arithmetic.rounded(entry + change) for entry, change in moved]
        if x == state.x:
            raise Stop("the step is too small to change x at this precision")
        return self._state(x, k + 1)

    def _state(self, x: list[fmpq], k: int) -> State[Data]:
        try:
            return self.examine(x, k)
        except EmptySet as error:
            raise Stop(f"the subproblem is infeasible: {error}") from None
        except Undecided as error:
            raise Stop(f"the map cannot be evaluated at this precision: {error}") from None
