import pytest

import verify


def test_the_derivative_in_a_setting_is_passed_on():
    problem = verify.nlp(
        "x", ["x"], {"loss": "huber(x, delta) <= 4"}, maximize=True, parameters={"delta": 2}
    )
    assert verify.sensitivity(problem, "delta", [3]).right_exact == {"x": "-1/2"}


def test_a_setting_is_checked_wherever_the_function_stands():
    with pytest.raises(verify.InputError, match=r"δ .* must be positive"):
        verify.PolyhedralEquation(["x"], ["huber(x, -1) + 1/2 + x/2"])
    problem = verify.PolyhedralEquation(["x"], ["huber(x, d)"], parameters={"d": 1})
    with pytest.raises(verify.InputError, match=r"δ .* must be positive"):
        problem.with_parameters({"d": 0})


def test_a_component_of_G_that_no_row_uses_must_be_defined():
    problem = verify.PolyhedralEquation(
        ["x", "y"], G=["x", "log(y)"], D={"A": [[1, 0]], "b": [1]}, minimize="x^2 + (y + 1)^2"
    )
    with pytest.raises(verify.InputError, match=r"G2.*log"):
        verify.audit(problem, [0, -1])
