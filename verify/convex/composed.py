"""q(x) = f(Lx + c), where the rows of L are orthogonal and equally long: LLᵀ = αI."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import ctx

from verify.convex.function import (
    EXTRA_BITS,
    ConvexFunction,
    NotOnGraph,
    Point,
    ProxJacobian,
    Subspace,
)
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import (
    Matrix,
    Vector,
    add_to,
    combination,
    dense,
    dot,
    scaled,
    sparse,
    transpose,
)
from verify.scalars.number import ONE, Scalar, sign
from verify.scalars.precision import working_precision


class Composed(ConvexFunction):
    """Coordinate k of `inner` is row `places[k]`. A symmetric matrix has each row off its diagonal
    twice, and LLᵀ is then α times the projector on the symmetric matrices."""

    def __init__(
        self, inner: ConvexFunction, rows: Matrix, c: Point, size: int, places: Sequence[int]
    ) -> None:
        self.inner, self.size, self.alpha = inner, size, dot(rows[0], rows[0])
        self.L, self.c = [rows[k] for k in places], [c[k] for k in places]
        self._unseen = kernel(rows, size)
        self._distinct = [places.index(k) for k in range(len(rows))]

    def image(self, x: Point) -> list[Scalar]:
        given = sparse(x)
        return [dot(row, given) + c for row, c in zip(self.L, self.c)]

    def nearest(self, z: Point, y: Point) -> list[Scalar]:
        """The point nearest to z whose image is y."""
        gap = {k: (a - b) / self.alpha for k, (a, b) in enumerate(zip(y, self.image(z)))}
        return [a + b for a, b in zip(z, dense(combination(gap, self.L), self.size))]

    def value(self, x: Point) -> Scalar:
        return self.inner.value(self.image(x))

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        y = self.inner.prox(self.image(z), gamma / self.alpha)
        with working_precision(ctx.prec + EXTRA_BITS):
            return self.nearest(z, y)

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        for each in self.inner.prox_jacobians(self.image(z), gamma / self.alpha):
            B = self._carried(each.B, self.L, self.size)
            yield replace(each, B=B, dimension=each.dimension + len(self._unseen))

    def fitted_jacobian(self, z: Point, B: Matrix) -> Matrix:
        inside = self._carried(B, transpose(self.L, self.size), self.inner.size)
        return self._carried(self.inner.fitted_jacobian(self.image(z), inside), self.L, self.size)

    def _carried(self, B: Matrix, L: Matrix, size: int) -> Matrix:
        """I + Lᵀ(B − I)L/α"""
        with working_precision(ctx.prec + EXTRA_BITS):
            change = [combination(row, L) for row in B]
            for row, own in zip(change, L):
                add_to(row, own, -ONE)
            whole = [combination(scaled(a, 1 / self.alpha), change) for a in transpose(L, size)]
            for i, row in enumerate(whole):
                add_to(row, {i: ONE}, ONE)
        return whole

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # ∂q(d) = Lᵀ∂f(Ld + c), and q is constant along the kernel of L.
        with working_precision(ctx.prec + EXTRA_BITS):
            slope = sparse(d_star)
            if any(sign(dot(v, slope)) for v in self._unseen):
                raise NotOnGraph
            y, y_star = self.image(d), [dot(row, slope) / self.alpha for row in self.L]
        for each in self.inner.subspaces(y, y_star):
            with working_precision(ctx.prec + EXTRA_BITS):
                Y = [combination(scaled(each.Y[k], 1 / self.alpha), self.L) for k in self._distinct]
                X = [combination(each.X[k], self.L) for k in self._distinct]
            yield Subspace([*Y, *self._unseen], [*X, *(Vector() for _ in self._unseen)], each.tight)
