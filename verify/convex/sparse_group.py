"""q(x) = w ‖x − c‖₂ + h(x), where h is positively homogeneous about c.

The prox is that of h followed by that of the norm. With h a sum of absolute values, this is the
penalty of the sparse group lasso.
"""

from collections.abc import Iterator

from verify.convex.function import ConvexFunction, Point, ProxJacobian, Subspace
from verify.convex.norm import GroupNorm
from verify.linear.sparse import add_to, combination, dot, sparse
from verify.scalars.elementary import sqrt
from verify.scalars.number import ONE, Scalar, sign


class SparseGroup(ConvexFunction):
    def __init__(self, norm: GroupNorm, inner: ConvexFunction) -> None:
        self.norm, self.inner, self.size, self.centre = norm, inner, norm.size, norm.centre

    def value(self, x: Point) -> Scalar:
        h = self.inner.value(x)
        return h if isinstance(h, float) else h + self.norm.value(x)

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        return self.norm.prox(self.inner.prox(z, gamma), gamma)

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        for outer in self.norm.prox_jacobians(self.inner.prox(z, gamma), gamma):
            if outer.dimension < self.size:
                # Its range is at most the ray through the prox of h, which each B of h fixes.
                yield outer
                continue
            for each in self.inner.prox_jacobians(z, gamma):
                B = [combination(row, each.B) for row in outer.B]
                yield ProxJacobian(B, each.dimension, each.tight)

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        t = [a - c for a, c in zip(d, self.centre)]
        if not sign(square := sum(a * a for a in t)):
            # ∂q(c) is ∂h(c) plus a ball, so only the offset of d* from ∂h(c) counts.
            shifted = self.inner.prox([c + y for c, y in zip(self.centre, d_star)])
            yield from self.norm.subspaces(d, [a - c for a, c in zip(shifted, self.centre)])
            return
        # Here the norm is smooth, and adds its gradient and its Hessian.
        ratio, radial = self.norm.weight / sqrt(square), sparse(t)
        for each in self.inner.subspaces(d, [y - ratio * a for y, a in zip(d_star, t)]):
            X = [dict(x) for x in each.X]
            for x, y in zip(X, each.Y):
                add_to(x, y, ratio)
                add_to(x, radial, -ratio * dot(radial, y) / square)
            yield Subspace(each.Y, X, each.tight)
