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
    "target",
    [
        casadi.sign,
        lambda p: casadi.copysign(1, p),
        lambda p: casadi.atan2(p, 1 + p),
        lambda p: casadi.logic_and(p, 1 + p),
        lambda p: casadi.sign(casadi.if_else(p > -1, p, 0)),
    ],
)
def test_a_casadi_function_that_branches_on_a_parameter(target):
    opti = casadi.Opti()
    x, p = opti.variable(), opti.parameter()
    opti.minimize((x - target(p)) ** 2)
    opti.set_value(p, 0)
    assert verify.sensitivity(opti, p, time_limit=None).status == "undecided"


@pytest.mark.parametrize("is_own", [True, False])
def test_a_parameter_decides_between_a_variables_bound_and_its_pairs(is_own):
    m = with_a_parameter(0)
    m.x.setlb(m.p if is_own else 0)
    m.y = pyo.Var(initialize=0)
    m.cost = pyo.Objective(expr=(m.x + 1) ** 2 + (m.y + 1) ** 2)
    m.c = mpec.Complementarity(expr=mpec.complements(m.x >= (0 if is_own else m.p), m.y >= 0))
    assert "'p' moves a bound of 'x'" in verify.sensitivity(m, "p", time_limit=None).reason


def test_a_variable_that_is_fixed_beyond_its_bounds_is_refused():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=5), pyo.Var(bounds=(0, 1))
    m.y.fix(5, skip_validation=True)
    m.cost = pyo.Objective(expr=(m.x - m.y) ** 2)
    with pytest.raises(verify.InputError, match="'y' is fixed at 5, beyond its upper bound 1"):
        verify.audit(m)


def test_a_fixed_member_of_an_sos_constraint_cannot_move():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(-5, 5), initialize={1: 0, 2: 1})
    m.x[1].fix(0)
    m.cost = pyo.Objective(expr=(m.x[2] - 1 - m.x[1]) ** 2)
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    assert "'x[1]' moves 'one'" in verify.sensitivity(m, "x[1]", time_limit=None).reason


def test_implied_domains_are_priced_whatever_their_names_and_weights():
    x, y = cp.Variable(name="x", value=0.0), cp.Variable(name="x", value=0.0)
    model = cp.Problem(cp.Minimize(x**3 + x + y**3 + 2 * y), [x >= 0, y >= 0])
    result = verify.prices(model, time_limit=None)
    assert result.prices["constraints[1]"] == {"lower": 0, "upper": 2}
    assert verify.check(verify.certify(model, result)).status == "accepted"
    v = cp.Variable(2, name="v", value=[1.0, 0.0])
    model = cp.Problem(cp.Maximize([2.0, 0.0] @ cp.sqrt(v) - cp.sum(v)), [v >= 0])
    assert verify.prices(model).prices["constraints[0][1]"] == {"lower": -1, "upper": 0}


def test_a_price_that_stands_for_two_entries_says_so():
    X = cp.Variable((2, 2), name="X", symmetric=True, value=[[1.0, 1.0], [1.0, 1.0]])
    result = verify.prices(cp.Problem(cp.Minimize(cp.sum(X)), [X >= 1]), time_limit=None)
    assert "moving both bounds together" in result.notes[-1]


@pytest.fixture
def gurobi():
    model = pytest.importorskip("gurobipy").Model()
    model.Params.OutputFlag = 0
    return model


def test_gurobis_nonlinear_constraints_are_refused(gurobi):
    gp = pytest.importorskip("gurobipy", "14")
    x = gurobi.addVar(ub=10)
    gurobi.setObjective(gp.nlfunc.exp(x) - 3 * x)
    with pytest.raises(verify.InputError, match="neither linear nor quadratic"):
        verify.audit(gurobi)
    gurobi.addConstr(gp.nlfunc.exp(x) <= 2)
    with pytest.raises(verify.InputError, match="nonlinear constraints"):
        verify.audit(gurobi)


def test_the_switch_of_a_gurobi_indicator_is_binary(gurobi):
    z, x = gurobi.addVar(ub=1, name="z"), gurobi.addVar(lb=4, ub=10, name="x")
    gurobi.addGenConstrIndicator(z, True, x <= 8)
    gurobi.addConstr(x <= 10 * z)
    gurobi.setObjective(100 * z + x)
    gurobi.optimize()
    result = verify.audit(gurobi)
    assert (result.checks["solution"].status, result.fixed) == ("holds", {"z": 1})


@pytest.fixture
def scip():
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    return model


def test_a_scip_indicator_is_priced_as_scip_keeps_it_and_its_slack_must_be_idle(scip):
    x, z = scip.addVar("x", ub=10), scip.addVar("z", vtype="B", lb=1)
    slack = scip.getSlackVarIndicator(scip.addConsIndicator(x >= 4, z, name="least"))
    scip.setObjective(x)
    result = verify.prices(scip, {"x": 4, "z": 1})
    assert result.prices["least"]["lower"] == -1 and "loosening" in result.notes[-1]
    scip.addCons(slack <= 1)
    with pytest.raises(verify.InputError, match="SCIP's own variable"):
        verify.audit(scip)
    scip.setObjective(x + slack)
    with pytest.raises(verify.InputError, match="has a cost or a bound"):
        verify.audit(scip)


@pytest.mark.parametrize("row", ["3+(<x>)^2 <= 7", "1 <= -1e-05+2*(<x>)^2 <= 7"])
def test_a_constant_that_pyscipopt_hides_is_refused(scip, tmp_path, row):
    (file := tmp_path / "model.cip").write_text(
        "STATISTICS\n  Problem name     : c\nOBJECTIVE\n  Sense            : minimize\nVARIABLES\n"
        "  [continuous] <x>: obj=-1, original bounds=[0,10]\n"
        f"CONSTRAINTS\n  [nonlinear] <q>: {row};\nEND\n"
    )
    scip.readProblem(str(file))
    with pytest.raises(verify.InputError, match="'q' has a constant"):
        verify.audit(scip)
