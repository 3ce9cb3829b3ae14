import numpy as np
import pytest
from flint import arb, fmpq

import verify
from verify.errors import NotSmooth
from verify.model.floats import FloatSystem
from verify.model.lifting import standard_form
from verify.model.system import Evaluation
from verify.scalars.number import ball, to_float

QUADRANT = ["x >= 0", "y >= 0"]


def equation(constraints, **parts):
    return verify.PolyhedralEquation(
        ["x", "y"], constraints=constraints, parameters={"c": 2, "low": 0}, **parts
    )


def is_smooth_at_the_origin(problem):
    system, answers = standard_form(problem), set()
    for evaluate in (
        lambda: Evaluation(system, [fmpq(0)] * 2),
        lambda: Evaluation(system, [arb(0)] * 2, 2, ball),
        lambda: FloatSystem(system).at(np.zeros(2)),
    ):
        try:
            answers.add(bool(evaluate()))
        except NotSmooth:
            answers.add(False)
    [answer] = answers
    return answer


@pytest.mark.parametrize(
    ("power", "constraints", "is_extended"),
    [
        ("x^2.5", ["x >= 0"], True),
        ("x^pi", ["0 <= 3*x <= 7"], True),
        ("(-x)^2.01", ["x <= 0"], True),
        ("((x + 2*y)/c)^4.5", QUADRANT, True),
        ("(x - low)^2.5", ["x >= low"], True),
        ("(x - y)^2.5", ["2*y <= 2*x"], True),
        ("(x - y)^2.5", ["x == y"], True),
        ("(x - y)^2.5", ["x >= -5", "x >= 0", "y <= 0"], True),
        ("(x*exp(y) + y^2)^2.5", ["x >= 0"], True),
        ("x^2.5", [], False),
        ("x^2.5", ["x <= 0"], False),
        ("x^2.5", ["x >= -1e-30"], False),
        ("x^2.5", ["x + y >= 0"], False),
        ("x^1.5", ["x >= 0"], False),
        ("(x - y)^2.5", QUADRANT, False),
        ("(x - y)^2.5", ["x <= y"], False),
        ("(x + y)^2.5", ["x + 2*y >= 0"], False),
        ("(x + y)^2.5", ["x + y >= -1"], False),
        ("(x*y)^2.5", ["x >= 0"], False),
        ("(x + y^3)^2.5", ["x >= 0"], False),
        ("(x/(1 - c))^2.5", ["x >= 0"], False),
    ],
)
def test_a_power_is_extended_only_where_its_base_cannot_be_negative(
    power, constraints, is_extended
):
    assert is_smooth_at_the_origin(equation(constraints, minimize=power)) == is_extended
    assert (
        is_smooth_at_the_origin(equation([*constraints, f"{power} <= 1"], F=["x", "y"]))
        == is_extended
    )


@pytest.mark.parametrize(("exponent", "is_extended"), [("1.01", True), ("0.99", False)])
def test_F_needs_one_derivative(exponent, is_extended):
    assert is_smooth_at_the_origin(equation(QUADRANT, F=[f"x^{exponent}", "y"])) == is_extended


@pytest.mark.parametrize("x", [-0.25, 0, 0.25])
def test_the_extension_has_the_same_derivatives_in_every_arithmetic(x):
    system, t = standard_form(equation(QUADRANT, minimize="x^2.5")), max(x, 0)
    expected = [t**2.5, 2.5 * t**1.5, 3.75 * t**0.5]
    exact = Evaluation(system, [fmpq(int(4 * x), 4), fmpq(1)])
    wide = Evaluation(system, [arb(0, 0.26), arb(1)], 2, ball)
    floats = FloatSystem(system).at(np.array([x, 1.0]))
    found = [exact.objective, exact.F.get(0, 0), exact.A({})[0].get(0, 0)]
    assert [*map(to_float, found)] == expected
    assert [floats.objective, floats.F[0], floats.A(np.zeros(2))[0, 0]] == expected
    assert all(map(arb.contains, [wide.objective, wide.F[0], wide.A({})[0][0]], expected))


ROADS = {"minimize": "x + 0.15*(x/c)^4.5 + (y - c)^2"}
FIRMS = {"F": ["3 + x^1.2 + 2*x + y - c", "2*y + x - 2*c"]}


@pytest.mark.parametrize("parts", [ROADS, FIRMS])
def test_every_question_is_answered_on_the_edge(parts):
    problem = equation(QUADRANT, **parts)
    for point in ([0, 2], [-1e-9, 2.000001], None):
        result = verify.audit(problem, point, time_limit=None)
        assert (result.status, result.x_exact) == ("holds", {"x": "0", "y": "2"})
    assert list(verify.solve(problem, start=[1, 1]).x.values()) == pytest.approx([0, 2], abs=1e-9)
    assert verify.solve(problem, start=[0, 2.1], method=3).x == {"x": 0, "y": pytest.approx(2)}
    assert verify.sensitivity(problem, "c", [0, 2], time_limit=None).right == {"x": 0, "y": 1}
    for point in ([0, 2], ["-1/10", 2]):
        assert [face.determinant for face in verify.jacobians(problem, point)] == [2]


def test_a_bound_that_can_move_out_of_the_domain_has_no_sensitivity():
    problem = equation(["x >= low"], minimize="x + x^2.5 + y^2")
    assert verify.audit(problem, [0, 0], time_limit=None).status == "holds"
    assert verify.sensitivity(problem, "low", [0, 0], time_limit=None).right is None


def test_the_kink_of_a_norm_is_no_bound():
    problem = verify.CompositeEquation(["x", "y"], F=["x^1.5", "y"], q="norm(x, y)")
    with pytest.raises(verify.InputError, match="raised to the power"):
        verify.audit(problem, [0, 0], radius=0, time_limit=None)


def test_a_power_beside_a_term_is_extended_too():
    problem = verify.CompositeEquation(
        ["x", "y"], F=["1 + x^1.5", "y - 3"], q="abs(y)", constraints=["x >= 0"]
    )
    assert verify.audit(problem, [0, 2], time_limit=None).status == "holds"
    assert list(verify.solve(problem, start=[1, 1]).x.values()) == pytest.approx([0, 2], abs=1e-9)
    assert len(list(verify.jacobians(problem, [0, 2]))) == 1


@pytest.mark.parametrize("x", [0, 1e-9, -1e-9])
@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("x + norm(x^2.5, y)", []),
        ("x + abs(x^2.5 - y)", []),
        ("x + y^2", ["x^2.5 + abs(y) <= 1"]),
        ("x + y", ["psd([[1, x], [x, y - x^2.5]])"]),
    ],
)
def test_a_power_at_its_bound_may_be_in_a_term_or_a_cone(objective, constraints, x):
    problem = verify.nlp(objective, ["x", "y"], ["x >= 0", *constraints])
    check = verify.audit(problem, [x, 0], time_limit=None).checks["lipschitz_stability"]
    assert (check.status, check.evidence) == ("holds", "exact")
