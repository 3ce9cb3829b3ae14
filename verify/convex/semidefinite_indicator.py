"""The indicator of the semidefinite cone, as a function with a prox and SCD subspaces."""

import math
from collections.abc import Iterator
from itertools import product

from flint import arb, ctx, fmpq_mat

from verify.convex.function import (
    EXTRA_BITS,
    THETAS,
    ConvexFunction,
    NotOnGraph,
    Point,
    ProxJacobian,
    Subspace,
    clipped,
)
from verify.errors import Undecided
from verify.linear.definite import curvature
from verify.linear.exact.elimination import Echelon, kernel
from verify.linear.sparse import Matrix, combination, dense, dot, sparse, support
from verify.scalars.algebraic import all_roots, real_roots
from verify.scalars.number import (
    ONE,
    ZERO,
    Rounded,
    Scalar,
    ball,
    is_rational,
    midpoint,
    sign,
    to_float,
)
from verify.scalars.precision import working_precision

Square = list[list[Scalar]]
_FAR_FROM_A_PROJECTOR = 1e-2


def _identity(size: int) -> Matrix:
    return [{i: ONE} for i in range(size)]


class SemidefiniteIndicator(ConvexFunction):
    """A point is a whole matrix, row by row, so that distances are Euclidean. Irrational
    eigenvalues are rounded, far beyond the working precision."""

    def __init__(self, order: int, name: str = "psd") -> None:
        self.order, self.size, self.name = order, order * order, name
        self._cells = list(product(range(order), repeat=2))

    def _square(self, x: Point) -> Square:
        return [[ONE * a for a in x[i : i + self.order]] for i in range(0, self.size, self.order)]

    def _symmetric(self, x: Point) -> Square:
        X = self._square(x)
        return [[(a + b) / 2 for a, b in zip(row, column)] for row, column in zip(X, zip(*X))]

    def value(self, x: Point) -> Scalar:
        X = self._square(x)
        is_symmetric = not any(sign(X[i][j] - X[j][i]) for i, j in self._cells)
        return ZERO if is_symmetric and curvature(X).semidefinite else math.inf

    def _sample(self, X: Square) -> Iterator[tuple[list[Square], int, Scalar, tuple[str, ...]]]:
        """Projectors on orthogonal lines that span ker X, how many go to the primal side, and θ."""
        lines: Matrix = []
        for v in kernel(map(sparse, X), self.order):
            shares = [-dot(u, v) / dot(u, u) for u in lines]
            lines.append(combination(sparse([*shares, ONE]), [*lines, v]))
        vectors = [(dense(v, self.order), dot(v, v)) for v in lines]
        projectors = [[[a * b / square for b in v] for a in v] for v, square in vectors]
        yield projectors, len(lines), ONE, ()
        for count, theta in product(range(len(lines) - 1, 0, -1), THETAS):
            yield projectors, count, theta, (f"{self.name} [{count} released, θ = {theta}]",)
        if lines:
            yield projectors, 0, ZERO, (self.name,)

    def _spectrum(self, Z: Square) -> list[tuple[Scalar, Square]]:
        """The distinct eigenvalues that are not zero, with their projectors."""
        values, spectrum = _eigenvalues(Z), []
        for value in filter(sign, values):
            P = [dense(row, self.order) for row in _identity(self.order)]
            for other in (other for other in values if other is not value):
                PZ = _times(P, Z)
                P = [
                    [(a - other * b) / (value - other) for a, b in zip(*rows)]
                    for rows in zip(PZ, P)
                ]
            spectrum.append((value, P))
        return spectrum

    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        with working_precision(ctx.prec + EXTRA_BITS):
            parts = [
                (value, P) for value, P in self._spectrum(self._symmetric(z)) if sign(value) > 0
            ]
            return [sum((value * P[i][j] for value, P in parts), ZERO) for i, j in self._cells]

    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        Z = self._symmetric(z)
        for projectors, count, theta, names in self._sample(Z):
            with working_precision(ctx.prec + EXTRA_BITS):
                B = self._jacobian(Z, projectors, count, theta)
                rank = self.size - len(kernel(B, self.size))
            yield ProxJacobian(B, rank, names, 0 < count < len(projectors))

    def _jacobian(self, Z: Square, projectors: list[Square], count: int, theta: Scalar) -> Matrix:
        """B(D) = Σ Ωₐᵦ Pₐ sym(D) Pᵦ, with Ω the divided differences of max(·, 0)."""
        # An eigenvalue that tends to zero has the order 0, and stands for its speed.
        parts = [(1, sign(value), value, P) for value, P in self._spectrum(Z)]
        parts += [
            (0, 1 if k < count else -1, theta - (k >= count), P) for k, P in enumerate(projectors)
        ]
        B: Matrix = [{} for _ in self._cells]
        for (a, s, u, P), (b, t, v, Q) in product(parts, repeat=2):
            is_mixed, side = a == b and s != t, s if a >= b else t
            omega = (u if s > 0 else v) / (s * u + t * v) if is_mixed else ONE * (side > 0)
            for row, (i, j) in zip(B, self._cells) if sign(omega) else ():
                for column, (k, m) in enumerate(self._cells):
                    entry = omega * (P[i][k] * Q[m][j] + P[i][m] * Q[k][j]) / 2
                    row[column] = row.get(column, ZERO) + entry
        return [*map(support, B)]

    def fitted_jacobian(self, z: Point, B: Matrix) -> Matrix:
        """A member takes the projector on the kernel to that on its released part. If that is one
        line of two, it scales the matrices that mix the two by θ."""
        Z = self._symmetric(z)
        lines = next(self._sample(Z))[0]

        def applied(D: Square) -> Square:
            flat = sparse([a for row in D for a in row])
            return self._square([dot(row, flat) for row in B])

        with working_precision(ctx.prec + EXTRA_BITS):
            shared = _total(lines, ONE, self.order)
            P = applied(shared)
            if len(lines) > 2:
                gaps = (a - b for rows in zip(_times(P, P), P) for a, b in zip(*rows))
                if max(abs(to_float(gap)) for gap in gaps) < _FAR_FROM_A_PROJECTOR:
                    raise Undecided(f"'{self.name}' has three or more zero eigenvalues")
                return self._jacobian(Z, lines, 1, ONE / 2)  # B is no member, so any will do
            u = _longest(_times(P, shared), shared)
            released = _outer(u, u, _squared(u))
            held = [[a - b for a, b in zip(*rows)] for rows in zip(shared, released)]
            v = _longest(held, held)
            mixed = _outer(u, v, ONE)
            mixed = [[a + b for a, b in zip(*rows)] for rows in zip(mixed, zip(*mixed))]
            [image] = _times([u], applied(mixed))
            theta = dot(sparse(image), sparse(v)) / (_squared(u) * _squared(v))
            return self._jacobian(Z, [released, held], 1, clipped(theta))

    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        """Near a strictly complementary pair the graph is YS = 0, so its tangents (D, E) solve
        DS = Y·sym(E). Where Y and S share a kernel, their directions of approach take over."""
        with working_precision(ctx.prec + EXTRA_BITS):
            Y, S = self._square(d), self._symmetric([-a for a in d_star])
            is_apart = not any(sign(a) for row in _times(Y, S) for a in row)
            if not (is_apart and self.value(d) is ZERO and curvature(S).semidefinite):
                raise NotOnGraph
            sample = list(self._sample([[a + b for a, b in zip(*rows)] for rows in zip(Y, S)]))
        for projectors, count, theta, names in sample:
            with working_precision(ctx.prec + EXTRA_BITS):
                n, cell = self.order, {cell: k for k, cell in enumerate(self._cells)}
                equations = [
                    {cell[i, j]: ONE, cell[j, i]: -ONE} for i in range(n) for j in range(i)
                ]
                whole = [dense(row, n) for row in _identity(n)]
                shared = _total(projectors, ONE, n)
                toward = (
                    _total(projectors[:count], theta, n),
                    _total(projectors[count:], 1 - theta, n),
                )
                equations += self._tangency(whole, S, Y, whole)
                equations += self._tangency(shared, toward[1], toward[0], shared)
                # With D + E as the free unknowns, the basis is well scaled.
                echelon = Echelon(equations, lambda k: k >= self.size)
                basis = echelon.kernel(2 * self.size)
                D = [{k: a for k, a in v.items() if k < self.size} for v in basis]
                E = [combination({0: ONE, 1: -ONE}, [{k: ONE}, row]) for k, row in enumerate(D)]
            yield Subspace(D, E, names)

    def _tangency(self, left: Square, S: Square, Y: Square, right: Square) -> Matrix:
        """left·D·S − Y·sym(E)·right = 0, in the entries of D and then of D + E."""
        equations = []
        for i, j in self._cells:
            of_E = [-(Y[i][k] * right[m][j] + Y[i][m] * right[k][j]) / 2 for k, m in self._cells]
            of_D = [left[i][k] * S[m][j] - a for (k, m), a in zip(self._cells, of_E)]
            equations.append(support(sparse(of_D + of_E)))
        return equations


