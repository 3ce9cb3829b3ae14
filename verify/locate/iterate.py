"""A guess at a solution in high precision, and the equations that it should satisfy.

Index j < size stands for the unknown xⱼ and for entry j of F + Σ νᵢ∇gᵢ. Index size + i stands for
the multiplier νᵢ and for the equation gᵢ = 0.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb
from scipy import sparse as sp

from verify.arithmetic.scalars import ZERO, ball, is_rational, to_float
from verify.arithmetic.sparse import Matrix, Vector, add_to
from verify.locate.estimate import Estimate
from verify.model.floats import Floats
from verify.model.system import Evaluation, System


@dataclass(frozen=True)
class Iterate:
    """`z` has all of x, and the multipliers of the rows that are taken to be tight.

    A rational entry is pinned. The others are balls without radius, about `error` from their limit.
    """

    estimate: Estimate
    z: Vector
    error: float = float("inf")
    residuals: tuple[float, ...] = ()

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
        return replace(self, z=self.z | values)

    def unpinned(self) -> "Iterate":
        return self.with_values({k: arb(v).mid() for k, v in self.z.items() if is_rational(v)})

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

    def float_jacobian(self, z: Floats) -> Any:
        sample = self.estimate.sample.floats.at(z[: self.system.size])
        A = sample.A(z[self.system.size :])
        return sp.block_array([[A, sample.J.T], [sample.J, None]], format="csr")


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
    A: Matrix, gradients: dict[int, Vector], equations: list[int], unknowns: list[int]
) -> Matrix:
    """That of these equations in these unknowns, by position."""
    size, position = len(A), {k: p for p, k in enumerate(unknowns)}
    rows = {
        k: {
            position[j]: a
            for j, a in (A[k] if k < size else gradients[k - size]).items()
            if j in position
        }
        for k in equations
    }
    for p, k in enumerate(unknowns):
        for j, a in gradients[k - size].items() if k >= size else ():
            if j in rows:
                rows[j][p] = a
    return list(rows.values())
