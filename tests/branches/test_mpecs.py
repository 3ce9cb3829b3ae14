import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import verify
from verify.formats.toml_file import dumps, loads

PAIR = {"pair": "complements(x >= 0, y >= 0)"}


def audit(problem, point=None, **options):
    return verify.audit(problem, point, time_limit=None, **options)


def mpec(objective, constraints=PAIR, variables="xy", **keywords):
    return verify.nlp(objective, list(variables), constraints, **keywords)


@pytest.mark.parametrize("point", [[0, 0], [4e-5, 3e-5]])
@pytest.mark.parametrize(
    ("objective", "stationarity", "solution"),
    [
        ("x + 2*y", "S", "holds"),
        ("x^2 + y^2 - 4*x*y", "S", "holds"),
        ("(x - 1)^2 + y^2", "M", "fails"),
        ("(x - 1)^2 + (y - 1)^2", "C", "fails"),
        ("(x - 1)^2 + (y + 1)^2", "W", "fails"),
    ],
)
def test_the_class_of_a_corner(objective, stationarity, solution, point):
    result = audit(mpec(objective), point)
    check = result.checks["solution"]
    assert (result.form, result.stationarity, result.biactive) == ("mpec", stationarity, ["pair"])
    assert (check.status, check.evidence) == (solution, "exact")
    if solution == "fails":
        assert list(check.witness["branch"]) == ["pair"]
    else:
        assert (result.optimum, result.unique) == ("strict", True)
        assert result.checks["strict_complementarity"].status == "fails"


def test_a_minimiser_that_is_not_strongly_stationary():
    constraints = PAIR | {"first": "z <= 4*x", "second": "z <= 4*y"}
    result = audit(mpec("x + y - z", constraints, "xyz"), [0, 0, 0])
    assert (result.stationarity, result.optimum) == ("M", "strict")
    assert result.checks["nondegeneracy"].status == "fails"


def test_a_solution_just_off_the_corner_is_found_on_the_other_branch():
    result = audit(mpec("(x - 1/10000)^2 + (y + 1)^2"), [1e-5, 2e-5])
    assert (result.status, result.x_exact, result.biactive) == (
        "holds",
        {"x": "1/10000", "y": "0"},
        [],
    )


def test_a_point_with_both_sides_positive_violates_the_pair():
    assert audit(mpec("x + y"), [1, 2]).checks["solution"].witness["constraint"] == "pair"


def test_a_ray_of_the_relaxation_is_not_called_unboundedness():
    result = audit(mpec("x + y - 3*z", PAIR | {"a": "z <= x", "b": "z <= y"}, "xyz"), [0, 0, 0])
    assert result.checks["solution"].status == "holds"
    far = audit(mpec("x + y - 3*z", PAIR | {"a": "z <= x", "b": "z <= y"}, "xyz"), [5, 0, 0])
    assert far.checks["solution"].witness["kind"] == "descent"


def test_huge_multipliers_beside_a_cusp_do_not_make_a_solution():
    constraints = {
        "p1": "complements(-(x+2) - y + 2*(x+2)*y - (x+2)^2 >= 0, x + 2*y + 3 >= 0)",
        "p2": "complements(-(x+2) - (x+2)^2 >= 0, x + 2 + y >= 0)",
        "p3": "complements(-(x+2) - y + 3*(x+2)^2 >= 0, -x - y - 1 >= 0)",
        "g": "-2*(x+2) - 2*y >= 0",
    }
    result = audit(mpec("-3*(x+2) - 4*y - 2*(x+2)*y", constraints), [-2, 0])
    assert result.checks["solution"].status == "fails"


def test_solve_leaves_a_spurious_corner():
    solved = verify.solve(mpec("(x - 1)^2 + y^2"), [0, 0])
    assert solved.converged
    assert solved.x == pytest.approx({"x": 1, "y": 0})


def test_derivatives_are_withheld_where_the_solution_can_split():
    problem = mpec("(x - p)^2 + (y - p)^2", parameters={"p": 0})
    assert verify.sensitivity(problem, "p", [0, 0], time_limit=None).status == "undecided"
    held = mpec("(x - p)^2 + (y + 1)^2", parameters={"p": 0})
    found = verify.sensitivity(held, "p", [0, 0], time_limit=None)
    assert (found.left["x"], found.right["x"]) == (0, 1)


def test_a_file_keeps_its_pairs():
    problem = loads(dumps(mpec("x + 2*y", {"pair": "complements(x <= 1, 2*y >= x)"})))
    assert [[end.is_upper for end in pair.ends] for pair in problem.pairs] == [[True, False]]