def _eigenvalues(Z: Square) -> list[Scalar]:
    """The distinct ones. Irrational entries are rounded, which moves none by more than `slack`."""
    polynomial = fmpq_mat([[*map(midpoint, row)] for row in Z]).charpoly()
    distinct = polynomial // polynomial.gcd(polynomial.derivative())
    if all(is_rational(a) for row in Z for a in row):
        return [root if is_rational(root) else Rounded(ball(root)) for root in all_roots(distinct)]
    slack = sum((ball(a).rad() for row in Z for a in row if not is_rational(a)), arb(0))
    values: list[arb] = []
    for root in real_roots(distinct):
        value = root + arb(0, slack)
        values.append(values.pop().union(value) if values and values[-1].overlaps(value) else value)
    return [*map(Rounded, values)]


def _squared(v: Point) -> Scalar:
    return sum((a * a for a in v), ZERO)


def _longest(rows: Square, otherwise: Square) -> list[Scalar]:
    is_zero = not any(sign(_squared(row)) for row in rows)
    return max(otherwise if is_zero else rows, key=lambda row: to_float(_squared(row)))


def _outer(u: Point, v: Point, divisor: Scalar) -> Square:
    return [[a * b / divisor for b in v] for a in u]


def _times(A: Square, B: Square) -> Square:
    return [[sum((a * b for a, b in zip(row, column)), ZERO) for column in zip(*B)] for row in A]


def _total(matrices: list[Square], factor: Scalar, order: int) -> Square:
    return [
        [factor * sum((P[i][j] for P in matrices), ZERO) for j in range(order)]
        for i in range(order)
    ]
