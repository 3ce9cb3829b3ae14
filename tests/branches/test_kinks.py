"""Kinks that are not terms of q. The claims harness compares drawn ones with brute force."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
import sympy

import verify

X, Y = sympy.symbols("x y")


def audit(problem, point=None):
    return verify.audit(problem, point, time_limit=None)


def verdict(result, key):
    return result.checks[key].status, result.checks[key].evidence


@pytest.mark.parametrize("point", [[0, 1], [1e-9, 1], [-1e-9, 1], None])
def test_a_regular_absolute_value_equation_is_stable_from_every_side(point):
    F = ["3*x + y - abs(x) - 1", "x + 3*y - abs(y) - 2"]
    result = audit(verify.PolyhedralEquation(["x", "y"], F), point)
    assert verdict(result, "lipschitz_stability") == ("holds", "exact")
    assert (result.x, result.faces, result.weakly_active) == ({"x": 0, "y": 1}, 2, ["abs(x)"])


@pytest.mark.parametrize(
    ("F", "newton", "stable"),
    [
        ("abs(x)", "holds", "fails"),
        ("x + abs(x)", "fails", "fails"),
        ("x + abs(x) - abs(2*x)/2", "holds", "holds"),
        ("abs(abs(x) - x) + 3*x", "holds", "holds"),
        ("max(abs(x), 5) - 5 + x", "holds", "holds"),
        ("x + abs(x) - abs(sin(x))", "holds", "undecided"),
        (sympy.Piecewise((2 * X, X > 0), (X, True)), "holds", "holds"),
        (sympy.Piecewise((sympy.exp(X) - 1, X > 0), (-X, True)), "holds", "fails"),
    ],
)
def test_only_pieces_that_x_reaches_count(F, newton, stable):
    checks = audit(verify.PolyhedralEquation(["x"], [F]), [1e-10]).checks
    assert (checks["scd_regularity"].status, checks["lipschitz_stability"].status) == (
        newton,
        stable,
    )


def test_a_kink_at_an_irrational_point_is_seen():
    result = audit(verify.PolyhedralEquation(["x"], ["abs(x^2 - 2)"]), [2**0.5])
    assert verdict(result, "lipschitz_stability") == ("fails", "exact")


@pytest.mark.parametrize("point", [[0, 0], [1e-9, -1e-9]])
@pytest.mark.parametrize(
    ("F", "name"),
    [
        (["2*x + norm(x, y)/2", "y"], "norm"),
        ([sympy.Piecewise((X + 1, X > 0), (X, True)), Y], "if"),
    ],
)
def test_a_kink_beyond_us_is_named_and_never_judged_from_one_side(F, name, point):
    check = audit(verify.PolyhedralEquation(["x", "y"], F), point).checks["solution"]
    assert check.status == "undecided"
    assert f"kink of '{name}" in check.reason


@pytest.mark.parametrize("point", [[0, 0], [1e-8, -1e-8]])
@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("exp(abs(x)) + y^2", []),
        ("(abs(x) + abs(y) + abs(x + y) + 1)^2", []),
        ("exp(norm(x, y))", []),
        ("norm(x, y)^2", []),
        ("y + x^2", ["y == abs(x)"]),
        ("x + y", ["min(x, y) == 0"]),
    ],
)
def test_a_kink_that_holds_the_optimum_is_regular(objective, constraints, point):
    result = audit(verify.nlp(objective, ["x", "y"], constraints), point)
    assert (result.status, result.optimum, result.x) == ("holds", "strict", {"x": 0, "y": 0})
    assert len(result.multipliers) == len(constraints)


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [("x^2 + y^2 - abs(x)", []), ("min(x, y) + x^2 + y^2", []), ("y", ["y >= -abs(x)"])],
)
def test_a_concave_kink_is_no_solution(objective, constraints):
    result = audit(verify.nlp(objective, ["x", "y"], constraints), [0, 0])
    assert verdict(result, "solution") == ("fails", "exact")


def test_a_kink_without_weight_leaves_only_stability_open():
    result = audit(verify.nlp("abs(x)^3 + x^2 + y^2", ["x", "y"]), [0, 0])
    assert (result.optimum, result.unique) == ("strict", True)
    assert "abs(x)" in result.checks["lipschitz_stability"].reason
    assert result.checks["lipschitz_stability"].status == "undecided"


def test_the_square_of_a_one_norm_at_clarabels_point():
    x = cp.Variable(3, name="x")
    cost = cp.sum_squares(x - np.array([1.5, 2.25, 0.75])) + cp.norm1(x - 1) ** 2
    (problem := cp.Problem(cp.Minimize(cost))).solve(solver="CLARABEL")
    result = audit(problem)
    assert (result.status, [*result.x_exact.values()]) == ("holds", ["1", "13/8", "1"])


def test_a_sensitivity_is_one_sided_where_the_solution_leaves_a_kink():
    problem = verify.nlp("exp(abs(x)) - p*x", ["x"], parameters={"p": 1})
    found = verify.sensitivity(problem, "p", [0], time_limit=None)
    assert (found.left, found.right, found.evidence) == ({"x": 0}, {"x": 1}, "exact")


def test_algorithm_1_steps_from_a_kink():
    lcp = verify.PolyhedralEquation(["x", "y"], ["min(x, 2*x + y - 1)", "min(y, x + 2*y + 1)"])
    solved = verify.solve(lcp, [0, 1], method=1)
    assert (solved.converged, solved.x) == (True, {"x": 0.5, "y": 0})


def test_a_kink_is_certified():
    problem = verify.PolyhedralEquation(["x"], ["2*x + abs(x)"], point=[0])
    assert verify.check(verify.certify(problem, audit(problem))).status == "accepted"


def pyomo_model(cost, x, y=0):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=x), pyo.Var(initialize=y)
    m.cost = pyo.Objective(expr=cost(m.x) + (m.y - y) ** 2)
    return m


def test_a_tie_with_its_own_value_is_not_filled_in():
    result = audit(pyomo_model(lambda x: x**2 + pyo.Expr_if(x == 0, 1, 0), 0))
    assert result.checks["solution"].status == "undecided"


def test_an_if_that_guards_a_domain_is_not_lifted_out_of_it():
    model = pyomo_model(lambda x: (x + 2) ** 2 + pyo.Expr_if(x >= 0, x * pyo.log(x), 0), -2, 1000)
    assert audit(model).status == "holds"


@pytest.mark.parametrize(
    ("objective", "rows", "point"),
    [
        ("y - abs(x) + x^2 + y^2 + z^2", ["norm(x, y) <= z"], [0, 0, 0]),
        ("x + abs(y)*y + z^2", ["abs(y) <= 0"], [0, 1e-9, 0]),
        (
            "-x + 2*z + x^2 + y^2 + z^2",
            ["max(-z, 2*z, -1) <= x - y", "-z + huber(y - (z + y)^2 + 1, 1) - 1/2 == 0"],
            [0, 0, 1e-9],
        ),
    ],
)
def test_a_point_that_is_no_solution_where_two_kinds_of_kink_meet(objective, rows, point):
    result = verify.audit(verify.nlp(objective, list("xyz"), rows), point, time_limit=None)
    assert result.checks["solution"].status in ("fails", "undecided")


def test_a_kink_that_cannot_be_followed_leaves_a_derivative_undecided():
    rows = ["sum_largest(2*x, x, 0, 2) >= 0", "sum_largest(y, x + p, 0, 2) <= 0"]
    F = ["-y", "x + 2*y", "-x + y + 2*z"]
    problem = verify.PolyhedralEquation(list("xyz"), F, constraints=rows, parameters={"p": 0})
    assert verify.sensitivity(problem, "p", [0, 0, 0]).status == "undecided"
