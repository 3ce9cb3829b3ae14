"""The general strategy, and the cones' pieces against the equation that defines their graph."""

import pytest
from hypothesis import given, settings

from verify.formats.toml_file import dumps, loads
from verify.testing import linear
from verify.testing.cone_blocks import SecondOrder
from verify.testing.linear import zeros
from verify.testing.maps import QuadraticMap
from verify.testing.semidefinite import Semidefinite
from verify.testing.strategies import general_equations
from verify.testing.summands import Part, Summands, relations


@pytest.mark.parametrize("conic", [False, True])
@pytest.mark.parametrize("wanted", [False, True])
def test_options_are_obeyed(conic, wanted):
    @settings(max_examples=20)
    @given(
        general_equations(conic=conic, singular=wanted),
        general_equations(conic=conic, nondegenerate=wanted),
    )
    def check(first, second):
        assert first.regular != wanted
        assert bool(relations(second.parts)) != wanted
        assert any("cone" in name for part in first.parts for name in part.q.names) == conic
        assert len(loads(dumps(second.problem)).variables) == second.x.nrows()

    check()


@settings(max_examples=40)
@given(general_equations())
def test_tangent_spaces_are_lagrangian(planted):
    for part in planted.parts:
        m = part.q.x.nrows()
        for piece in part.q.pieces():
            L = piece.tangent_space()
            form = linear.take(L, range(m)).transpose() * linear.take(L, range(m, 2 * m))
            assert L.ncols() == L.rank() == m
            assert form == form.transpose()


def test_a_matrix_piece_is_the_kernel_of_the_linearised_product():
    cone = Semidefinite(linear.from_rows([[1, 1, 0], [0, 1, 2], [1, 0, 1]], 3), (2, -1, -3))
    [piece] = cone.pieces()

    def matrices(v):
        y, g = v.entries()[:6], v.entries()[6:]
        s = [-a / k for a, k in zip(g, [1, 2, 2, 1, 2, 1])]
        return (
            linear.from_rows([[a, b, c], [b, d, e], [c, e, f]], 3) for a, b, c, d, e, f in (y, s)
        )

    Y, S = matrices(linear.above(cone.x, cone.subgradient))
    assert (Y.rank(), S.rank(), Y * S) == (1, 2, zeros(3, 3))
    for dY, dS in map(matrices, linear.columns(piece.tangent_space())):
        assert dY * S + Y * dS == zeros(3, 3)


@pytest.mark.parametrize(
    ("diagonal", "signs"),
    [
        ([1, 2, 3], {1}),
        ([-2, -3, -3], {1, -1, 0}),
        # At θ = 0 the determinant is a + b·w₁² + c·w₂², which has irrational roots here.
        ([7, -8, 3], {1, -1, 0}),
        ([-7, 1, 1], {1, -1}),
    ],
)
def test_signs_over_a_continuum(diagonal, signs):
    origin, I = zeros(3), linear.identity(3)
    summands = Summands([Part(QuadraticMap(origin, origin, I), SecondOrder(origin, origin))])
    A = linear.from_rows([[a * (i == j) for j in range(3)] for i, a in enumerate(diagonal)], 3)
    assert summands.signs(A) == signs
