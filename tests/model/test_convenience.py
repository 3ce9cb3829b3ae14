"""What users pass in place of the plain thing, and the hints that they get."""

import numpy as np
import pytest
from scipy.optimize import minimize

import verify
from verify import InputError


def test_a_result_is_a_point():
    problem = verify.nlp("x^3/3 - 2*x", ["x"], start=[1])
    found = minimize(lambda x: x[0] ** 3 / 3 - 2 * x[0], [1])
    for result in (found, verify.solve(problem)):
        audited = verify.audit(problem, result, time_limit=None)
        assert audited.x_exact == {"x": "sqrt(2)"} and audited.distance > 0
    assert verify.audit(problem, audited, radius=0, time_limit=None).status == "holds"
    with pytest.raises(InputError, match="holds no point"):
        verify.audit(problem, verify.Result(None, {}, ()))


class Frame:
    """As much of a data frame as NumPy and `lasso` look at."""

    def __init__(self, columns, rows):
        self.columns, self.rows = columns, rows

    def __array__(self, dtype=None, copy=None):
        return np.array(self.rows, dtype=object)


@pytest.mark.parametrize("number", [2, 2.0])
def test_lasso_takes_dummies_and_their_names(number):
    X = Frame(["age", "is tall"], [[number, True], [number, False]])
    framed, plain = (verify.lasso(data, [1, 3], 0.1) for data in (X, [[2, 1], [2, 0]]))
    assert framed.variables == ("age", "is tall")
    assert framed.objective.Q == plain.objective.Q
    assert verify.lasso(Frame([0, 1], X.rows), [1, 3], 0.1).variables == ("x1", "x2")


def test_lasso_says_how_to_make_alpha_a_parameter():
    with pytest.raises(InputError, match="parameters="):
        verify.sensitivity(verify.lasso([[1]], [3], 0.5), "alpha")
    problem = verify.lasso([[1]], [3], "alpha", parameters={"alpha": 0.5})
    assert verify.sensitivity(problem, "alpha", time_limit=None).right == {"x1": -1}


def composite(q):
    return lambda: verify.CompositeEquation(["x", "y"], [0, 0], q)


DEMANDS = verify.nlp("x^2", ["x"], parameters={"dem[Chicago]": 1, "dem[Topeka]": 2})
HINTS = {
    "add the intercept": lambda: verify.lasso([[1]], [1], 1, fit_intercept=True, point=[0]),
    "take one entry at a time, as 'dem[Chicago]'": lambda: DEMANDS.with_parameters({"dem": 1}),
    "the choices are 'dem[Chicago]' and": lambda: verify.sensitivity(DEMANDS, "z"),
    "as norm(x, y)": composite("sqrt(x^2 + y^2)"),
}


@pytest.mark.parametrize(("hint", "call"), HINTS.items())
def test_hints(hint, call):
    with pytest.raises(InputError) as caught:
        call()
    assert hint in str(caught.value)


def test_a_pyomo_model_keeps_its_names():
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x, model.unused = pyo.Var(), pyo.Var(["a" * 50, "b" * 50])
    model.cost = pyo.Objective(expr=model.x**2)
    assert f"'unused[{'b' * 50}]'" in verify.from_pyomo(model).notes[0]
