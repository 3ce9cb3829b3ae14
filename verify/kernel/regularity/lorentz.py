"""Quadratic forms on the boundary of the second-order cone, where pᵀRp = 0 for R = diag(1, −I)."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_poly

from verify.convex.second_order import SecondOrder
from verify.errors import Cause, Undecided
from verify.linear.definite import curvature
from verify.linear.exact.dense import determinant
from verify.linear.exact.elimination import CONSTANT, Echelon, kernel
from verify.linear.sparse import (
    Matrix,
    Vector,
    all_rational,
    combination,
    dense,
    dot,
    restrict,
    scaled,
    sparse,
    symmetric_part,
    times,
)
from verify.scalars.algebraic import all_roots
from verify.scalars.elementary import sqrt
from verify.scalars.number import ONE, ZERO, Scalar, is_rational, midpoint, sign, to_float
from verify.scalars.recognition import simplest


def reflected(p: Vector) -> Vector:
    """Rp"""
    return {k: -a if k else a for k, a in p.items()}


def reflection(size: int) -> Matrix:
    return [reflected({k: ONE}) for k in range(size)]


def value(X: Matrix, p: Vector) -> Scalar:
    return dot(p, times(X, p))


def plus(X: Matrix, factor: Scalar, Y: Matrix) -> Matrix:
    return [combination({0: ONE, 1: factor}, rows) for rows in zip(X, Y)]


def forward(p: Vector) -> Vector:
    return scaled(p, ONE * sign(p[0]))


def in_cone(basis: Matrix, size: int) -> Vector | None:
    """A point of the cone other than 0 in the span of the basis."""
    found = curvature(restrict(plus([{}] * size, -ONE, reflection(size)), basis))
    inside = found.negative or next(iter(found.flat), None)
    return forward(combination(inside, basis)) if inside else None


def on_boundary(basis: Matrix, size: int) -> Vector | None:
    """A point of the boundary other than 0 in the span of the basis."""
    u = in_cone(basis, size)
    if u is None or not sign(height := dot(u, reflected(u))):
        return u
    for weights in kernel([times(basis, reflected(u))], len(basis)):
        v = combination(weights, basis)
        return forward(combination({0: ONE, 1: sqrt(-height / dot(v, reflected(v)))}, [u, v]))
    return None


def pencil_roots(X: Matrix, Y: Matrix) -> list[Scalar]:
    """The real κ at which X + κY is singular, rational ones first. There must be finitely many."""
    _require_rational(X)
    points = range(len(X) + 1)
    values = [[determinant([dense(r, len(X)) for r in plus(X, fmpq(k), Y)])] for k in points]
    return _roots(values)


def _roots(values: list[list[Scalar]]) -> list[Scalar]:
    """Of the polynomial with these values at 0, 1, ..."""
    points = range(len(values))
    coefficients = fmpq_mat([[k**j for j in points] for k in points]).solve(fmpq_mat(values))
    polynomial = fmpq_poly(coefficients.entries())
    roots = all_roots(polynomial) if polynomial.degree() > 0 else []
    return sorted(roots, key=lambda root: not is_rational(root))


def _require_rational(X: Matrix) -> None:
    if not all_rational(X):
        raise Undecided(
            "the answer at the cone's vertex needs the roots of a polynomial whose coefficients "
            "are irrational",
            Cause.UNPROVED_ZERO,
        )


def nonpositive(X: Matrix) -> Vector | None:
    """A boundary point p with pᵀXp <= 0. If there is none, X − σR is definite for some σ."""
    S, R = symmetric_part(X), reflection(len(X))
    shift, w = _proposal(S)
    with suppress(Undecided):
        if curvature(plus(S, -midpoint(shift), R)).definite:
            return None
    for error in (0.3, 1e-3, 1e-12):
        p = _rational_ray([simplest(a / (1 + abs(w[0])), error) for a in w[1:]], w[0] < 0)
        with suppress(Undecided):
            if sign(value(S, p)) <= 0:
                return p
    # The least value is zero, or too small for floats.
    roots = sorted(pencil_roots(S, R), key=to_float)
    for root in roots:
        found = curvature(plus(S, root, R))
        if found.semidefinite and (zero := on_boundary(list(found.flat), len(X))):
            return zero
    for low, high in pairwise(roots):
        if curvature(plus(S, (midpoint(low) + midpoint(high)) / 2, R)).definite:
            return None
    raise Undecided("a form is too close to zero on the cone's boundary", Cause.UNPROVED_ZERO)


def _rational_ray(v: list[Scalar], is_mirrored: bool) -> Vector:
    """By stereographic projection."""
    square = sum(a * a for a in v)
    first = square - 1 if is_mirrored else 1 - square
    return scaled(sparse([1 + square, first, *(2 * a for a in v)]), ONE / (1 + square))


def some_rays(size: int) -> Iterator[Vector]:
    for k in range(1, size):
        yield from ({0: ONE, k: side} for side in (ONE, -ONE))
    for seed in range(1, 25):
        v = [fmpq((seed * (2 * k + 3) ** 2 + k * seed**2) % 11 - 5, 5) for k in range(size - 2)]
        yield _rational_ray(v, bool(seed % 2))


def _proposal(S: Matrix) -> tuple[float, list[float]]:
    """The σ that makes the least eigenvalue of S − σR largest, and a unit w that nearly minimises
    the form at (1, w). That eigenvalue is concave in σ, and its slope is −vᵀRv, where v is its unit
    eigenvector."""
    import numpy as np

    X = np.array([[*map(to_float, dense(row, len(S)))] for row in S])
    R = np.array([1.0] + [-1.0] * (len(S) - 1))
    bound = 4 * float(np.abs(X).sum(axis=1).max()) + 1e-300

    def lowest(shift: float) -> Any:
        return np.linalg.eigh(X - shift * np.diag(R))[1][:, 0]

    low, high = -bound, bound
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if lowest(middle) ** 2 @ R < 0 else (low, middle)
    outside, inside = lowest(low), lowest(high)
    inside *= 1 if inside @ outside >= 0 else -1
    for _ in range(60):
        v = (outside + inside) / 2
        outside, inside = (v, inside) if v**2 @ R < 0 else (outside, v)
    return low, (inside[1:] * np.sign(inside[0]) / (np.linalg.norm(inside[1:]) or 1)).tolist()


def sign_on_boundary(X: Matrix) -> tuple[int, Vector]:
    """The sign of pᵀXp if it is the same for all boundary points, or else 0 and a zero of it."""
    if (low := nonpositive(X)) is None:
        return 1, {}
    if not sign(value(X, low)):
        return 0, low
    if (high := nonpositive([scaled(row, -ONE) for row in X])) is None:
        return -1, {}
    if not sign(value(X, high)):
        return 0, high
    _require_rational(X)
    # This curve runs along the boundary from one to the other.
    across = kernel([reflected(low), reflected(high)], len(X))[0]
    stretch = -dot(across, reflected(across)) / (2 * dot(low, reflected(high)))

    def curve(t: Scalar) -> Vector:
        weights = [stretch * t * t, (1 - t) * (1 - t), t * (1 - t)]
        return combination(sparse(weights), [low, high, across])

    return 0, curve(_roots([[value(X, curve(fmpq(t)))] for t in range(5)])[0])


def complementary(M: Matrix, c: Vector) -> Vector:
    """The τ in the cone for which Mτ + c is in the cone and orthogonal to it. It must be unique."""
    size, R = len(M), reflection(len(M))
    cone = SecondOrder(size)
    if cone.separator(dense(c, size)) is None:
        return {}
    # Otherwise Mτ + c = κRτ, with κ = 0 inside the cone and κ >= 0 on its boundary.
    for kappa in chain([ZERO], _multipliers(M, c)):
        rows = [row | {CONSTANT: c.get(k, ZERO)} for k, row in enumerate(plus(M, -kappa, R))]
        if sign(kappa) < 0 or not (echelon := Echelon(rows)).consistent:
            continue
        tau = {k: a for k, a in echelon.complete({CONSTANT: ONE}).items() if k != CONSTANT}
        candidates = [tau]
        for v in kernel(plus(M, -kappa, R), size):
            a, b, height = dot(v, reflected(v)), dot(v, reflected(tau)), dot(tau, reflected(tau))
            if sign(a) and sign(square := b * b - a * height) >= 0:
                root = sqrt(square) if sign(square) else ZERO
                candidates += [
                    combination({0: ONE, 1: (s * root - b) / a}, [tau, v]) for s in (1, -1)
                ]
        for tau in candidates:
            if not (cone.separator(dense(tau, size)) or sign(kappa * dot(tau, reflected(tau)))):
                return tau
    raise Undecided("the linearised problem could not be solved at the cone's vertex")


def _multipliers(M: Matrix, c: Vector) -> Iterator[Scalar]:
    """The κ at which M − κR is singular, or Cramer's rule gives a point of the boundary."""
    size, R = len(M), reflection(len(M))
    yield from pencil_roots(M, [scaled(row, -ONE) for row in R])
    _require_rational([c])
    values = []
    for kappa in range(2 * size - 1):
        rows = [dense(row, size) for row in plus(M, fmpq(-kappa), R)]
        columns = (
            [[*row[:j], c.get(i, ZERO), *row[j + 1 :]] for i, row in enumerate(rows)]
            for j in range(size)
        )
        tau = sparse([*map(determinant, columns)])
        values.append([dot(tau, reflected(tau))])
    yield from _roots(values)
