"""Algorithm 1: the G-semismooth Newton method for H(x) = 0, and an H for each problem class."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from verify.convex.polyhedral_sum import PolyhedralSum
from verify.linear.sparse import Matrix, add_to, combination, dense, sparse, transpose
from verify.newton.algorithm_2 import Algorithm2
from verify.newton.loop import State, Stop
from verify.newton.method import Choose, FullSteps, Maps, largest_entry
from verify.newton.precision import Arithmetic
from verify.scalars.number import ONE, ZERO, Scalar


@dataclass(frozen=True)
class Element:
    """A member of T(x), as sparse rows."""

    V: Matrix
    tight: tuple[str, ...] = ()


# From x to H(x) and the elements of T(x).
Equation = Callable[[list[fmpq]], tuple[list[fmpq], Iterator[Element]]]
Linearised = tuple[list[fmpq], Matrix]


def within_rho(V: Matrix, rho: fmpq, H: Sequence[fmpq]) -> Matrix:
    """V − ϱ‖H‖∞ I, which uses up the inexactness that the algorithm allows."""
    shifted = [dict(row) for row in V]
    shift = -rho * largest_entry(H)
    for i, row in enumerate(shifted):
        add_to(row, {i: ONE}, shift)
    return shifted


class Algorithm1(FullSteps[Linearised]):
    def __init__(
        self, equation: Equation, arithmetic: Arithmetic, rho: fmpq = ZERO, choose: Choose = next
    ) -> None:
        super().__init__(arithmetic)
        self.equation, self.rho, self.choose = equation, rho, choose

    def examine(self, x: list[fmpq], k: int) -> State[Linearised]:
        H, T = self.equation(x)
        element = self.choose(T)
        return State(x, largest_entry(H), element.tight, (H, element.V))

    def direction(self, data: Linearised) -> list[fmpq]:
        H, V = data
        return self.arithmetic.solve(within_rho(V, self.rho, H), [-entry for entry in H])


class OnMultipliers(Algorithm1):
    """Algorithm 1 on (x, λ), for H = (−F − ∇G λ; Π_D(G + λ) − G).

    The first λ is that of the approximation step at the start, or 0 if that is infeasible.
    """

    def __init__(self, maps: Maps, rho: fmpq = ZERO, choose: Choose = next) -> None:
        super().__init__(self._equation, maps.arithmetic, rho, choose)
        self.maps = maps

    def begin(self, x: Sequence[Scalar]) -> State[Linearised]:
        try:
            multiplier = list(Algorithm2(self.maps).begin(x).multipliers.values())
        except Stop:
            multiplier = [ZERO] * len(self.maps.G)
        return super().begin([*x, *multiplier])

    def examine(self, x: list[fmpq], k: int) -> State[Linearised]:
        return replace(super().examine(x, k), multipliers=self.maps.named(x[self.maps.n :]))

    def _equation(self, point: list[fmpq]) -> tuple[list[fmpq], Iterator[Element]]:
        n, s = self.maps.n, len(self.maps.G)
        at, multiplier = self.maps.at(point), sparse(point[n:])
        G, dG = [at.g(k) for k in range(s)], [at.gradient(k) for k in range(s)]
        indicator, z = PolyhedralSum(s, self.maps.D), [a + b for a, b in zip(G, point[n:])]
        L = combination(multiplier, dG)
        add_to(L, at.F, ONE)
        H = [-entry for entry in dense(L, n)] + [d - g for d, g in zip(indicator.prox(z), G)]
        top = [
            {j: -a for j, a in row.items()} | {n + k: -a for k, a in column.items()}
            for row, column in zip(at.A(multiplier), transpose(dG, n))
        ]

        def elements() -> Iterator[Element]:
            for element in indicator.prox_jacobians(z):
                bottom = [combination(b, dG) | {n + k: a for k, a in b.items()} for b in element.B]
                for row, gradient in zip(bottom, dG):
                    add_to(row, gradient, -ONE)
                yield Element(top + bottom, element.tight)

        return H, elements()
