"""The checker's count of positive eigenvalues, against exact arithmetic."""

import random
from itertools import pairwise

import pytest
from flint import arb, ctx, fmpq, fmpq_mat

from verify.arithmetic.sparse import sparse
from verify.certificate.inertia import Factors, negated
from verify.errors import Undecided


def planted(rng, eigenvalue_signs, tiny):
    """LDLᵀ with shuffled rows, which has the inertia of D."""
    n = len(eigenvalue_signs)
    share = rng.choice([0.1, 1])
    entry = lambda i, j: 1 if i == j else rng.randint(-1, 1) * (i > j and rng.random() < share)  # noqa: E731
    rows = [[entry(i, j) for j in range(n)] for i in range(n)]
    rng.shuffle(rows)
    D = fmpq_mat(n, n)
    for k, side in enumerate(eigenvalue_signs):
        D[k, k] = side * (tiny if k == 0 else 1)
    return fmpq_mat(rows) * D * fmpq_mat(rows).transpose()


def count_above(M, least):
    """By Descartes' rule, which is exact where all roots are real."""
    for k in range(M.nrows()):
        M[k, k] -= least
    signs = [a > 0 for a in M.charpoly().coeffs() if a]
    return sum(a != b for a, b in pairwise(signs))


@pytest.mark.parametrize("precision", [30, 53, 640])
def test_no_eigenvalue_is_counted_below_its_margin(precision):
    rng, complete = random.Random(precision), 0
    for _ in range(40):
        signs = [rng.choice([1, 1, -1, 0]) for _ in range(rng.choice([2, 5, 8, 30]))]
        M = planted(rng, signs, rng.choice([1, fmpq(1, 10**6), fmpq(1, 10**60)]))
        try:
            with ctx.workprec(precision):
                found = Factors([*map(sparse, M.tolist())])
        except Undecided:
            continue
        mantissa, exponent = found.margin.man_exp()
        assert found.positive <= count_above(M, mantissa * fmpq(2) ** int(exponent))
        complete += found.positive == signs.count(1)
    assert complete >= (25 if precision == 640 else 5)


def test_a_ball_that_holds_a_singular_matrix_falls_short():
    M = [{0: arb(1), 1: arb(0.999, 0.002)}, {0: arb(0.999, 0.002), 1: arb(1)}]
    assert (Factors(M).positive, Factors(negated(M)).positive) == (1, 0)
