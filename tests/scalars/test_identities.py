import subprocess
import sys

import pytest
import sympy
from flint import ctx, fmpq, fmpq_poly
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import verify
from verify.errors import InputError
from verify.expression.constants import constant_value
from verify.expression.parser import parse
from verify.expression.sympy_numbers import to_sympy
from verify.scalars.algebraic import Algebraic, all_roots
from verify.scalars.elementary import FUNCTIONS, sqrt
from verify.scalars.identities import vanishes
from verify.scalars.number import ball, is_rational, sign, text, to_float
from verify.scalars.symbolic import Symbolic


def number(written):
    return constant_value(parse(written, {}))


def is_zero_by_algebra(x):
    if not isinstance(x, Symbolic):
        return x == 0
    return vanishes(lambda algebra: x.value(algebra.number, algebra.apply))


IDENTITIES = [
    ("exp(log(2) + log(3)/2)", "2*sqrt(3)"),
    ("log(12/35)", "2*log(2) + log(3) - log(5) - log(7)"),
    ("log(0.1257302210933933) + log(0.7)", "log(0.1257302210933933*0.7)"),
    ("exp(0.1234567)*exp(pi)", "exp(pi + 0.1234567)"),
    ("sin(2/3)^2 + cos(2/3)^2", "1"),
    ("sin(1 + pi/3)", "sin(1)/2 + sqrt(3)/2*cos(1)"),
    ("sin(2*exp(1))", "2*sin(exp(1))*cos(exp(1))"),
    ("1 + tan(sqrt(2))^2", "1/cos(sqrt(2))^2"),
    ("tanh(400)", "1 - 2/(1 + exp(800))"),
    ("log(1 + exp(3)) - 3", "-log(1/(1 + exp(-3)))"),
    ("log(sqrt(8)*pi^2)", "3/2*log(2) + 2*log(pi)"),
    ("sqrt(1 + pi)^3", "(1 + pi)*sqrt(4 + 4*pi)/2"),
    ("2^0.37*3^0.37", "6^1.37/6"),
    ("sqrt(2*(3 - pi)^2/cos(2)^2)", "sqrt(2)*(3 - pi)/cos(2)"),
    ("cosh(1 - sqrt(3) - sqrt(2))", "cosh(CRootOf(x^4 - 4*x^3 - 4*x^2 + 16*x - 8, 0))"),
    ("2^pi*2^(1 - pi)", "2"),
    ("cos(asin(1/3))", "sqrt(8)/3"),
    ("sin(atan(-2))", "-2/sqrt(5)"),
    ("asin(1/3) + acos(1/3)", "2*atan(1)"),
    ("acos(-1) + asin(-1)", "3*atan(1/sqrt(3))"),
    ("atanh(1/2) + asinh(3/4) + acosh(5/4)", "log(3)/2 + log(4)"),
    ("sin(pi/23)^2", "(1 - cos(2*pi/23))/2"),
    ("cos(pi/23) - cos(22*pi/23)", "2*cos(pi/23)"),
    ("sqrt(2)*pi*sqrt(3) + exp(1)", "exp(1) + sqrt(6)*pi"),
    ("asin(sin(4)) + acos(cos(5)) + atan(tan(2)) + acosh(cosh(-3))", "2*pi - 4"),
    ("2^(1/7)*(3^(1/11) + 2^(1/13))", "2^(1/7)*2^(1/13) + 6^(1/11)*2^(4/77)"),
    ("exp(log(2)/2 + pi) + exp(log(3)/2 + pi)", "(sqrt(2) + sqrt(3))*exp(pi)"),
    ("CRootOf(x^3 - x - 1, 0)*pi*sqrt(2)", "sqrt(2)*CRootOf(x^3 - x - 1, 0)*pi"),
    ("(1 + sqrt(2))^(1/7)*(sqrt(2) - 1)^(1/7)", "1"),
]  # fmt: skip


@pytest.mark.parametrize(("left", "right"), IDENTITIES)
def test_an_identity_is_proved_and_its_near_miss_is_not(left, right):
    difference = number(left) - number(right)
    assert sign(difference) == 0
    near = difference + fmpq(1, 10**400)
    assert not is_zero_by_algebra(near)
    assert sign(near) == 1


