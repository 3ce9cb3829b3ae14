"""The start of a batched computation: a Schur complement, in the arithmetic that suits it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import arb_mat, ctx, fmpq_mat, nmod_mat
from numpy.typing import NDArray

from verify.minors import residues
from verify.minors.enclosures import Enclosures, enclose
from verify.minors.question import Matrix, Question, Subset, submatrix
from verify.scalars.number import ball
from verify.scalars.precision import working_precision

Arithmetic = Enclosures | residues.Residues
Array = NDArray[Any]

# Bits for irrational entries: cancellation should still leave a float's worth.
_PRECISION = 256


def load(question: Question, base: Subset, free: Subset) -> tuple[Arithmetic, Array]:
    """The Schur complement of `base` on `free`, as an array of shape (layers, rows, columns).

    Its minor on T has the sign of M's minor on base + T over that on `base`, which is not zero.
    """
    M = question.M
    if question.rational and not question.signed:
        # Each subtree has its own prime, so that an unlucky one does no lasting harm.
        for prime in residues.primes(hash((base, free))):
            try:
                S = _complement(partial(_modulo, prime), M, base, free)
            except ZeroDivisionError:  # The prime divides a denominator, or the minor on `base`.
                continue
            return residues.Residues(prime), np.array([[list(map(int, r)) for r in S]], np.int64)
    try:
        if question.rational:
            S = _complement(fmpq_mat, M, base, free)
        else:
            with working_precision(max(ctx.prec, _PRECISION)):
                S = _complement(_balls, M, base, free)
    except ZeroDivisionError:  # The balls are too wide to invert: nothing is known.
        return Enclosures(question.signed), np.full((2, len(free), len(free)), np.nan)
    return Enclosures(question.signed), enclose([[ball(x) for x in row] for row in S])


def eliminate_first(arithmetic: Arithmetic, S: Array) -> Array:
    """The Schur complement of the first entry. Further axes of S are a batch."""
    return arithmetic.eliminate(S[:, :1, :1], S[:, :1, 1:], S[:, 1:, :1], S[:, 1:, 1:])


def _complement(convert: Callable[[Matrix], Any], M: Matrix, base: Subset, free: Subset) -> Any:
    S = convert(submatrix(M, free, free))
    if base:
        A, B, C = (convert(submatrix(M, *at)) for at in [(base, base), (base, free), (free, base)])
        S = S - C * A.solve(B)
    return S.tolist()


def _modulo(prime: int, M: Matrix) -> Any:
    return nmod_mat(M, prime)


def _balls(M: Matrix) -> Any:
    return arb_mat([[ball(x) for x in row] for row in M])
