"""The floating-point proofs against exact arithmetic, on singular and nearly singular matrices."""

import random
from itertools import pairwise

import numpy as np
import pytest
from flint import arb, ctx, fmpq, fmpq_mat
from scipy import sparse as sp

from verify.linear.bounds import inertia
from verify.linear.bounds.bounded import Bounded
from verify.linear.bounds.verified import (
    are_independent,
    enclosed_solution,
    is_definite_on_kernel,
    is_nonsingular_on_kernel,
    singular_values_exceed,
)
from verify.linear.deflation import all_relations, flat_directions
from verify.linear.relations import into_kernel
from verify.linear.sparse import dot, times

GAPS = [fmpq(s, 10**k) for k in (4, 8, 13, 15, 16, 17, 30) for s in (1, -1)] + [fmpq(0)] * 6


@pytest.fixture(params=["sparse rounds", "dense finish"])
def rng(request, monkeypatch):
    """Matrices that are small enough for the exact side would never see a sparse round."""
    if request.param == "sparse rounds":
        monkeypatch.setattr(inertia, "_SMALL", 0)
        monkeypatch.setattr(inertia, "_MAX_DENSE", 0)
    return random.Random(request.param)


def rows_of(M):
    return [{j: a for j, a in enumerate(row) if a != 0} for row in M.tolist()]


def diagonal(entries):
    size = len(entries)
    return fmpq_mat([[entries[i] if i == j else 0 for j in range(size)] for i in range(size)])


def mixing(rng, size):
    """A sparse matrix with determinant 1, whose entries are no floats."""
    M = diagonal([1] * size).tolist()
    for _ in range(size + 2):
        i, j = rng.sample(range(size), 2)
        factor = fmpq(rng.randint(-9, 9), 7)
        M[i] = [a + factor * b for a, b in zip(M[i], M[j])]
    return fmpq_mat(M)


def units(rng, size):
    spread = rng.choice([0, 0, 3])
    return diagonal([fmpq(10) ** rng.randint(-spread, spread) for _ in range(size)])


def positive_eigenvalues(S):
    """By Descartes's rule, which is exact where all roots are real."""
    signs = [c > 0 for c in S.charpoly().coeffs() if c != 0]
    return sum(a != b for a, b in pairwise(signs))


def test_no_positive_eigenvalue_is_invented(rng):
    sharp = 0
    for _ in range(120):
        size = rng.randint(3, 12)
        values = [rng.choice([1, -1, -1, 0, rng.choice(GAPS)]) for _ in range(size)]
        T = mixing(rng, size)
        floats = np.array((T.transpose() * diagonal(values) * T).tolist(), float)
        floats[np.diag_indices(size)] *= rng.choice([1, 1, 0])
        floats *= rng.choice([1, 1, 1e-40, 1e-200, 1e-320, 1e40, 1e200])
        exact = fmpq_mat([[fmpq(*a.as_integer_ratio()) for a in row] for row in floats.tolist()])
        count = inertia.count_positive(sp.csr_array(floats), np.zeros(size))
        true = positive_eigenvalues(exact)
        assert count <= true
        sharp += count == true > 0
    assert sharp > 15


def test_independence(rng):
    for gap in GAPS:
        count = rng.randint(2, 8)
        width = count + rng.randint(0, 4)
        core = [[int(i == j) * (1 if i else gap) for j in range(width)] for i in range(count)]
        J = units(rng, count) * mixing(rng, count) * fmpq_mat(core) * mixing(rng, width)
        is_proved = are_independent(rows_of(J * units(rng, width)))
        assert not is_proved if gap == 0 else is_proved or abs(gap) < fmpq(1, 10**5)


def on_kernel(rng, gap):
    """A and rows such that, in some basis of their kernel, A is diag(gap, 1, 1, ...)."""
    size = rng.randint(3, 10)
    count = rng.randint(1, size - 2)
    A = diagonal([*(rng.randint(-3, 3) for _ in range(count)), gap, *[1] * (size - count - 1)])
    A[0, count] = A[count, 0] = 2
    A[0, size - 1] = rng.choice([0, 1])
    T = mixing(rng, size) * units(rng, size)
    return rows_of(T.transpose() * A * T), rows_of(T)[:count]


def test_definiteness_on_a_kernel(rng):
    for gap in GAPS:
        A, held = on_kernel(rng, gap)
        is_proved = is_definite_on_kernel(A, held + held[: rng.randint(0, 1)])
        assert not is_proved if gap <= 0 else is_proved or gap < fmpq(1, 10**5)


