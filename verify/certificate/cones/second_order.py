"""The second-order cone ‖v₁, v₂, ...‖ <= v₀, which is its own dual."""

from collections.abc import Sequence

from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Matrix, sparse
from verify.certificate.chart import ConeTwin, Exposed
from verify.certificate.linear import identity, kernel


class SecondOrder(ConeTwin):
    def takes(self, count: int) -> bool:
        """A problem states this cone by a norm, never by itself."""
        return False

    def side(self, v: Sequence[Scalar]) -> int:
        return -1 if sign(v[0]) < 0 else sign(v[0] * v[0] - sum((a * a for a in v[1:]), ZERO))

    def exposed(self, ν: Sequence[Scalar]) -> Exposed:
        every = identity(len(ν))
        if self.side(ν) > 0:
            return Exposed(every, [], every)
        if not sign(ν[0]):
            return Exposed([], every, [])
        ray = sparse([ν[0], *(-a for a in ν[1:])])
        return Exposed(kernel([ray], len(ν)), [{0: ONE}], [sparse(ν)])

    def as_second_order(self, count: int) -> Matrix:
        return identity(count)


TWIN = SecondOrder()
