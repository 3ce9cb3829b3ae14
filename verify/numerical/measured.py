"""The derivatives at a numerical solution, with the errors that its own error causes."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb

from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.ranks import RESOLUTION
from verify.linear.sparse import Matrix, Vector
from verify.model.floats import FloatSystem, Sample
from verify.model.system import Evaluation, System
from verify.scalars.number import Rounded, Scalar, ball, to_float


def rounded(values: Floats, errors: Floats | float = 0.0) -> list[Rounded]:
    radii = np.abs(errors) + RESOLUTION * np.abs(values)
    # A number that its own error reaches is zero, however large that error is.
    sizes = np.where(np.abs(values) > radii, 0, radii / RESOLUTION + 1e-9)
    return [*map(Rounded, map(arb, values.tolist(), radii.tolist()), sizes.tolist())]


class Measured(Evaluation):
    """Each number's radius is its difference from that of a sample nearby.

    `change` is the error of the multipliers. Along a redundancy it is large, and does not alter A.
    """

    def __init__(self, sample: Sample, nearby: Sample, change: Floats) -> None:
        self.change = change
        self.system, self.sample, self.nearby = sample.floats.system, sample, nearby
        self.x = rounded(sample.x, nearby.x - sample.x)

    def within(self, system: System) -> "Measured":
        """The same point in a system with further unknowns, which are zero."""
        floats, zeros = FloatSystem(system), np.zeros(system.size - self.system.size)
        sample, nearby = (floats.at(np.append(s.x, zeros)) for s in (self.sample, self.nearby))
        change = np.append(self.change, np.zeros(len(system.rows) - len(self.change)))
        return Measured(sample, nearby, change)

    def g(self, i: int) -> Scalar:
        return Rounded(arb(self.sample.g[i], abs(self.nearby.g[i] - self.sample.g[i])))

    def gradient(self, i: int) -> Vector:
        return self._J[i]

    @property
    def objective(self) -> Scalar:
        return Rounded(arb(self.sample.objective))

    @cached_property
    def F(self) -> Vector:
        return dict(enumerate(rounded(self.sample.F, self.nearby.F - self.sample.F)))

    def A(self, multipliers: Vector) -> Matrix:
        values, radii = np.zeros((2, len(self.sample.g)))
        values[list(multipliers)] = [*map(to_float, multipliers.values())]
        radii[list(multipliers)] = [float(ball(value).rad()) for value in multipliers.values()]
        noise = np.maximum(radii - np.abs(self.change), 0)
        shift = noise * np.random.default_rng(1).uniform(-1, 1, len(radii))
        shift += np.where(radii > 0, self.change, 0)
        return _rows(self.sample.A(values), self.nearby.A(values + shift))

    @cached_property
    def _J(self) -> Matrix:
        return _rows(self.sample.J, self.nearby.J)


def _rows(matrix: Any, other: Any) -> Matrix:
    both = (matrix + 1j * (other - matrix)).tocsr()
    both.eliminate_zeros()
    columns, values = both.indices.tolist(), rounded(both.data.real, both.data.imag)
    return [dict(zip(columns[a:b], values[a:b])) for a, b in pairwise(both.indptr.tolist())]
