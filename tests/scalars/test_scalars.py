import math
import operator

import pytest
import sympy
from flint import arb, ctx, fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from verify.errors import NotSmooth, Undecided
from verify.expression.sympy_numbers import to_sympy
from verify.scalars.algebraic import all_roots
from verify.scalars.elementary import apply, power, sqrt
from verify.scalars.number import Rounded, ball, is_abridged, sign, text, to_float
from verify.scalars.symbolic import PI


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


@pytest.mark.parametrize(("name", "x"), [("sin", PI / 6), ("exp", apply("log", fmpq(1, 2)))])
def test_transcendental_zeros_are_proved_and_near_zeros_are_not_zeros(name, x):
    half = apply(name, x)
    assert sign(half - fmpq(1, 2)) == 0
    assert sign(half - fmpq(1, 2) + fmpq(1, 10**200)) == 1
    assert to_float(apply("exp", apply("log", fmpq(3)))) == 3


def test_a_gap_below_the_enclosure_is_never_called_zero():
    e = apply("exp", fmpq(1))
    assert (e + fmpq(1, 10**900)) - e == fmpq(1, 10**900)
    assert sign(apply("exp", 1 + fmpq(1, 10**900)) - e) == 1
    with pytest.raises(Undecided, match="neither zero nor nonzero"):
        sign(apply("exp", 1 + fmpq(1, 10**90_000)) - e)


def test_equal_constants_cancel_visibly():
    log, again = (apply("log", (2 * PI + 2) / (PI + 1) + PI) for _ in range(2))
    assert (log * log - 1) / (again - 1) - log == 1
    assert (3 * root(2) + 1) * PI - PI * root(2) * 3 - PI == 0
    assert text((PI + log) / 4 - again / 4) == "pi/4"
    assert to_float(apply("exp", apply("log", fmpq(3))) - 3) == 0


FIELD = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])


@settings(max_examples=150)
@given(st.lists(st.tuples(FIELD, st.integers(1, 12), st.integers(1, 12)), min_size=1, max_size=25))
def test_formulas_keep_the_value_that_plain_balls_give(steps):
    exact = [*(apply("log", fmpq(k)) for k in range(2, 9)), root(3), 1 - root(2), fmpq(2, 3), PI]
    with ctx.workprec(900):
        balls = [*map(ball, exact)]
        for operation, i, j in steps:
            i, j = -i % len(exact), -j % len(exact)
            if operation is not operator.truediv or not balls[j].contains(0):
                exact.append(operation(exact[i], exact[j]))
                balls.append(operation(balls[i], balls[j]))
                assert ball(exact[-1]).is_finite()
                assert ball(exact[-1]).overlaps(balls[-1])
    with ctx.workprec(2000):
        assert ball(exact[-1]).overlaps(balls[-1])
    assert float(sympy.N(to_sympy(exact[-1]), 30)) == pytest.approx(float(balls[-1]), rel=1e-12)


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
@pytest.mark.parametrize("parts", [1, 3, 4, 5, 7, 12, 23])
def test_rational_angles(name, parts):
    for k in range(-parts, 2 * parts + 1):
        if name == "tan" and fmpq(k, parts).denominator == 2:
            with pytest.raises(NotSmooth):
                apply(name, PI * k / parts)
            continue
        expected = getattr(math, name)(math.pi * k / parts)
        assert to_float(apply(name, PI * k / parts)) == pytest.approx(expected, abs=1e-12)


def test_rational_angles_of_low_degree_are_algebraic():
    assert apply("cos", PI / 5) - root(5) / 4 == fmpq(1, 4)
    assert apply("tan", -PI / 8) + root(2) == 1
    assert sum(apply("cos", 2 * PI * k / 7) for k in (1, 2, 3)) == fmpq(-1, 2)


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


def test_a_root_too_long_to_read_back_is_abridged():
    (root,) = all_roots(fmpq_poly([-1, -1, 0, 1]))
    assert not is_abridged(text(root))
    assert is_abridged(text(root * root + root * (1 + fmpq(1, 7**1000))))