@pytest.mark.parametrize(
    "written",
    [
        "sqrt((3 - pi)^2) - (3 - pi)",
        "((3 - pi)^4)^(1/4) - (3 - pi)",
        "(cos(2)^4)^(1/4) - cos(2)",
        "sqrt(log(1/2)^2) - log(1/2)",
        "sqrt(cos(2)^2) - cos(2)",
        "asin(sin(2)) - 2",
        "atan(tan(2)) - 2",
        "acosh(cosh(-1)) + 1",
        "log((1 - sqrt(2))^2)/2 - log(1 + sqrt(2))",
        "cos(atan(1/3)/2) - sin(atan(1/3)/2)",
    ],
)
def test_no_rule_crosses_to_another_branch(written):
    assert not is_zero_by_algebra(number(written))


LEAVES = st.sampled_from(["1", "2", "(-1)", "(1/2)", "(-2/3)", "pi", "sqrt(2)", "3^(1/3)"])
CONSTANTS = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS | {"sqrt"})), inner),
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner),
    ),
    max_leaves=5,
)


def usable(written):
    try:
        x = number(written)
    except InputError:
        assume(False)
    assume(abs(to_float(x)) < 1e30)
    return x


@settings(max_examples=80)
@given(CONSTANTS)
def test_the_text_and_the_sympy_form_of_a_number_mean_it(written):
    x = usable(written)
    expected = sympy.N(sympy.sympify(written.replace("^", "**")), 30, chop=1e-40)
    for form in (sympy.sympify(text(x)), to_sympy(x)):
        assert abs(sympy.N(form, 30) - expected) <= 1e-20 * (1 + abs(expected))
    with ctx.workprec(900):
        assert ball(number(text(x))).overlaps(ball(x))


@settings(max_examples=150)
@given(CONSTANTS, CONSTANTS)
def test_algebra_calls_no_difference_zero_that_a_ball_separates(left, right):
    difference = usable(left) - usable(right)
    assume(is_rational(difference) or not ball(difference).contains(0))
    assert is_zero_by_algebra(difference) == (difference == 0)


@pytest.mark.parametrize(
    "coefficients",
    [[-1, -1, 1], [1, 0, -10, 0, 1], [2, 0, -4, 0, 1], [-1, 0, -1, 0, 1], [-1, 0, 1, 0, 1],
     [5, 0, 0, 3], [-8, 0, 0, 0, 9], [1, -3, 0, 1], [-1, 2 * 10**200, 1]],
)  # fmt: skip
def test_every_root_is_written_as_itself(coefficients):
    for root in all_roots(fmpq_poly(coefficients)):
        assert sign(number(text(root)) - root) == 0


def test_fields_are_joined_only_where_that_is_cheap():
    assert isinstance(sum(sqrt(fmpq(p)) for p in (2, 3, 5, 7)), Algebraic)
    assert isinstance(sum(sqrt(1 + fmpq(k**19, 10**16) ** 2) for k in range(3, 9)), Symbolic)


def test_tanh_never_reaches_one():
    problem = verify.PolyhedralEquation(["x"], F=["atan(log(tanh(x)))"])
    assert sign(number("atan(log(tanh(400)))")) == -1
    solution = verify.audit(problem, [400]).checks["solution"]
    assert solution.status != "holds"
    assert "off by -" in solution.reason
    assert not verify.jacobians(problem, [400]).is_solution


def test_a_coefficient_below_every_float_is_positive():
    problem = verify.PolyhedralEquation(["x"], minimize="tanh(log(1 + exp(-800)))*x^2")
    checks = verify.audit(problem, [0]).checks
    assert (checks["strong_regularity"].status, checks["strong_regularity"].evidence) == (
        "holds",
        "exact",
    )
    [face] = verify.jacobians(problem, [0])
    assert face.determinant != 0


def test_signs_and_texts_do_not_load_sympy():
    script = """
import sys
from verify.scalars.elementary import apply, sqrt
from verify.scalars.number import ONE, sign, text
s, c = (apply(name, sqrt(2 * ONE)) for name in ("sin", "cos"))
print(sign(s * s + c * c - 1), text(s), "sympy" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout == "0 sin(sqrt(2)) False\n"
