"""The second-order cone {(y₀, ȳ) : ‖ȳ‖ <= y₀}, in three or more dimensions."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from flint import arb

from verify.convex.function import (
    THETAS,
    ConvexFunction,
    NotOnGraph,
    Point,
    ProxJacobian,
    Subspace,
    clipped,
)
from verify.convex.lifting import Lifting
from verify.convex.self_dual import Cone, ConeFace, Stratum
from verify.convex.semidefinite import HALF_LINE, Semidefinite
from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import Matrix, Vector, combination, dense, dot, scaled, sparse, support
from verify.scalars.elementary import sqrt
from verify.scalars.number import ONE, ZERO, Scalar, ball, sign, to_float

_SMOOTH, _INSIDE = (0,), (0, 1)


def _gap(y: Point) -> Scalar:
    """yᵀRy, with R = diag(1, −I)."""
    return y[0] * y[0] - sum(a * a for a in y[1:])


class SecondOrder(Cone):
    """Its strata are the origin; y₀ > 0, where it is one smooth inequality; and the points well
    inside, which need no row."""

    rank = 2

    def __init__(self, size: int) -> None:
        self.size, self.weights, self.centre = size, [1] * size, [1] + [0] * (size - 1)

    def least_head(self, tail: Point) -> Scalar:
        square = sum(a * a for a in tail)
        try:
            return sqrt(square) if sign(square) else square
        except Undecided:
            return ball(square).upper().sqrt().union(arb(0))

    def separator(self, y: Point) -> list[Scalar] | None:
        if sign(y[0]) < 0:
            return [ONE * a for a in self.centre]
        return None if sign(_gap(y)) >= 0 else [self.least_head(y[1:]), *(-a for a in y[1:])]

    def is_interior(self, y: Point) -> bool:
        return sign(y[0]) > 0 and sign(_gap(y)) > 0

    def complement(self, s: Point) -> ConeFace:
        if not sign(s[0]):
            return self, [{k: ONE} for k in range(self.size)]
        if sign(_gap(s)) > 0:
            return None, []
        return HALF_LINE, [sparse([ONE, *(-a / s[0] for a in s[1:])])]

    def stratum(self, y: Point, tolerance: float = 0) -> Stratum:
        if sign(y[0] - tolerance if tolerance else y[0]) <= 0:
            return ()
        head, *tail = map(to_float, y)
        return _INSIDE if math.hypot(*tail) < 0.99 * head - to_float(tolerance) else _SMOOTH

    def covers(self, stratum: Stratum, y: Point) -> bool:
        return self.is_interior(y) if stratum == _INSIDE else not stratum or sign(y[0]) > 0

    def chart(self, form: Lifting, stratum: Stratum) -> Cone | None:
        if stratum == _INSIDE:
            return None
        if not stratum:
            for k in range(self.size):
                form.row(graph.num(0), {k: -ONE}, is_equality=True)
            return self
        # On the boundary this has the gradient of ‖ȳ‖ − y₀. It is rational, and its Hessian sparse.
        head, *tail = map(form.argument, range(self.size))
        if head.op == "num" and not head.value:
            raise NotSmooth("a cone whose first argument is zero holds only its vertex")
        form.row((graph.add(t**2 for t in tail) / head + head) / 2, {0: -ONE})
        return None

    def multiplier(self, stratum: Stratum, y: Point, of_rows: Point) -> list[Scalar]:
        if stratum == _INSIDE:
            return [ZERO] * self.size
        if not stratum:
            return [*of_rows]
        # In floats, a tiny y₀ can underflow to zero.
        return [of_rows[0], *(-of_rows[0] * a / y[0] if y[0] else a for a in y[1:])]

    def row_multipliers(self, stratum: Stratum, s: Sequence[float]) -> list[float]:
        return [*s[: 2 - len(stratum)]] if stratum else [*s]

    def smoothed(self, form: Lifting, slack: Scalar) -> None:
        squares = [form.argument(k) ** 2 for k in range(1, self.size)]
        root = graph.call("sqrt", graph.add([*squares, graph.num(slack * slack / 4)]))
        form.row(root - slack, {0: -ONE})

    def indicator(self, name: str) -> tuple[ConvexFunction, list[int]]:
        return SecondOrderIndicator(self.size, name), list(range(self.size))

    def spectrum(self, y: Any) -> tuple[Any, Any]:
        import numpy as np

        length = np.linalg.norm(y[1:])
        w = y[1:] / length if length else np.eye(1, self.size - 1)[0]
        return y[0] + np.array([-length, length]), np.array([[1, *-w], [1, *w]]) / 2


def _identity(size: int) -> Matrix:
    return [{i: ONE} for i in range(size)]


class SecondOrderIndicator(ConvexFunction):
    """‖ȳ‖ <= μy₀"""

    def __init__(self, size: int, name: str = "cone", mu: Scalar = ONE) -> None:
        self.size, self.name, self.mu = size, name, mu

    def value(self, x: Point) -> Scalar:
        is_inside = sign(x[0]) >= 0 and sign(_gap([self.mu * x[0], *x[1:]])) >= 0
        return ZERO if is_inside else math.inf

    def _sample(self) -> Iterator[tuple[list[Scalar], Scalar, tuple[str]]]:
        for k, side, theta in product(range(1, self.size), (ONE, -ONE), (ZERO, *THETAS, ONE)):
            label = f"{self.name} [w = {'-' * (side < 0)}e{k}, θ = {theta}]"
            yield dense({k - 1: side}, self.size - 1), theta, (label,)

    def _polar(self, z: Point) -> tuple[Scalar, list[Scalar]]:
        square = sum(a * a for a in z[1:])
        length = sqrt(square) if sign(square) else ZERO
        return length, [a / length for a in z[1:]] if sign(square) else []

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        length, w = self._polar(z)
        if sign(self.mu * z[0] - length) >= 0:
            return [ONE * a for a in z]
        if sign(height := self._height(z, length)) <= 0:
            return [ZERO] * self.size
        return [height, *(self.mu * height * a for a in w)]

    def _height(self, z: Point, length: Scalar) -> Scalar:
        return (z[0] + self.mu * length) / (1 + self.mu * self.mu)

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        length, w = self._polar(z)
        low, high = sign(self.mu * z[0] - length), sign(height := self._height(z, length))
        if low >= 0:
            yield ProxJacobian(_identity(self.size), self.size)
        between = self._sample() if not (low or high) else iter(())
        if w and low <= 0 <= high:
            between = iter([(w, self.mu * height / length, (f"{self.name} [boundary]",))])
        for unit, theta, names in between:
            rank = self.size - 1 if sign(theta) else 1
            yield ProxJacobian(self._on_boundary(unit, theta), rank, names, is_sample=not w)
        if high <= 0:
            yield ProxJacobian([{} for _ in z], 0, (self.name,))

    def _on_boundary(self, w: Point, theta: Scalar) -> Matrix:
        return [*map(sparse, boundary_jacobian(w, theta, mu=self.mu))]

    def fitted_jacobian(self, z: Point, B: Matrix) -> Matrix:
        """The first row of B(w, θ) gives w, and its trace is 1 + θ(size − 2)."""
        w = self._polar(dense(B[0], self.size))[1] or dense({0: ONE}, self.size - 1)
        trace = sum((row.get(i, ZERO) for i, row in enumerate(B)), ZERO)
        return self._on_boundary(w, clipped((trace - 1) / (self.size - 2)))

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        # The graph is K × {0}, {0} × K°, and the pairs (a(1/μ, w), b(−μ, w)) with a, b >= 0.
        s = [-d_star[0] / (self.mu * self.mu), *d_star[1:]]
        if math.inf in (self.value(d), self.value(s)) or sign(dot(sparse(d), sparse(d_star))):
            raise NotOnGraph
        a, b, nothing = self.mu * d[0], self.mu * s[0], [Vector() for _ in d]
        if not sign(b):
            yield Subspace(_identity(self.size), nothing)
        pairs = [(w, theta, 1 - theta, names) for w, theta, names in self._sample()]
        if sign(a + b):
            w = [(y + t) / (a + b) for y, t in zip(d[1:], d_star[1:])]
            is_unit = not sign(sum(entry * entry for entry in w) - 1)
            pairs = [(w, a, b, (f"{self.name} [boundary]",))] if is_unit else []
        for w, primal, dual, names in pairs:
            radial = support(sparse([ZERO, *w]))
            turns = kernel([{0: ONE}, radial], self.size)
            Y = [radial | {0: 1 / self.mu}, {}, *(scaled(v, primal) for v in turns)]
            X = [{}, radial | {0: -self.mu}, *(scaled(v, dual) for v in turns)]
            yield Subspace(Y, X, names)
        if not sign(a):
            yield Subspace(nothing, _identity(self.size), (self.name,))


def boundary_jacobian(w: Sequence[Any], theta: Any, mu: Any = ONE) -> list[list[Any]]:
    """B(w, θ) = ppᵀ/‖p‖² + θ·diag(0, I − wwᵀ), for a unit w and p = (1, μw)."""
    p = [1, *(mu * a for a in w)]
    rows = [[a * b / (1 + mu * mu) for b in p] for a in p]
    for (i, a), (j, b) in product(enumerate(w, 1), repeat=2):
        rows[i][j] += theta * (int(i == j) - a * b)
    return rows


def as_second_order(face: ConeFace) -> ConeFace:
    """[[a, b], [b, c]] is semidefinite exactly when (a + c, a − c, 2b) is in this cone."""
    cone, basis = face
    if not (isinstance(cone, Semidefinite) and cone.size == 3):
        return face
    total, difference = (combination({0: ONE, 2: side}, basis) for side in (ONE, -ONE))
    return SecondOrder(3), [total, difference, basis[1]]
