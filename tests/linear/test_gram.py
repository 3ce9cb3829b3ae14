from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

from verify.linear.gram import gram, gram_of_floats, shortest_decimals
from verify.linear.sparse import sparse
from verify.scalars.reading import rational


def test_the_digits_are_those_that_repr_prints():
    random = np.random.default_rng(0)
    wide = random.normal(size=8000) * 10.0 ** random.integers(-9, 19, 8000)
    short = [float(f"{x:.{k % 17}e}") for k, x in enumerate(wide[:4000])]
    edges = np.array([*(2.0 ** np.arange(-30, 60)), *(10.0 ** np.arange(-9, 19)), 5e-324, 1e308])
    few_bits = random.integers(1, 2**53, 4000) >> random.integers(0, 50, 4000)
    parts = [wide, short, edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf), [0.0, -0.0]]
    x = np.concatenate([*parts, few_bits / 2.0 ** random.integers(0, 50, 4000)])
    for value, digits, places in zip(*(a.tolist() for a in (x, *shortest_decimals(x)))):
        assert digits / Fraction(10) ** places == Fraction(repr(value))
        assert abs(digits) <= 10**17


@pytest.mark.parametrize(
    "make",
    [
        lambda r: r.normal(size=(40, 7)),
        lambda r: r.normal(size=(30, 5)) * 10.0 ** r.integers(-12, 12, (30, 5)),
        lambda r: r.integers(-2, 3, (20, 30)) * (r.random((20, 30)) < 0.1) / 4,
        lambda r: np.full((9100, 2), [-9.999999999999998, 9.999999999999998]),
        lambda r: r.normal(size=(5, 2)) * 1e40,
        lambda r: np.zeros((3, 2)),
    ],
)
def test_both_routes_give_the_exact_product(make):
    X, factor = make(np.random.default_rng(1)), fmpq(-2, 7)
    exact = [[rational(value) for value in row] for row in X.tolist()]
    expected = (fmpq_mat(exact).transpose() * fmpq_mat(exact) * factor).tolist()
    assert gram_of_floats(X, factor) == expected
    assert gram([*map(sparse, exact)], X.shape[1], factor) == [*map(sparse, expected)]


def test_floats_of_very_different_sizes_are_left_to_the_other_route():
    assert gram_of_floats(np.array([[1e-200, 1.0]]), fmpq(1)) is None
