"""What a reader or a reduction leaves out must not come back as a false proof."""

import casadi
import cvxpy as cp
import pyomo.environ as pyo
import pytest
from pyomo import mpec

import verify


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("bounds", "x", "y", "status"),
    [
        ((0, 1), 1, -1, "fails"),
        ((0, 1), 1, 0, "holds"),
        ((2, 3), 2, -1, "fails"),
        ((0, 0), 0, -1, "fails"),
    ],
)
def test_own_bounds_do_not_loosen_the_pair_of_an_mpec(bounds, x, y, status, order):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=bounds, initialize=x), pyo.Var(initialize=y)
    m.cost = pyo.Objective(expr=(m.x - 2) ** 2 + (m.y + 1) ** 2)
    m.c = mpec.Complementarity(expr=mpec.complements(*[m.x >= 0, m.y >= 0][::order]))
    assert verify.audit(m, time_limit=None).checks["solution"].status == status


def test_an_implied_domain_shares_the_price_of_the_bound_that_repeats_it():
    x = cp.Variable(name="x", value=0.0)
    model = cp.Problem(cp.Minimize(x**3 + x), [x >= 0])
    result = verify.prices(model, time_limit=None)
    assert result.prices["constraints[0]"] == {"lower": 0, "upper": 1}
    assert verify.check(verify.certify(model, result)).status == "accepted"
    assert verify.audit(model, time_limit=None).checks["nondegeneracy"].status == "holds"


def test_an_implied_symmetry_leaves_the_stated_one_without_a_price():
    X = cp.Variable((2, 2), name="X")
    cost = cp.lambda_max(X) + cp.sum_squares(X) + X[0, 1]
    model = cp.Problem(cp.Minimize(cost), [X[0, 1] - X[1, 0] == 0])
    model.solve(solver="CLARABEL")
    assert verify.prices(model).prices["constraints[0]"] == {"lower": None, "upper": None}


@pytest.mark.parametrize(
    ("constraint", "status"),
    [
        (lambda n, p: cp.bmat([[n, p], [p, n]]) >> 0, "undecided"),
        (lambda n, p: n >= p, "undecided"),
        (lambda n, p: p >= 1, "undecided"),
        (lambda n, p: p >= 0, "holds"),
        (lambda n, p: n + 1 >= p, "holds"),
        (lambda n, p: n + 1 >= cp.sqrt(p - 1), "fails"),
    ],
)
def test_a_parameter_in_a_constraint_without_a_free_variable(constraint, status):
    n, x = cp.Variable(integer=True, name="n"), cp.Variable(name="x")
    p = cp.Parameter(name="p", value=1.0)
    n.value = x.value = 1.0
    model = cp.Problem(cp.Minimize((x - p) ** 2 + n), [constraint(n, p)])
    assert verify.sensitivity(model, p, time_limit=None).status == status


def with_a_parameter(value):
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(initialize=value, mutable=True), pyo.Var(initialize=abs(value))
    return m


def test_a_fixed_variable_on_a_bound_that_moves():
    m = with_a_parameter(1)
    m.y = pyo.Var(initialize=1)
    m.y.fix()
    m.cap, m.cost = pyo.Constraint(expr=m.y <= m.p), pyo.Objective(expr=(m.x - m.p) ** 2)
    assert "'p' moves 'cap'" in verify.sensitivity(m, "p", time_limit=None).reason
    assert "not applied to 'cap'" in verify.from_pyomo(m).with_parameters({"p": 0}).notes[-1]


@pytest.mark.parametrize(("value", "left"), [(0, None), (-1, {"x": -1}), (1, {"x": 1})])
def test_a_parameter_on_the_boundary_of_a_condition(value, left):
    m = with_a_parameter(value)
    m.cost = pyo.Objective(expr=(m.x - pyo.Expr_if(m.p >= 0, m.p, -m.p)) ** 2)
    assert verify.sensitivity(m, "p", time_limit=None).left == left


@pytest.mark.parametrize(
    "target", [casadi.sign, lambda p: casadi.copysign(1, p), lambda p: casadi.atan2(p, 1 + p)]
)
def test_a_casadi_function_that_branches_on_a_parameter(target):
    opti = casadi.Opti()
    x, p = opti.variable(), opti.parameter()
    opti.minimize((x - target(p)) ** 2)
    opti.set_value(p, 0)
    assert verify.sensitivity(opti, p, time_limit=None).status == "undecided"
