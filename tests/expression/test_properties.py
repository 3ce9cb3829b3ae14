import pytest
import sympy
from flint import fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from verify import InputError
from verify.convex import catalogue
from verify.errors import NotSmooth
from verify.expression import graph
from verify.expression.jets import Tape
from verify.expression.parser import parse
from verify.expression.printing import show
from verify.model.function import split
from verify.scalars.elementary import FUNCTIONS
from verify.scalars.number import to_float

X, Y = sympy.symbols("x y", real=True)
NAMES = {"x": graph.var(0), "y": graph.var(1), "a": graph.parameter("a", graph.num("-2.5"))}
POINT = [fmpq(3, 7), fmpq(-5, 11)]
FORMS = "{}+{} {}-{} {}*{} {}/{} ({})*({}) ({})/({}) -({}) ({})^2 ({})^-1 ({})^3 ({})^0"
EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "y", "x", "y", "a", "0", "1", "-1", "2", "0.3", "(x-2*y+1)"]),
    lambda inner: st.builds(
        str.format, st.sampled_from([*FORMS.split(), "abs({})", "min({},{})"]), inner, inner
    ),
    max_leaves=12,
)


def jet(node):
    value, *derivatives = Tape([node], [""]).run(POINT, 2)[0]
    return value, *({key: a for key, a in part.items() if a != 0} for part in derivatives)


@settings(max_examples=400)
@given(EXPRESSIONS)
def test_showing_and_splitting_keep_values_and_derivatives(text):
    try:
        node = parse(text, NAMES, catalogue.FUNCTIONS)
        expected = jet(node)
    except (InputError, NotSmooth):
        assume(False)
    assert jet(parse(show(node, "xy"), NAMES, catalogue.FUNCTIONS)) == expected
    assert jet(split(node).node()) == expected


def compare_with_sympy(text, expression):
    at = {X: sympy.Rational(3, 7), Y: sympy.Rational(-5, 11)}
    orders = [(X, 0), (X,), (Y,), (X, X), (X, Y), (Y, Y)]
    expected = [float(expression.diff(*order).subs(at).evalf(30)) for order in orders]
    node = parse(text, NAMES, catalogue.FUNCTIONS)
    for tree in (node, parse(show(node, "xy"), NAMES, catalogue.FUNCTIONS)):
        tape = Tape([tree], [""])
        for v, g, h in (*tape.run(POINT, 2), *tape.run([*map(float, POINT)], 2, to_float)):
            found = [v, g.get(0, 0), g.get(1, 0), *(h.get(c, 0) for c in [(0, 0), (0, 1), (1, 1)])]
            assert [*map(to_float, found)] == pytest.approx(expected, rel=1e-11, abs=1e-13)


@pytest.mark.parametrize("name", sorted(FUNCTIONS | graph.COMPOSED - {"min"}))
def test_derivatives_of_every_function_agree_with_sympy(name):
    shift = int(name in ("acosh", "asec", "acsc", "acoth"))
    inner = X * Y**2 + X + shift
    if name in ("log2", "log10"):
        expected = sympy.log(inner, int(name[3:]))
    else:
        expected = getattr(sympy, name)(inner)
    compare_with_sympy(f"{name}(x*y^2 + x + {shift})", expected)


@pytest.mark.parametrize(
    ("text", "expression"),
    [
        ("x^y", X**Y),
        ("2^(x*y)", 2 ** (X * Y)),
        ("x^pi/y^3", X**sympy.pi / Y**3),
        ("(x + y^2)^(-2/3)", (X + Y**2) ** sympy.Rational(-2, 3)),
        ("y^a^0", Y),
        ("abs(x*y)", -X * Y),
        ("max(x*y, x^2, y) + min(x*y, x)", X**2 + X * Y),
        ("norm(x*y, y)", sympy.sqrt(X**2 * Y**2 + Y**2)),
        ("huber(x*y, 1) + huber(9*x*y, 1)", X**2 * Y**2 / 2 - 9 * X * Y - sympy.S.Half),
    ],
)
def test_derivatives_of_powers_and_kinked_functions_agree_with_sympy(text, expression):
    compare_with_sympy(text, expression)
