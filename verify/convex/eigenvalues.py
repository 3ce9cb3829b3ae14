"""Eigenvalues of symmetric matrices, and functions of them, in the arithmetic of the entries."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from flint import arb, arb_mat, fmpq_mat

from verify.errors import InputError, NotSmooth, Undecided
from verify.scalars.number import ZERO, Rounded, Scalar, ball, is_rational, to_float

Rows = list[list[Scalar]]
_MAX_EXACT_ORDER = 24


class Irrational(Undecided):
    """The unknowns of a spectral function have no exact values at this exact point."""


def order_of(name: str, count: int) -> int:
    """That of the matrix whose upper triangle has so many entries."""
    order = math.isqrt(2 * count)
    if not count or order * (order + 1) != 2 * count:
        raise InputError(f"{name} takes the upper triangle of a matrix, row by row")
    return order


def symmetric(triangle: Sequence[Scalar]) -> Rows:
    order, entries = math.isqrt(2 * len(triangle)), iter(triangle)
    rows: Rows = []
    for i in range(order):
        rows.append([*(row[i] for row in rows), *(next(entries) for _ in range(i, order))])
    return rows


def _decomposed(M: Rows) -> tuple[Any, Any]:
    import numpy as np

    floats = np.array([[*map(to_float, row)] for row in M])
    if not np.isfinite(floats).all():
        raise NotSmooth("a number is too large for floating point")
    values, vectors = np.linalg.eigh(floats)
    return values[::-1], vectors[:, ::-1]


def _has(M: Rows, kind: type) -> bool:
    return any(isinstance(a, kind) for row in M for a in row)


def eigenvalues(M: Rows) -> list[Scalar]:
    """In descending order. Unless M holds floats, each is exact or enclosed."""
    values, vectors = _decomposed(M)
    if _has(M, float):
        return list(values.tolist())
    # By Ostrowski's theorem, those of QΛQᵀ are Λ's to within a relative ‖QᵀQ − I‖. By Weyl's,
    # M's differ from them by at most ‖M − QΛQᵀ‖.
    Q, scaled = arb_mat(vectors.tolist()), arb_mat(len(M), len(M))
    for k, value in enumerate(values.tolist()):
        scaled[k, k] = value
    skew = _norm_bound(Q.transpose() * Q - 1)
    gap = _norm_bound(arb_mat([[*map(ball, row)] for row in M]) - Q * scaled * Q.transpose())
    found = [value + arb(0, (gap + abs(value) * skew).upper()) for value in values.tolist()]
    if _has(M, Rounded):
        return [Rounded(value, float(abs(values).max()) or 1.0) for value in found]
    if len(M) <= _MAX_EXACT_ORDER and all(is_rational(a) for row in M for a in row):
        for root, copies in fmpq_mat(M).charpoly().roots():
            near = [k for k, v in enumerate(found) if ball(v).overlaps(ball(root))]
            for k in near if len(near) == copies else ():
                found[k] = root
    return found


def _norm_bound(M: arb_mat) -> arb:
    return sum((a.abs_upper() ** 2 for a in M.entries()), arb(0)).upper().sqrt()


def in_full(values: Sequence[Scalar], given: Sequence[Scalar]) -> Sequence[Scalar]:
    """The values of unknowns, which at an exact point must be exact too."""
    is_exact = not any(isinstance(a, float | arb | Rounded) for a in given)
    if is_exact and any(isinstance(a, arb) for a in values):
        raise Irrational("a matrix has irrational eigenvalues there, so no exact test is made")
    return values


def mapped(M: Rows, f: Callable[[Scalar], Scalar]) -> Rows:
    """f(M), exactly if M is exact. Otherwise it is only an estimate, to start a search from."""
    if _has(M, float) or _has(M, Rounded) or _has(M, arb):
        values, Q = _decomposed(M)
        rows: Rows = ((Q * [to_float(f(value)) for value in values.tolist()]) @ Q.T).tolist()
        if _has(M, float):
            return rows
        size = float(abs(values).max()) or 1.0
        blur = 1e-13 * size + len(M) * max(float(ball(a).rad()) for row in M for a in row)
        is_rounded = _has(M, Rounded)
        return [[Rounded(arb(a, blur), size) if is_rounded else arb(a) for a in r] for r in rows]
    distinct = set(in_full(eigenvalues(M), [ZERO]))
    A, total = fmpq_mat(M), fmpq_mat(len(M), len(M))
    for value in distinct:
        projector = A**0
        for other in distinct - {value}:
            projector = projector * (A - A**0 * other) / (value - other)
        total += projector * f(value)
    return list(total.tolist())
