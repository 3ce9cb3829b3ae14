"""Whether a user's matrix is an element of ∂_B prox or of T_uγ."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from verify.calculus.exact import scalar
from verify.convex import projectors
from verify.convex.function import ConvexFunction, Point
from verify.convex.separable import SeparableSum
from verify.errors import InputError, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.kernel.points.point import PRECISION
from verify.linear.sparse import Matrix, add_to, combination, scaled, sparse
from verify.model.scope import located
from verify.scalars.number import ONE, ZERO, Scalar, midpoint, sign, to_float
from verify.scalars.precision import working_precision

TOLERANCE = 1e-9
_MAX_CONDITION = 1e5


@dataclass(frozen=True)
class Candidate:
    """A square matrix, each of whose entries may be off by `allowance`."""

    rows: Matrix
    allowance: float

    @classmethod
    def of(cls, V: Any, is_rounded: bool = False, tolerance: float = TOLERANCE) -> "Candidate":
        V = V.toarray() if hasattr(V, "toarray") else V
        table = np.array(V.tolist() if hasattr(V, "tolist") else V, dtype=object)
        table = table.reshape(1, 1) if table.size == 1 else table
        if table.ndim != 2 or table.shape[0] != table.shape[1]:
            raise InputError(f"V must be a square matrix, but its shape is {table.shape}")
        with located("V"):
            rows = [sparse([*map(_number, row)]) for row in table]
        if not (is_rounded or any(isinstance(a, _FLOATS) for a in table.flat)):
            return cls(rows, 0.0)
        largest = max((abs(to_float(a)) for row in rows for a in row.values()), default=0.0)
        return cls(rows, tolerance * (1 + largest))

    def require_order(self, n: int) -> None:
        if (order := len(self.rows)) != n:
            raise InputError(f"V is {order}×{order}, but there are {n} variables")

    def has_rows(self, indices: Iterable[int], rows: Matrix) -> bool:
        gaps = (
            self.rows[i].get(j, ZERO) - row.get(j, ZERO)
            for i, row in zip(indices, rows)
            for j in self.rows[i].keys() | row.keys()
        )
        if self.allowance:
            return all(abs(to_float(gap)) <= self.allowance for gap in gaps)
        return not any(map(sign, gaps))


_FLOATS = (float, np.floating, sympy.Float)


def _number(value: Any) -> Scalar:
    if isinstance(value, _FLOATS):
        if not np.isfinite(float(value)):
            raise InputError(f"an entry is {value}")
        return midpoint(float(value))
    if isinstance(value, sympy.Basic) and value.free_symbols:
        raise InputError(f"the entry {value} is not a number")
    return scalar(value) if isinstance(value, sympy.Basic) else constant_value(graph.num(value))


def is_in_T_u(q: SeparableSum, z: Point, gamma: Scalar, dF: Matrix, V: Candidate) -> bool:
    """Whether V + I = B(I − F′/γ) for some B."""
    V.require_order(q.size)
    M, shifted = [scaled(row, -1 / gamma) for row in dF], [dict(row) for row in V.rows]
    for i in range(q.size):
        add_to(M[i], {i: ONE}, ONE)
        add_to(shifted[i], {i: ONE}, ONE)
    return _is_product(q, z, gamma, M, replace(V, rows=shifted))


def is_prox_jacobian(q: SeparableSum, z: Point, gamma: Scalar, B: Candidate) -> bool:
    B.require_order(q.size)
    return _is_product(q, z, gamma, [{i: ONE} for i in range(q.size)], B)


def _is_product(q: SeparableSum, z: Point, gamma: Scalar, M: Matrix, W: Candidate) -> bool:
    """Whether W = BM for some B in ∂_B prox. Each block of q decides its own rows."""
    doubt = None
    for indices, f in q.blocks:
        try:
            with working_precision(PRECISION):
                if not _in_block(f, indices, [z[i] for i in indices], gamma, M, W):
                    return False
        except Undecided as error:
            doubt = error
    if doubt:
        raise doubt
    return True


def _in_block(
    f: ConvexFunction, indices: Sequence[int], z: Point, gamma: Scalar, M: Matrix, W: Candidate
) -> bool:
    own, has_continuum = [M[i] for i in indices], False

    def fits(B: Matrix) -> bool:
        return W.has_rows(indices, [combination(row, own) for row in B])

    for each in f.prox_jacobians(z, gamma):
        if fits(each.B):
            return True
        has_continuum |= each.is_sample
    if not has_continuum:
        return False
    basis = [own[k] for k in projectors.independent(dict(enumerate(own)))]
    inverse = projectors.pseudoinverse(basis, len(M))
    B = [combination(W.rows[i], inverse) for i in indices]
    if len(basis) < len(own):
        if W.has_rows(indices, [combination(row, basis) for row in B]):
            raise Undecided("there is a continuum, and I − F′/γ is singular; choose another γ")
        return False
    if fits(f.fitted_jacobian(z, B)):
        return True
    # The fit would magnify the error of floats, and so could miss a member.
    largest = [max(abs(to_float(a)) for row in A for a in row.values()) for A in (own, inverse)]
    if W.allowance and largest[0] * largest[1] > _MAX_CONDITION:
        raise Undecided("there is a continuum, and I − F′/γ is nearly singular; choose another γ")
    return False
