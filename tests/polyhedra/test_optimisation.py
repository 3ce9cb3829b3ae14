import pickle
import random
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polyhedra import EmptyError, Polyhedron
from tests.polyhedra.oracles import assert_optimality, dot, polyhedra, tight_sets, vectors


def assert_projects(P, z):
    result = P.projection(z)
    assert_optimality(P, result, [a - b for a, b in zip(z, result.point)])
    assert P.project(z) == result.point


def assert_maximises(P, c):
    result = P.maximize(c)
    if result.status == "optimal":
        assert_optimality(P, result, c)
        assert result.value == dot(c, result.point)
    elif result.status == "unbounded":
        assert result.point in P and dot(c, result.ray) > 0
        assert all(dot(row, result.ray) <= 0 for row in P.A)
        assert not any(dot(row, result.ray) for row in P.A_eq)
    else:
        assert result.status == "infeasible" and not tight_sets(P)
    return result


@settings(max_examples=200)
@given(polyhedra(most=10), st.data())
def test_projection_proves_its_answer(P, data):
    try:
        for _ in range(3):
            assert_projects(P, data.draw(vectors(P.ambient, 6)))
    except EmptyError as error:
        parts = [(P.A, error.rows), (P.b, error.rows)]
        parts += [(P.A_eq, error.equality_rows), (P.b_eq, error.equality_rows)]
        blamed = Polyhedron(*([part[i] for i in rows] for part, rows in parts), ambient=P.ambient)
        assert not tight_sets(blamed)


@settings(max_examples=200)
@given(polyhedra(), st.data())
def test_lp_proves_its_answer(P, data):
    c = data.draw(vectors(P.ambient))
    largest, least = assert_maximises(P, c), P.minimize([-value for value in c])
    assert least.status == largest.status
    assert least.value == (None if largest.value is None else -largest.value)


@pytest.mark.parametrize("seed", range(30))
def test_many_rows_through_one_vertex(seed):
    rng = random.Random(seed)
    n = rng.randint(3, 7)
    A = [[1] + [rng.randint(-1, 1) for _ in range(n - 1)] for _ in range(30)]
    P = Polyhedron(A, [sum(row) for row in A])
    for _ in range(10):
        z = [rng.randint(-4, 9) for _ in range(n)]
        assert_projects(P, z)
        assert_maximises(P, z)


@pytest.mark.parametrize("seed", range(30))
def test_numbers_beyond_the_range_and_precision_of_floats(seed, capfd):
    rng = random.Random(seed)

    def number():
        small, huge = rng.randint(-2, 2), rng.getrandbits(2000)
        return rng.choice([small, small, small * huge, small + Fraction(1, huge)])

    A = [[number() for _ in range(3)] for _ in range(6)]
    P = Polyhedron(A, [abs(number()) for _ in A])
    assert_projects(P, [number() for _ in range(3)])
    assert_maximises(P, [number() for _ in range(3)])
    assert capfd.readouterr() == ("", "")


def test_a_large_box_clamps():
    n = 200
    A = [[sign * (i == j) for j in range(n)] for sign in (1, -1) for i in range(n)]
    z = [Fraction(i - 100, 7) for i in range(n)]
    assert Polyhedron(A, [1] * 2 * n).project(z) == tuple(max(-1, min(1, t)) for t in z)


def test_an_empty_polyhedron_names_the_rows_in_conflict():
    P = Polyhedron([[0, 0, 1], [1, 0, 0], [0, 1, 0]], [5, 0, 0], [[1, 1, 0]], [1])
    with pytest.raises(ValueError, match=r"empty.* A\[1\] and A\[2\] and A_eq\[0\]$") as caught:
        P.project([0, 0, 9])
    assert pickle.loads(pickle.dumps(caught.value)).rows == (1, 2)
    with pytest.raises(EmptyError):
        P.relative_interior_point()


def test_numbers_longer_than_python_will_print():
    huge, limit = 10**5000 + 1, sys.get_int_max_str_digits()
    P = Polyhedron([[1, 0], [0, 1], [-1, 0], [0, -1]], [huge, Fraction(1, huge), 0, 0])
    assert P.maximize([1, 1]).point == max(P.generators.points) == (huge, Fraction(1, huge))
    assert sys.get_int_max_str_digits() == limit


def test_lp_sees_what_floats_would_round_away():
    tiny = Fraction(1, 10**20)
    assert Polyhedron([[1, 0]], [1]).maximize([1, tiny]).ray == (0, 1)
    assert Polyhedron([[1, 0], [0, tiny]], [1, 1]).maximize([1, tiny]).value == 2
    assert Polyhedron([[1], [-1]], [1, -1 - tiny]).minimize([1]).status == "infeasible"