def test_nonsingularity_on_a_kernel(rng):
    for gap in GAPS:
        A, held = on_kernel(rng, gap)
        is_proved = is_nonsingular_on_kernel(A, held)
        assert not is_proved if gap == 0 else is_proved or abs(gap) < fmpq(1, 10**5)
        assert not is_nonsingular_on_kernel(A, held + held[:1])


@pytest.mark.parametrize("is_symmetric", [False, True])
def test_the_bound_on_an_inverse_is_true_and_sharp(rng, is_symmetric):
    for gap in [fmpq(1), fmpq(-1, 10**3), fmpq(1, 10**6)] * 4:
        size = rng.randint(2, 8)
        T = mixing(rng, size)
        M = (T.transpose() if is_symmetric else mixing(rng, size)) * diagonal(
            [gap, *(rng.choice([1, -1]) for _ in range(size - 1))]
        )
        M = M * T
        least = 1 / np.linalg.norm(np.array(M.inv().tolist(), float), 2)
        bounded = Bounded.of(rows_of(M), size)
        assert singular_values_exceed(bounded, 0.9 * least)
        assert not singular_values_exceed(bounded, (1 + 1e-13) * least)


def test_an_enclosed_solution_holds_the_exact_one(rng):
    for gap in GAPS:
        size = rng.randint(2, 8)
        M = mixing(rng, size) * diagonal([gap, *[1] * (size - 1)]) * mixing(rng, size)
        right = [fmpq(rng.randint(-9, 9), 3) for _ in range(size)]
        with ctx.workprec(200):
            if (found := enclosed_solution(rows_of(M), right)) is None:
                assert abs(gap) < fmpq(1, 10**5)
                continue
            exact = M.solve(fmpq_mat(size, 1, right)).entries()
            assert all(box.contains(arb(value)) for box, value in zip(found, exact))


def test_only_exact_null_vectors_are_divided_out(rng):
    for gap in GAPS:
        A, held = on_kernel(rng, gap)
        A = [{j: (a + A[j].get(i, 0)) / 2 for j, a in row.items()} for i, row in enumerate(A)]
        if (flat := flat_directions(A, held)) is not None:
            assert gap >= 0
            assert len(flat) == (gap == 0)
            assert not any(times(held, u) or dot(u, times(A, u)) for u in flat)
        rows = [*held, {j: 3 * a + gap * j for j, a in held[0].items()} | {len(A): gap}]
        rows[-1] = {j: a for j, a in rows[-1].items() if a}
        relations = all_relations(dict(enumerate(rows)))
        assert len(relations) == 1 if gap == 0 else not relations


def test_a_vector_is_moved_into_the_kernel():
    held = [{0: fmpq(1)}, {0: fmpq(5), 1: fmpq(1), 2: fmpq(-3)}, {1: fmpq(2), 2: fmpq(-6)}]
    with ctx.workprec(200):
        u = into_kernel({0: arb(1), 1: arb(1), 3: arb(7)}, held)
        assert u.keys() == {1, 2, 3}
        assert u[1].contains(arb(9) / 10) and u[2].contains(arb(3) / 10) and u[3] == 7


def test_a_ball_that_holds_a_singular_matrix_proves_nothing():
    for radius, is_regular in ((1e-9, True), (1.1e-6, False), (float("inf"), False)):
        A = [{0: fmpq(1), 1: fmpq(1)}, {0: fmpq(1), 1: arb(1 + 1e-6, radius)}]
        assert are_independent(A) == is_regular
        assert is_definite_on_kernel(A, []) == is_nonsingular_on_kernel(A, []) == is_regular
    assert not are_independent([{0: arb(0.5, 1)}])
    assert not is_definite_on_kernel([{0: fmpq(-1)}], [{0: arb(0.5, 1)}])


@pytest.mark.parametrize("power", [-400, -320, 320, 400])
def test_entries_beyond_the_range_of_floats_prove_nothing_false(power):
    a = fmpq(10) ** power
    A = [{0: a, 1: 3 * a}, {0: 3 * a, 1: 9 * a}]
    assert not (are_independent(A) or is_definite_on_kernel(A, []))
    assert not is_nonsingular_on_kernel(A, [])


@pytest.mark.parametrize(("ground", "is_regular"), [(fmpq(0), False), (fmpq(1, 1000), True)])
def test_a_long_chain_is_regular_only_if_it_is_grounded(ground, is_regular):
    size = 3000
    A = [{i: fmpq(0)} for i in range(size)]
    A[0][0] += ground
    for i in range(size - 1):
        A[i][i + 1] = A[i + 1][i] = -(spring := fmpq(3 + i % 5, 7))
        A[i][i] += spring
        A[i + 1][i + 1] += spring
    assert is_definite_on_kernel(A, []) == are_independent(A) == is_regular
    assert is_definite_on_kernel(A, [dict.fromkeys(range(size), fmpq(1))])
