"""The library's six algorithms, driven step by step and read as matrices."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from flint import fmpq

from verify.claims.subject import dense
from verify.convex.function import Subspace
from verify.linear.sparse import Matrix as SparseRows
from verify.linear.sparse import sparse
from verify.newton import local
from verify.newton.algorithm_1 import Algorithm1, Element
from verify.newton.algorithm_4 import Algorithm4
from verify.newton.algorithm_6 import Algorithm6
from verify.newton.loop import Run, Stop, iterate
from verify.newton.method import Choose, FullSteps, Maps
from verify.newton.precision import Arithmetic, Digits, Exact
from verify.newton.primal_dual import PrimalDual
from verify.testing import linear
from verify.testing.drawing import Dice
from verify.testing.functions import variable_names
from verify.testing.linear import Matrix, column
from verify.testing.strategies import PlantedComposite, PlantedGeneral, PlantedPolyhedral

STEPS = 4


def digits_for(t: Any) -> int:
    """Enough for `STEPS` squarings of a first error t, with room to spare."""
    bits: int = (2**STEPS + 2) * t.height_bits()
    return math.ceil(bits * math.log10(2))


def _rows(matrix: Matrix) -> SparseRows:
    return [sparse(row) for row in matrix.tolist()]


def _points(run: Run) -> list[Matrix]:
    return [column(step.x) for step in run.steps]


def iterates(
    planted: PlantedPolyhedral | PlantedComposite, method: int, start: Matrix, **options: Any
) -> list[Matrix]:
    options.setdefault("max_iterations", STEPS)
    return _points(local.run(planted.problem, start.entries(), method, **options))


def generic_iterates(
    equation: Callable[[Matrix], tuple[Matrix, Matrix]], start: Matrix, digits: int
) -> list[Matrix]:
    """Algorithm 1, where `equation` gives H(x) and the selected V."""

    def linearised(x: list[Any]) -> tuple[list[Any], Iterator[Element]]:
        H, V = equation(column(x))
        return H.entries(), iter([Element(_rows(V))])

    arithmetic = Digits(digits)
    return _iterates(Algorithm1(linearised, arithmetic), arithmetic, start, STEPS)


def _iterates(
    method: FullSteps[Any], arithmetic: Arithmetic, start: Matrix, steps: int
) -> list[Matrix]:
    with arithmetic.precision():
        run = iterate(
            method,
            start.entries(),
            name="",
            variables=variable_names(start.nrows()),
            tolerance=arithmetic.tolerance,
            max_iterations=steps,
        )
    return _points(run)


def primal_dual_solution(planted: PlantedGeneral) -> Matrix:
    """The planted x with the library's other unknowns, which are short fractions."""
    steps = SingleSteps(planted, digits=40)
    assert isinstance(steps.maps, PrimalDual)
    reached = steps.of_algorithm_4(column(steps.maps.start), [fmpq(1)] * 12)[-1]
    return column(Fraction(int(a.p), int(a.q)).limit_denominator(10**12) for a in reached.entries())


class RandomChoice:
    """Selects any of an algorithm's candidates, and remembers which."""

    def __init__(self, dice: Dice) -> None:
        self.dice, self.chosen = dice, list[Any]()

    def __call__(self, candidates: Iterator[Any]) -> Any:
        self.chosen.append(self.dice.choice(list(candidates)))
        return self.chosen[-1]


def jacobian_of(L: Subspace, gamma: Any) -> Matrix:
    """The B with rge(B; γ(I − B)) = L."""
    Y, X = dense(L.Y).transpose(), dense(L.X).transpose()
    return Y * (Y + X / gamma).inv()


class SingleSteps:
    """One Newton direction of Algorithm 4 or 6, or None if its linear system is singular.

    On a general problem they work on x and the multipliers together.
    """

    def __init__(
        self, planted: PlantedComposite | PlantedGeneral, digits: int | None = None
    ) -> None:
        self.arithmetic: Arithmetic = Digits(digits) if digits else Exact()
        if isinstance(planted, PlantedGeneral):
            with self.arithmetic.precision():
                self.maps: Maps = PrimalDual(planted.problem, self.arithmetic, planted.x.entries())
        else:
            self.maps = Maps(planted.problem, self.arithmetic)

    def of_algorithm_4(
        self, start: Matrix, gammas: list[Any], choose: Choose = next
    ) -> list[Matrix]:
        """Its iterates, with one step fewer than there are γ."""
        method = Algorithm4(self.maps, gammas.__getitem__, choose)
        return _iterates(method, self.arithmetic, start, len(gammas) - 1)

    def with_subspace(self, x: Matrix, gamma: Any, Y: Matrix, X: Matrix) -> Matrix | None:
        L = Subspace(_rows(Y.transpose()), _rows(X.transpose()))
        return self._direction(Algorithm4(self.maps, lambda _: gamma, lambda _: L), x)

    def with_jacobian(self, x: Matrix, gamma: Any, B: Matrix) -> Matrix | None:
        """With the element of ∂_B prox that is nearest to B."""

        def nearest(candidates: Iterator[Any]) -> Any:
            return min(candidates, key=lambda element: linear.square(dense(element.B) - B))

        return self._direction(Algorithm6(self.maps, lambda _: gamma, nearest), x)

    def _direction(self, method: FullSteps[Any], x: Matrix) -> Matrix | None:
        with self.arithmetic.precision():
            data = method.examine(x.entries(), 0).data
            try:
                return column(method.direction(data))
            except Stop:
                return None