def test_a_solution_and_a_spurious_point_are_certified():
    problem = mpec("(x - 1)^2 + (y + 1)^2")
    assert verify.check(verify.certify(problem, audit(problem, [1, 0]))).status == "accepted"
    assert verify.check(verify.certify(problem, audit(problem, [0, 0]))).status == "accepted"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("complements(x >= 0)", "expected ','"),
        ("complements(x == 0, y >= 0)", "one inequality"),
        ("complements(0 <= x <= 1, y >= 0)", "one inequality"),
        ("complements(x >= 0, y >= 0) + 1", "nothing may follow"),
    ],
)
def test_a_malformed_pair_is_refused(text, message):
    with pytest.raises(verify.InputError, match=message):
        mpec("x", {"pair": text})


@pytest.mark.parametrize(("target", "x", "y"), [(-1, -1, 0), (0.5, 0.4, 0.4), (3, 3, 1)])
def test_a_condition_with_two_bounds_from_pyomo(target, x, y):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=x + 1e-7), pyo.Var(initialize=y)
    m.cost = pyo.Objective(expr=(m.x - target) ** 2 + (m.y - 0.3) ** 2)
    m.clip = Complementarity(expr=complements(pyo.inequality(0, m.y, 1), m.y - m.x))
    result = audit(m)
    assert (result.status, result.x) == ("holds", {"x": x, "y": y})


@pytest.mark.parametrize(
    ("rows", "pairs"),
    [
        ({"c": "x*y <= 0"}, 1),
        ({"c": "-3*x*y == 0"}, 1),
        ({"c": "x*y + z*(x + y - 1) <= 0", "d": "x + y >= 1"}, 2),
        ({"c": "y*(exp(x) - 2) == 0", "d": "exp(x) >= 2"}, 1),
    ],
)
def test_products_are_pairs_only_on_request(rows, pairs):
    problem = mpec("(x - 2)^2 + y + z", rows, "xyz", lower=0)
    plain, read = audit(problem, [2, 0, 0]), audit(problem, [2, 0, 0], mpec=True)
    assert (plain.form, plain.checks["nondegeneracy"].status) == ("polyhedral", "fails")
    assert "mpec=True" in str(plain)
    assert "Remove" not in str(plain)
    assert (read.form, read.status) == ("mpec", "holds")
    assert f"read as {pairs} complementarity" in read.notes[0]


@pytest.mark.parametrize("row", ["x*y <= 5", "x*y >= 0", "x*(y - 1) <= 0", "x*y - x*z == 0"])
def test_other_products_are_no_pairs(row):
    result = audit(mpec("x + y + z", [row], "xyz", lower=0), [0, 0, 0], mpec=True)
    assert (result.form, result.warnings) == ("polyhedral", [])


def test_a_relaxed_product_gets_a_warning():
    result = audit(mpec("(x - 1)^2 + (y + 1)^2", ["x*y <= 1e-6"], lower=0), [1, 0])
    assert "about that relaxation" in result.warnings[0]


def test_solve_does_not_settle_where_the_other_branch_is_unbounded():
    assert not verify.solve(mpec("x^2 - y"), [0, 0], max_iterations=40).converged


def test_solve_keeps_a_norm_at_its_value_beside_a_pair():
    problem = mpec("(norm(u - 1, v) - 2)^2 + (u - 2)^2 + v^2 + x + y", variables="xyuv")
    assert verify.solve(problem, [0, 0, 2, 0.1]).x["u"] == pytest.approx(2.5)


def test_bounds_that_meet_through_a_parameter_give_no_false_freedom():
    m = pyo.ConcreteModel()
    m.x, m.y, m.cap = (
        pyo.Var(initialize=0),
        pyo.Var(initialize=-1),
        pyo.Param(default=0, mutable=True),
    )
    m.cost = pyo.Objective(expr=m.x + (m.y + 1) ** 2)
    m.clip = Complementarity(expr=complements(pyo.inequality(0, m.x, m.cap), m.y))
    assert audit(m).unique is not False


def test_stated_pairs_and_products_share_a_certificate():
    problem = mpec(
        "(x - 1)^2 + y + (u - 1)^2 + v", PAIR | {"c": "u*v <= 0"}, "xyuv", lower={"u": 0, "v": 0}
    )
    result = audit(problem, [1, 0, 1, 0], mpec=True)
    assert verify.check(verify.certify(problem, result)).status == "accepted"
