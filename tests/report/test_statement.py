"""A problem as mathematics, and as a counterexample."""

import pickle
import re

import numpy as np
import pytest
from hypothesis import given

import verify
from polyhedra import Polyhedron
from verify import CompositeEquation, InputError, PolyhedralEquation
from verify.claims.results import ClaimResult, ClaimsReport
from verify.report import render
from verify.testing.strategies import composite_equations

MPEC = PolyhedralEquation(
    ["x1", "lambda"],
    maximize="p*x1 - (lambda - 1)^2/2",
    constraints={"pair": "complements(x1 <= 1, 2*lambda >= x1)", "box": "-1 <= x1 <= 3"},
    parameters={"p": "1/3"},
    point=[1, 1],
)


def latex_of(expression):
    text = PolyhedralEquation(["x", "y"], [expression, 0]).to_latex()
    return re.search(r"F_\{1\} = (.*) \\\\", text)[1]


def test_a_problem_prints_as_mathematics():
    assert str(MPEC).splitlines() == [
        "maximize    -1/2*lambda^2 + lambda + p*x1 - 1/2",
        "over        x1, lambda",
        "subject to  -1 ≤ x1 ≤ 3   (box)",
        "            0 ≤ -x1 + 1 ⟂ -x1 + 2*lambda ≥ 0   (pair)",
        "given       p = 1/3",
    ]
    assert r"0 \le -x_{1} + 1 \perp -x_{1} + 2\,\lambda \ge 0" in MPEC.to_latex()
    assert "maximize    x - 2*abs(x)" in str(CompositeEquation(["x"], maximize="x - 2*abs(x)"))


def test_every_kind_of_constraint_is_stated():
    text = str(
        CompositeEquation(["x", "y"], ["x", "y"], "abs(x)", constraints=["psd([[x, 1], [1, y]])"])
    )
    assert "0 ∈ F + ∂q + N_C" in text and "q = abs(x)" in text and "[[x, 1], [1, y]] ⪰ 0" in text
    D = Polyhedron([[1, 2]], [3], [[1, 0]], [4])
    text = str(PolyhedralEquation(["x", "y"], ["x", "y"], G=["x^2", "y"], D=D))
    assert "x^2 + 2*y ≤ 3   (D1)" in text and "x^2 = 4   (D2)" in text
    contact = verify.friction(np.eye(2), [1, 2], "1/2", dimension=2)
    assert "Coulomb's law with the coefficient 1/2" in str(contact)
    with pytest.raises(InputError, match="contacts"):
        contact.to_toml()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sin(x - y)^3", r"\left(\operatorname{sin}\left(x - y\right)\right)^{3}"),
        ("-(x + y)^3", r"-\left(x + y\right)^{3}"),
        ("(x - 1)/(y + 2)", r"\frac{x - 1}{y + 2}"),
        ("sqrt(x)*(y - 1)", r"\sqrt{x}\,\left(y - 1\right)"),
        ("(-x)^(5/2)", r"\left(-x\right)^{\frac{5}{2}}"),
        ("1 - 2*abs(x - y)", r"-2\,\left|x - y\right| + 1"),
    ],
)
def test_latex_keeps_the_meaning(expression, expected):
    assert latex_of(expression) == expected


def test_names_stay_text_and_stay_apart():
    name = r"}\input{x}$%&"
    problem = verify.lcp([[1]], [0], names=[name], point=[0])
    for text in (problem.to_latex(), verify.audit(problem).report("latex")):
        assert "align*" in text and r"\input" not in text and r"\$\%\&" in text
    text = PolyhedralEquation(["x1", "x_1"], ["x1", "x_1"]).to_latex()
    assert r"F_{1} = \textit{x1}" in text


def test_the_latex_report_states_the_problem():
    result = pickle.loads(pickle.dumps(verify.audit(MPEC)))
    assert MPEC.to_latex() in result.report("latex")
    large = verify.lcp(np.eye(80), np.ones(80), point=np.zeros(80))
    assert str(large).startswith("A generalised equation in 80 variables, with 80 constraints.")
    assert str(large) in verify.audit(large).report("latex")
    assert "F_{80}" in large.to_latex()


def test_a_failing_property_prints_a_file_that_loads(tmp_path):
    seen = []

    @given(composite_equations(1))
    def fails(planted):
        seen.append(planted.problem)
        assert not planted.problem.terms

    with pytest.raises(AssertionError) as caught:
        fails()
    printed = "\n".join(caught.value.__notes__)
    file = tmp_path / "counterexample.toml"
    file.write_text(re.search(r"PlantedComposite\((.*?)^ *\)", printed, re.S | re.M)[1], "utf-8")
    assert verify.load(file).to_toml() == seen[-1].to_toml()


def test_the_report_of_the_claims_states_its_limits():
    claim = ClaimResult("lemma-2.1", "It holds.", ("a", "b"), "exact", 3, sizes={2: 1, 5: 2})
    text = render([ClaimsReport(0, {}, [claim], [], [])], "markdown")
    assert all(part in text for part in ("quadratic", "2 to 5 variables", "2⁻³²", "Left out"))
