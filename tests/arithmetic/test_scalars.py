import pytest
import sympy
from flint import arb, fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from verify.arithmetic.algebraic import all_roots
from verify.arithmetic.elementary import apply, power, sqrt
from verify.arithmetic.scalars import Rounded, sign, text, to_float, to_sympy
from verify.arithmetic.symbolic import PI
from verify.errors import NotSmooth, Undecided


def root(n):
    return sqrt(fmpq(n))


def test_identities_between_different_fields_are_exact():
    assert root(2) * root(3) - root(6) == 0
    assert sqrt(3 + 2 * root(2)) - root(2) == 1
    assert power(power(fmpq(2), fmpq(1, 3)) * root(2), fmpq(6)) == 32


def test_a_difference_below_any_working_precision_has_its_sign():
    assert sign(root(10**60 + 1) - 10**30 - fmpq(1, 2 * 10**30)) == -1


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(-3, 3), st.sampled_from([1, 2, 3, 6, 5])), min_size=2, max_size=4
    )
)
def test_field_arithmetic_agrees_with_sympy(terms):
    ours = sum(c * root(n) for c, n in terms) / (1 + root(2))
    theirs = sum(c * sympy.sqrt(n) for c, n in terms) / (1 + sympy.sqrt(2))
    assert sign(ours) == sympy.sign(theirs)
    assert abs(sympy.N(to_sympy(ours) - theirs, 40, chop=True)) < 1e-30


def test_roots_come_in_order_with_their_multiplicity():
    roots = all_roots(fmpq_poly([-1, -1, 0, 1]) * fmpq_poly([1, 1]) ** 2)
    assert [*map(text, roots)] == ["-1", "-1", "CRootOf(x**3 - x - 1, 0)"]


def test_transcendental_zeros_are_proved_and_near_zeros_are_not_zeros():
    half = apply("sin", PI / 6)
    assert sign(half - fmpq(1, 2)) == 0
    assert sign(half - fmpq(1, 2) + fmpq(1, 10**200)) == 1
    assert to_float(apply("exp", apply("log", fmpq(3)))) == 3


def test_a_gap_below_the_enclosure_is_never_called_zero():
    e = apply("exp", fmpq(1))
    try:
        assert sign((e + fmpq(1, 10**900)) - e) == 1
    except Undecided as doubt:
        assert "neither zero nor nonzero" in str(doubt)


def test_only_rounded_numbers_have_a_tolerance():
    tiny = arb(0, 1e-50)
    with pytest.raises(Undecided):
        sign(tiny)
    assert sign(Rounded(tiny)) == 0
    assert isinstance(Rounded(tiny) + root(2), Rounded)
    assert isinstance(tiny + root(2), arb)


def test_a_power_of_a_ball_round_zero_is_finite():
    assert power(arb(0, 1), fmpq(2)).is_finite()


@pytest.mark.parametrize(("name", "x"), [("log", 0), ("asin", 1), ("acosh", 1), ("atanh", -1)])
def test_the_ends_of_domains_are_not_smooth(name, x):
    with pytest.raises(NotSmooth):
        apply(name, fmpq(x))
