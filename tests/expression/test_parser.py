import pickle

import pytest
from flint import fmpq

from verify import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.jets import Tape
from verify.expression.parser import parse
from verify.model.scope import Scope
from verify.scalars.number import to_float


def value(text, x=3):
    return Tape([Scope(["x"], {"big": 10**100}).expression(text)], [""]).run([fmpq(x)], 0)[0][0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2^3**2", 512),
        ("2^-1", fmpq(1, 2)),
        ("12/x/2", 2),
        ("1 - x - -1", -1),
        ("0.1*x + .7", 1),
        ("x² − 2×x⁻¹", fmpq(25, 3)),
        ("√(x + 1)", 2),
        ("min(x, 1, 2) + max(x, 1) + abs(-x) + norm(x, 4) + huber(x, 1)", fmpq(29, 2)),
        ("CRootOf(x^2 - 2, 1)^2", 2),
        ("1" + "*x/x" * 40 + "/x", fmpq(1, 3)),
        ("(" * 150 + "x" + ")" * 150, 3),
    ],
)
def test_values(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize("name", ["S", "I", "E", "gamma", "lambda", "λ", "pi", "sin", "x₁", "मूल्य"])
def test_any_identifier_names_a_variable(name):
    assert Scope([name], None).function(f"2*{name}").linear == {0: 2}


REFUSED = {
    "": "found the end",
    "2x": "write * for a product",
    "x(1)": "write * for a product",
    "1,5": "a decimal is written with a point",
    "sqr(x)": "did you mean 'sqrt'",
    "X": "did you mean 'x'",
    "huber(x)": "takes 2",
    "__import__('os')": "expected a number",
    "x.real": "expected an operator",
    "x/0": "division by zero",
    "x + log(-1)": "log is taken of -1",
    "0*sqrt(-1)": "no usable real value",
    "9^9^9^9": "limit",
    "1e999999999": "limit",
    "(" * 50_000 + "x": "nested too deeply",
    "-" * 50_000 + "x": "nested too deeply",
    "x" + "^x" * 50_000: "nested too deeply",
    "sqrt(2)^9999^9999": "limit",
    "((sqrt(2) + 1)^9999)^9999": "limit",
    "(pi^9999)^9999": "limit",
    "(pi^-9999)^9999": "limit",
    "exp(exp(exp(100)))": "limit",
    "(x^9999)^9999": "limit",
    "x^big": "limit",
    "sqrt(2)^big": "limit",
    "big^9999": "limit",
    "1" + "*9^9999" * 100: "limit",
    "1" + "*(sqrt(2) + 1)^9999" * 100: "limit",
    "CRootOf(((x + 1)^128)^128, 0)": "limited",
    "CRootOf(x^2 + 1, 0)": "no real root",
    "xbig": "did you mean x*big?",
    "xxx": "did you mean x*x*x?",
    "x2": "did you mean x^2?",
    "xˆ2": "write x^2",
    "½*x": "write ½ as (1/2)",
    "‖x‖": "write norm(...)",
    r"\frac{x}{2}": "not LaTeX",
    r"2 \cdot x": "not LaTeX",
    "pⁱ": "unknown name",
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.items(), ids=[t[:30] for t in REFUSED])
def test_refusals(text, cause):
    with pytest.raises(InputError) as caught:
        value(text)
    assert cause in str(caught.value)


def test_long_sums_and_products_are_ordinary():
    assert value("+".join(f"{k}*x" for k in range(10_000))) == 3 * sum(range(10_000))
    product = Scope(["x"], None).expression("*".join(["x"] * 10_000))
    copy = pickle.loads(pickle.dumps(product))
    assert Tape([copy], [""]).run([fmpq(1)], 1)[0][1] == {0: 10_000}


def test_a_sum_of_many_square_roots_is_ordinary():
    total = Scope(["x"], None).constant("+".join(f"sqrt({k})" for k in range(100)))
    assert to_float(constant_value(total)) == pytest.approx(sum(k**0.5 for k in range(100)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [("sqrt(2) + sqrt(1e-999)", 2**0.5), ("sqrt(1e301 + sqrt(2))", 1e301**0.5)],
)
def test_radicals_of_very_different_sizes(text, expected):
    assert to_float(value(text)) == pytest.approx(expected)


def test_a_deep_caller_gets_no_recursion_error():
    def descend(depth):
        return descend(depth - 1) if depth else value("(" * 190 + "x" + ")" * 190)

    with pytest.raises(InputError, match="nested too deeply"):
        descend(600)


def test_italic_letters_are_plain_ones_unless_they_are_names():
    assert value("𝑥^2 + 𝑒𝑥𝑝(0)") == value("x^2 + 1")
    scope = Scope(["x", "𝑥"], {"b": "2*𝑎", "a": 3})
    assert (scope.expression("𝑥").value, constant_value(scope.constant("b"))) == (1, 6)


def test_a_root_may_use_a_name_that_stands_for_a_number():
    """Certificates pass their longest integers in this way."""
    root = parse("CRootOf(x^2 - two, 1)", {"two": graph.num(2)})
    assert root.value == ((-2, 0, 1), 1)
