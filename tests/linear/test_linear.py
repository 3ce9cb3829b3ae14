import random
from itertools import combinations

import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

from polyhedra import Polyhedron
from verify.linear.definite import curvature
from verify.linear.exact.dense import determinant
from verify.linear.exact.elimination import CONSTANT, dependencies, kernel
from verify.linear.programs.feasibility import largest_support, nonnegative_solution
from verify.linear.sparse import combination, dot, sparse, times
from verify.minors import all_zeros
from verify.parallel.executor import Executor
from verify.scalars.elementary import sqrt
from verify.scalars.number import sign


@st.composite
def matrices(draw, square=False):
    width = draw(st.integers(1, 6))
    height = width if square else draw(st.integers(1, 5))
    row = st.lists(st.sampled_from([0, 0, 1, -1, 2, -3]).map(fmpq), min_size=width, max_size=width)
    return draw(st.lists(row, min_size=height, max_size=height))


def random_rows(height, width, seed=0):
    rng = random.Random(seed)
    return fmpq_mat([[rng.randint(-9, 9) for _ in range(width)] for _ in range(height)])


def orthant(rows, right):
    width = len(rows[0])
    minus_identity = [[-int(i == j) for j in range(width)] for i in range(width)]
    return Polyhedron(minus_identity, [0] * width, rows, right)


@given(matrices())
def test_dependencies_are_a_basis_of_minimal_relations(rows):
    vectors = [*map(sparse, rows)]
    found = dependencies(vectors)
    assert len(found) == len(rows) - fmpq_mat(rows).rank()
    for relation in found:
        assert not combination(relation, vectors)
        assert fmpq_mat([rows[i] for i in relation]).rank() == len(relation) - 1


def test_the_dense_finish_gives_the_kernel():
    rows = [*map(sparse, (random_rows(50, 35) * random_rows(35, 40, 1)).tolist())]
    basis = kernel(rows, 40)
    assert len(basis) == 5
    assert not any(times(rows, z) for z in basis)


@given(matrices(), st.data())
def test_feasibility_agrees_with_cdd(rows, data):
    right = [fmpq(data.draw(st.integers(-2, 2))) for _ in rows]
    signed = range(len(rows[0]))
    guess = {j: fmpq(data.draw(st.integers(-1, 2))) for j in signed}
    equations = [{**sparse(row), CONSTANT: -b} for row, b in zip(rows, right)]
    found = nonnegative_solution(equations, signed, guess)
    assert (found is None) == orthant(rows, right).is_empty
    if found is not None:
        assert [found.get(j, 0) for j in signed] in orthant(rows, right)


@given(matrices())
def test_largest_support_is_that_of_a_relative_interior_point(rows):
    cone = orthant(rows, [0] * len(rows))
    found = largest_support([*map(sparse, rows)], range(len(rows[0])))
    assert [found.get(j, 0) for j in range(len(rows[0]))] in cone
    assert set(found) == {j for j, v in enumerate(cone.relative_interior_point()) if v}


def principal_minors(rows):
    return {
        subset: fmpq_mat([[rows[i][j] for j in subset] for i in subset]).det()
        for size in range(1, len(rows) + 1)
        for subset in combinations(range(len(rows)), size)
    }


@given(matrices(square=True), st.booleans())
def test_curvature_agrees_with_the_principal_minors(rows, is_gram):
    M = fmpq_mat(rows) * fmpq_mat(rows).transpose() if is_gram else fmpq_mat(rows)
    S = M + M.transpose()
    found, least = curvature(M.tolist()), min(principal_minors(S.tolist()).values())
    assert (found.definite, found.semidefinite) == (least > 0, least >= 0)
    if found.negative:
        assert dot(found.negative, times(map(sparse, M.tolist()), found.negative)) < 0
    else:
        assert len(found.flat) == len(rows) - S.rank()


@pytest.mark.parametrize("shift", [fmpq(1), fmpq(1, 10**30), fmpq(0), fmpq(-1, 10**30), fmpq(-1)])
def test_floats_never_decide_a_matrix_within_rounding_of_singular(shift):
    B = random_rows(30, 28)
    rows = (B * B.transpose()).tolist()
    for i in range(30):
        rows[i][i] += shift
    found = curvature(rows)
    assert (found.definite, found.semidefinite) == (shift > 0, shift >= 0)
    assert len(found.flat) == (2 if shift == 0 else 0)
    assert not any(times(map(sparse, rows), u) for u in found.flat)


@given(matrices(square=True))
def test_determinants_of_irrational_matrices(rows):
    scaled = [[a * sqrt(fmpq(2)) for a in row] for row in rows]
    assert sign(determinant(scaled)) == sign(fmpq_mat(rows).det())


@given(matrices(square=True))
def test_every_zero_minor_is_listed_once(rows):
    listed = sorted(tuple(sorted(subset)) for subset in all_zeros(rows, (), Executor()))
    assert listed == sorted(
        subset for subset, minor in principal_minors(rows).items() if minor == 0
    )
