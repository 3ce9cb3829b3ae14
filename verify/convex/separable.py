"""q(x) = Σ qₖ(x restricted to block k), over blocks that share no variable."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from verify.convex.function import ConvexFunction, NotOnGraph, Point, ProxJacobian, Subspace
from verify.errors import InputError
from verify.linear.sparse import Matrix
from verify.scalars.number import ONE, ZERO, Scalar, sign

T = TypeVar("T")
Block = tuple[Sequence[int], ConvexFunction]


class Zero(ConvexFunction):
    """The function of one variable that q does not depend on."""

    size = 1

    def value(self, x: Point) -> Scalar:
        return ZERO

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        return [ONE * z[0]]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        yield ProxJacobian([{0: ONE}], 1)

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        if sign(d_star[0]):
            raise NotOnGraph
        yield Subspace([{0: ONE}], [{}])


class SeparableSum(ConvexFunction):
    """A block is the indices of its variables and a function of them. Other variables are free."""

    def __init__(self, size: int, blocks: Sequence[Block]) -> None:
        used = [i for indices, _ in blocks for i in indices]
        if len(set(used)) < len(used) or not all(0 <= i < size for i in used):
            raise InputError(f"blocks must have distinct variables, from 0 to {size - 1}")
        if any(len(indices) != f.size for indices, f in blocks):
            raise InputError("a block must list as many variables as its function takes")
        free = sorted(set(range(size)) - set(used))
        self.size, self.blocks = size, [*blocks, *(([i], Zero()) for i in free)]

    def value(self, x: Point) -> Scalar:
        values = [f.value(part) for (_, f), part in zip(self.blocks, self._split(x))]
        return math.inf if any(value is math.inf for value in values) else sum(values, ZERO)

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        x = list(z)
        for (indices, f), part in zip(self.blocks, self._split(z)):
            for i, value in zip(indices, f.prox(part, gamma)):
                x[i] = value
        return x

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        parts = self._split(z)
        for choice in self._product(lambda k, f: f.prox_jacobians(parts[k], gamma)):
            yield ProxJacobian(
                self._diagonal([element.B for element in choice]),
                sum(element.dimension for element in choice),
                tuple(name for element in choice for name in element.tight),
                any(element.is_sample for element in choice),
            )

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        points, slopes = self._split(d), self._split(d_star)
        for choice in self._product(lambda k, f: f.subspaces(points[k], slopes[k])):
            yield Subspace(
                self._diagonal([L.Y for L in choice]),
                self._diagonal([L.X for L in choice]),
                tuple(name for L in choice for name in L.tight),
            )

    def _split(self, x: Point) -> list[Point]:
        if len(x) != self.size:
            raise InputError(f"{len(x)} values for {self.size} variables")
        return [[x[i] for i in indices] for indices, _ in self.blocks]

    def _diagonal(self, matrices: list[Matrix]) -> Matrix:
        whole: Matrix = [{}] * self.size
        for (indices, _), matrix in zip(self.blocks, matrices):
            for i, row in zip(indices, matrix):
                whole[i] = {indices[j]: entry for j, entry in row.items()}
        return whole

    def _product(self, options: Callable[[int, ConvexFunction], Iterator[T]]) -> Iterator[list[T]]:
        """One option of each block. `itertools.product` would first list them all."""
        wheels = [options(k, f) for k, (_, f) in enumerate(self.blocks)]
        choice = [next(wheel) for wheel in wheels]
        turning = list(range(len(wheels)))
        turned = set()
        while True:
            yield choice
            for k in list(turning):
                if (following := next(wheels[k], None)) is not None:
                    choice[k] = following
                    turned.add(k)
                    break
                if k in turned:
                    wheels[k] = options(k, self.blocks[k][1])
                    choice[k] = next(wheels[k])
                else:
                    turning.remove(k)  # it has one option only
            else:
                return
