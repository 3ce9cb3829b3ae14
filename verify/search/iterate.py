"""A guess at a solution in high precision. Its indices are those of the kernel's boxes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb
from scipy import sparse as sp

from verify.kernel.points.box import Ties, tied
from verify.linear.bounds.inertia import Floats
from verify.linear.sparse import Vector
from verify.model.system import System
from verify.newton.active_set import Estimate
from verify.scalars.number import is_rational, to_float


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
        return replace(self, z=tied(self.z | values, self.ties))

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
