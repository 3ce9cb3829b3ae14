import casadi as ca
import cvxpy as cp
import pyomo.environ as pyo
import pytest

import verify

# Each is min (x − 3)² with x <= cap = 1, at its solution.


def in_cvxpy(folder):
    x, cap = cp.Variable(name="x", value=1), cp.Parameter(value=1)
    return cp.Problem(cp.Minimize((x - 3) ** 2), [x <= cap]), cap


def in_pyomo(folder):
    m = pyo.ConcreteModel()
    m.x, m.cap = pyo.Var(initialize=1), pyo.Param(initialize=1, mutable=True)
    m.cost, m.limit = pyo.Objective(expr=(m.x - 3) ** 2), pyo.Constraint(expr=m.x <= m.cap)
    return m, m.cap


def in_opti(folder):
    opti = ca.Opti()
    x = opti.variable()
    opti.minimize((x - 3) ** 2)
    opti.subject_to(x <= (cap := opti.parameter()))
    opti.set_value(cap, 1)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    opti.solve()
    return opti, cap


def in_a_file(folder):
    (path := folder / "a.toml").write_text(
        'variables = ["x"]\nminimize = "(x - 3)^2"\npoint = [1]\n'
        '[parameters]\ncap = 1\n[constraints]\nlimit = "x <= cap"'
    )
    return path, "cap"


@pytest.mark.parametrize("build", [in_cvxpy, in_pyomo, in_opti, in_a_file])
def test_every_question_takes_a_model_as_it_is(tmp_path, build):
    model, cap = build(tmp_path)
    result = verify.audit(model)
    assert (result.status, result.x, result.objective) == ("holds", {"x": 1}, 4)
    assert verify.solve(model).x == pytest.approx({"x": 1})
    assert verify.sensitivity(model, cap).right == {"x": 1}
    assert len(list(verify.jacobians(model, [1]))) == 1
    assert verify.check(verify.certify(model, result)).status == "accepted"
    [price] = verify.prices(model).to_dict()["prices"].values()
    assert price == {"lower": -4, "upper": -4}


def test_anything_else_is_refused_with_what_is_taken():
    with pytest.raises(verify.InputError, match=r"PyPSA, not a int; export the model as an MPS"):
        verify.audit(7)
    with pytest.raises(verify.InputError, match="from_scipy"):
        verify.audit(lambda x: x**2)
    with pytest.raises(verify.InputError, match="export_as_mps"):
        verify.prices(type("Model", (), {"__module__": "docplex.mp.model"})())
    with pytest.raises(verify.InputError, match="from_casadi"):
        verify.solve({"x": ca.SX.sym("x"), "f": 0})
