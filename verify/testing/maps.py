"""Quadratic maps, whose values and derivatives can be read off without differentiating."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from verify.expression import graph
from verify.expression.graph import Node
from verify.testing.linear import Matrix, zeros


def combined(slope: Matrix, y: Sequence[Node], constant: object = 0) -> Node:
    """slope·y + constant"""
    return graph.add(
        [*(entry * a for entry, a in zip(y, slope.entries()) if a), graph.num(constant)]
    )


@dataclass(frozen=True)
class QuadraticMap:
    """value + slope·h with h = x − centre, plus c·h_j·h_k in entry i for each (i, j, k, c)."""

    centre: Matrix
    value: Matrix
    slope: Matrix
    products: tuple[tuple[int, int, int, int], ...] = ()

    def __call__(self, x: Matrix) -> Matrix:
        h = x - self.centre
        result = self.value + self.slope * h
        for i, j, k, c in self.products:
            result[i, 0] += c * h[j, 0] * h[k, 0]
        return result

    def jacobian(self, x: Matrix) -> Matrix:
        return self.slope + self.second_derivative(x - self.centre)

    def second_derivative(self, u: Matrix) -> Matrix:
        """The derivative in x of jacobian(x)·u."""
        result = zeros(self.slope.nrows(), self.slope.ncols())
        for i, j, k, c in self.products:
            result[i, j] += c * u[k, 0]
            result[i, k] += c * u[j, 0]
        return result

    def hessian(self, weights: Matrix) -> Matrix:
        """The Hessian of the weighted sum of the entries."""
        result = zeros(self.slope.ncols(), self.slope.ncols())
        for i, j, k, c in self.products:
            result[j, k] += c * weights[i, 0]
            result[k, j] += c * weights[i, 0]
        return result

    def expressions(self, x: Sequence[Node] = ()) -> list[Node]:
        """In the variables, or with the expressions x in their place."""
        h = self._offsets(x)
        return [
            graph.add(
                [h[j] * h[k] * c for i, j, k, c in self.products if i == row]
                + [h[j] * a for j, a in enumerate(slopes) if a]
                + [graph.num(self.value[row, 0])]
            )
            for row, slopes in enumerate(self.slope.tolist())
        ]

    def potential(self, x: Sequence[Node] = ()) -> Node:
        """The function with this gradient, if there is one, by Euler's formula in each degree."""
        h = self._offsets(x)
        cubic: dict[tuple[int, ...], int] = {}
        for *indices, c in self.products:
            key = tuple(sorted(indices))
            cubic[key] = cubic.get(key, 0) + c
        return graph.add(
            [h[i] * h[j] * h[k] * fmpq(c, 3) for (i, j, k), c in cubic.items() if c]
            + [
                h[i] * h[j] * (a / 2)
                for i, row in enumerate(self.slope.tolist())
                for j, a in enumerate(row)
                if a
            ]
            + [combined(self.value, h)]
        )

    def _offsets(self, x: Sequence[Node]) -> list[Node]:
        return [(x[i] if x else graph.var(i)) - c for i, c in enumerate(self.centre.entries())]
