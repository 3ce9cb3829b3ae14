"""The deepest point of a subspace in a product of cones, by facial reduction.

Clarabel proposes either a point inside every cone, or a functional that confines some of them to a
face. Each is rounded, projected and checked exactly.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq
from scipy import sparse as sp

from verify.convex import clarabel_programs
from verify.convex.projectors import pseudoinverse
from verify.convex.self_dual import Cone
from verify.convex.semidefinite import HALF_LINE
from verify.errors import Cause, Undecided
from verify.linear.exact.elimination import Echelon, kernel
from verify.linear.sparse import Matrix, Vector, combination, dense, dot, sparse, transpose
from verify.scalars.number import ONE, Operation, Rounded, Scalar, ball, to_float

# A cone, and the linear forms in the unknowns that must make up a point of it.
Membership = tuple[Cone, Matrix]
# What Clarabel's solutions cannot tell from zero, relative to their size.
BLUR = 1e-7


class Deepest(NamedTuple):
    """`separators` are from the first reduction: points of the cones, by position, whose products
    with their forms add up to zero on the whole subspace."""

    point: Vector
    separators: dict[int, list[Scalar]]


def deepest(equations: Matrix, cones: Sequence[Membership], width: int) -> Deepest:
    """A solution in the relative interior of the solutions that lie in the cones."""
    equations, first = list(equations), None
    while cones:
        guess, duals = propose(equations, cones, width)
        if (point := _inside(equations, cones, guess)) is not None:
            return Deepest(point, first or {})
        separators = next(_separators(equations, cones, width, duals), None)
        if not separators:
            raise Undecided(
                "the multipliers that lie in the cones could not be found exactly",
                Cause.UNPROVED_ZERO,
            )
        first, smaller = first or separators, []
        for k, (cone, forms) in enumerate(cones):
            if k not in separators:
                smaller.append((cone, forms))
                continue
            face, basis = cone.complement(separators[k])
            equations += [combination(normal, forms) for normal in kernel(basis, cone.size)]
            if face:
                inverse = transpose(pseudoinverse(basis, cone.size), len(basis))
                smaller.append((face, [combination(row, forms) for row in inverse]))
        cones = smaller
    return Deepest({}, first or {})


def propose(equations: Matrix, cones: Sequence[Membership], width: int) -> tuple[Any, list[Any]]:
    """In floats, the solution furthest inside the cones among those of a given size, and duals."""
    E, G = _floats(equations, width), _floats([f for _, forms in cones for f in forms], width)
    centre = np.array([a for cone, _ in cones for a in cone.centre], float)
    size = sp.csr_array((centre @ G)[None] / -len(cones))
    J = sp.block_array([[E, None], [G, -centre[:, None]], [size, None]], format="csr")
    c, q = np.eye(1, J.shape[0], J.shape[0] - 1)[0], -np.eye(1, width + 1, width)[0]
    found = clarabel_programs.minimise(
        sp.csr_array((width + 1, width + 1)), q, J, c, [*(cone for cone, _ in cones), HALF_LINE]
    )
    is_finite = all(np.isfinite(part).all() for part in (found.x, *found.s))
    if not is_finite or (found.status != "solved" and not _solves(E, found.x[:-1])):
        raise Undecided("the search for multipliers in the cones broke down")
    return found.x[:-1], found.s[:-1]


def _solves(E: Any, x: Any) -> bool:
    return bool((abs(E @ x) <= 1e-6 * abs(E).sum(axis=1) * max(abs(x).max(), 1)).all())


class _Blurred(Rounded):
    """It counts as zero whenever it could be, however wide it has grown."""

    __slots__ = ()

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        return _Blurred(operation(ball(left), ball(right)))

    def sign(self) -> int:
        return 0 if self.enclosure.contains(0) else super().sign()


def blurred(values: Any, scale: float, blur: float = BLUR) -> list[Scalar]:
    """Floats divided by their scale, as scalars that count as zero within the blur."""
    return [_Blurred(arb(to_float(value) / scale, blur)) for value in values]


def _floats(rows: Matrix, width: int) -> Any:
    entries = [(i, j, to_float(a)) for i, row in enumerate(rows) for j, a in row.items()]
    i, j, values = np.array(entries, float).reshape(-1, 3).T
    return sp.csr_array((values, (i.astype(int), j.astype(int))), shape=(len(rows), width))


def _fraction(value: Any, denominator: int) -> fmpq:
    return fmpq(*Fraction(to_float(value)).limit_denominator(denominator).as_integer_ratio())


def _inside(equations: Matrix, cones: Sequence[Membership], guess: Any) -> Vector | None:
    echelon = Echelon(equations)
    for denominator in (16, 2**40):
        free = [fmpq(round(value * denominator), denominator) for value in guess.tolist()]
        point = echelon.complete(sparse(free))
        with suppress(Undecided):
            if all(cone.is_interior([dot(f, point) for f in forms]) for cone, forms in cones):
                return point
    return None


def _separators(
    equations: Matrix, cones: Sequence[Membership], width: int, duals: list[Any]
) -> Iterator[dict[int, list[Scalar]]]:
    scale = max(np.abs(z).max() for z in duals) or 1.0
    # Where the subspace only touches a cone, Clarabel's answer has half the digits or fewer.
    for blur, denominator in product((BLUR, 1e-5, 1e-3), (12, 300, 10_000)):
        with suppress(Undecided):
            faces = [
                _face_of(cone, blurred(z, scale, blur), denominator)
                for (cone, _), z in zip(cones, duals)
            ]
            # The unknowns are the equations' weights, and then the separators' coordinates.
            columns, members, guess = list(equations), {}, [0.0] * len(equations)
            for k, ((cone, forms), z, (face, basis)) in enumerate(zip(cones, duals, faces)):
                if face:
                    members[k] = face, [Vector({len(columns) + j: ONE}) for j in range(face.size)]
                    for e in basis:
                        weighted = {i: cone.weights[i] * a for i, a in e.items()}
                        columns.append(combination(weighted, forms))
                    fit = np.linalg.lstsq(_floats(basis, cone.size).toarray().T, z, rcond=None)
                    guess += (fit[0] / scale).tolist()
            echelon = Echelon(transpose(columns, width), lambda j: j >= len(equations))
            solved = echelon.complete(sparse([_fraction(value, 10**6) for value in guess]))
            values = {k: [dot(form, solved) for form in own] for k, (_, own) in members.items()}
            if members and all(face.is_interior(values[k]) for k, (face, _) in members.items()):
                yield {
                    k: dense(combination(sparse(value), faces[k][1]), cones[k][0].size)
                    for k, value in values.items()
                }


def _face_of(cone: Cone, z: list[Scalar], denominator: int) -> tuple[Cone | None, Matrix]:
    """A face with simple rational data whose interior z may be in."""
    opposite = cone.centre_of(cone.complement(z))
    simple = [_fraction(value, denominator) for value in opposite]
    if cone.separator(simple):
        raise Undecided("rounding leaves the cone")
    return cone.complement(simple)
