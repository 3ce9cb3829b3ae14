"""A guess at a solution in high precision, and the equations that it should satisfy.

Index j < size stands for the unknown xⱼ and for entry j of F + Σ νᵢ∇gᵢ. Index size + i stands for
the multiplier νᵢ and for the equation gᵢ = 0.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb
from scipy import sparse as sp

from verify.arithmetic.scalars import ZERO, ball, is_rational, to_float
from verify.arithmetic.sparse import Matrix, Vector, add_to
from verify.model.floats import Floats
from verify.model.system import Evaluation, System
from verify.newton.active_set import Estimate

# For each unknown that follows another: that one, and the factor ±1.
Ties = dict[int, tuple[int, int]]


@dataclass(frozen=True)
class Iterate:
    """`z` has all of x, and the multipliers of the rows that are taken to be tight.

    A rational entry is pinned. The others are balls without radius, about `error` from their limit.
    """

    estimate: Estimate
    z: Vector
    error: float = float("inf")
    residuals: tuple[float, ...] = ()
    ties: Ties = field(default_factory=dict)

    @classmethod
    def start(cls, estimate: Estimate, tight: Iterable[int]) -> "Iterate":
        size, multipliers = len(estimate.x), estimate.multipliers.tolist()
        z = dict(enumerate(map(arb, estimate.x.tolist())))
        return cls(estimate, z | {size + i: arb(multipliers[i]) for i in tight})

    @property
    def system(self) -> System:
        return self.estimate.sample.floats.system

    @cached_property
    def tight(self) -> list[int]:
        size = self.system.size
        return sorted(k - size for k in self.z if k >= size)

    @property
    def x(self) -> list[arb]:
        return [self.z[j] for j in range(self.system.size)]

    def with_values(self, values: Vector) -> "Iterate":
        return replace(self, z=self.tied(self.z | values))

    def tied(self, z: Vector) -> Vector:
        return z | {k: z[leader] * factor for k, (leader, factor) in self.ties.items()}

    def unpinned(self) -> "Iterate":
        released = {k: arb(value).mid() for k, value in self.z.items() if is_rational(value)}
        return replace(self, z=self.z | released, ties={})

    def with_rows(self, added: Iterable[int], released: Iterable[int] = ()) -> "Iterate":
        size = self.system.size
        gone = {size + i for i in released}
        z = {k: value for k, value in self.z.items() if k not in gone}
        return replace(self, z=z | {size + i: arb(0) for i in added})

    def in_floats(self) -> Floats:
        """With a zero multiplier for every other row."""
        z = np.zeros(self.system.size + len(self.system.rows))
        z[list(self.z)] = [*map(to_float, self.z.values())]
        return z

    def float_values(self, z: Floats) -> Floats:
        """Of all the equations, with each follower at its leader's value."""
        z, size = z.copy(), self.system.size
        for k, (leader, factor) in self.ties.items():
            z[k] = factor * z[leader]
        sample = self.estimate.sample.floats.at(z[:size], order=1)
        return np.append(sample.F + sample.J.T @ z[size:], sample.g)

    def float_jacobian(self, z: Floats) -> Any:
        """The column of an unknown includes those of its followers."""
        sample = self.estimate.sample.floats.at(z[: self.system.size])
        A = sample.A(z[self.system.size :])
        matrix = sp.block_array([[A, sample.J.T], [sample.J, None]], format="csr")
        if not self.ties:
            return matrix
        leaders, factors = zip(*self.ties.values())
        return matrix + matrix @ sp.csr_array((factors, (list(self.ties), leaders)), matrix.shape)


def in_balls(system: System, z: Vector, order: int) -> Evaluation:
    """Pinned values become balls too, since their exact roots and logarithms would be costly."""
    x = [z[j] if type(z[j]) is arb else arb(z[j]) for j in range(system.size)]
    return Evaluation(system, x, order, convert=ball)


def balance(at: Evaluation, multipliers: Vector) -> Vector:
    """F + Σ νᵢ∇gᵢ"""
    total = dict(at.F)
    for i, multiplier in multipliers.items():
        if multiplier is not ZERO:
            add_to(total, at.gradient(i), multiplier)
    return total


def jacobian(
    A: Matrix, gradients: dict[int, Vector], equations: list[int], unknowns: list[int], ties: Ties
) -> Matrix:
    """That of these equations in these unknowns, by position."""
    size, position = len(A), {k: p for p, k in enumerate(unknowns)}
    rows = {k: dict(A[k]) if k < size else gradients[k - size] for k in equations}
    for i, gradient in gradients.items():
        for j, a in gradient.items() if size + i in position or size + i in ties else ():
            if j in rows:
                rows[j][size + i] = a
    matrix = [{position[k]: a for k, a in row.items() if k in position} for row in rows.values()]
    for target, row in zip(matrix, rows.values()) if ties else ():
        for k in ties.keys() & row.keys():
            leader, factor = ties[k]
            if leader in position:
                add_to(target, {position[leader]: row[k]}, factor)
    return matrix
