from pathlib import Path

import numpy as np
import pytest
from scipy import sparse as sp

import verify
from tests.cases import path

EXAMPLES = Path(__file__).parents[2] / "examples"


def audit(point, variables="x", **parts):
    options = {key: parts.pop(key) for key in ("radius", "proved") if key in parts}
    problem = verify.PolyhedralEquation(variables.split(), **parts)
    return verify.audit(problem, point, time_limit=None, **options)


def verdict(result, key):
    return result.checks[key].status, result.checks[key].evidence


def test_an_interior_point_solver_hides_three_weakly_active_rows():
    result = verify.audit(path("three_planes_at_a_corner"), [0.999952, 0.999952])
    assert result.x_exact == {"x": "1", "y": "1"}
    assert result.weakly_active == ["total", "cap_x", "cap_y"]
    assert result.distance == pytest.approx(4.8e-5)


def test_a_square_root_is_recognised():
    result = verify.audit(path("kojima_shindo"), [1.2247449, 0, 0, 0.5])
    assert result.x_exact == {"x1": "sqrt(6)/2", "x2": "0", "x3": "0", "x4": "1/2"}


def test_a_root_without_radicals_reads_back():
    exact = audit([1.3247], F=["x^3 - x - 1"]).x_exact
    assert exact == {"x": "CRootOf(x**3 - x - 1, 0)"}
    assert audit(exact, F=["x^3 - x - 1"]).distance == 0


def test_a_singular_solution_is_proved_singular():
    result = audit(
        [1.0002, 1.0002, 0.9998],
        "x y z",
        minimize="(x - y)^2 + (y - z)^4",
        constraints=["(1 + y^2)*x + z^4 == 3"],
    )
    assert result.x_exact == {"x": "1", "y": "1", "z": "1"}
    assert verdict(result, "face_regularity") == ("fails", "exact")


def test_a_singular_irrational_solution_is_proved_singular():
    result = audit([1.4143], F=["(x^2 - 2)^3"])
    assert result.x_exact == {"x": "sqrt(2)"}
    assert verdict(result, "face_regularity") == ("fails", "exact")


@pytest.mark.parametrize("start", [0, 1e-9, -1e-9, 1e-4])
@pytest.mark.parametrize("gap", ["1e-20", "1e-60", "1e-75", "1e-300"])
def test_a_problem_without_a_solution_is_never_proved_to_have_one(gap, start):
    result = audit([start], F=[f"-x - {gap}*exp(x)"], constraints=["x >= 0"])
    assert result.checks["solution"].status != "holds"


def test_a_double_root_that_is_just_missed_is_no_solution():
    assert audit([1e-9], F=["x^2 + 1e-40"]).checks["solution"].status == "undecided"


def test_the_cournot_market_is_solved_first_and_enclosed():
    result = verify.audit(EXAMPLES / "cournot.toml")
    assert verdict(result, "strong_regularity") == ("holds", "interval")
    assert "solved first" in result.notes[0]
    assert result.x_exact is None
    assert result.distance is None


def test_a_row_that_may_be_weakly_active_leaves_open_only_what_depends_on_it():
    result = audit(
        [0.7390851, 1e-9], "x y", F=["x - cos(x)", "y + cos(cos(x)) - x"], constraints=["y >= 0"]
    )
    assert (
        verdict(result, "solution") == verdict(result, "strong_regularity") == ("holds", "interval")
    )
    assert verdict(result, "strict_complementarity") == ("fails", "numerical")
    assert result.faces is None


def test_existence_is_not_proved_when_the_patterns_have_opposite_signs():
    result = audit(
        [0.7390851, 0], "x y", F=["x - cos(x)", "-y + cos(cos(x)) - x"], constraints=["y >= 0"]
    )
    assert result.checks["solution"].status == "undecided"
    assert "existence depends" in result.checks["solution"].reason


def test_a_singular_transcendental_solution_is_numerical_and_not_proved():
    result = audit([0.7390851], F=["(x - cos(x))^2"])
    assert verdict(result, "solution") == ("holds", "numerical")
    assert verdict(result, "face_regularity") == ("fails", "numerical")
    assert audit([0.7390851], F=["(x - cos(x))^2"], proved=True).status == "undecided"


def test_a_structural_zero_is_proved_beside_a_transcendental_coordinate():
    result = audit(
        [0.7390851, 1e-6], "x y", F=["x - cos(x) + y", "-y*exp(x)"], constraints=["y >= 0"]
    )
    assert verdict(result, "strict_complementarity") == ("fails", "interval")
    assert verdict(result, "lipschitz_stability") == ("fails", "interval")
    assert verdict(result, "face_regularity") == ("holds", "interval")


def test_dependent_affine_rows_beside_a_transcendental_solution():
    result = audit(
        [0.2751, 0.7249],
        "x y",
        minimize="exp(x) + y^2",
        constraints={"below": "x + y <= 1", "above": "2*x + 2*y >= 2"},
        radius=0.1,
    )
    assert verdict(result, "robinson_cq") == ("fails", "interval")
    assert verdict(result, "lipschitz_stability") == ("holds", "interval")


def test_a_point_near_a_ray_of_solutions_gets_an_exact_one():
    result = verify.audit(path("mathiesen"), [3.00001, 6.00002, 0.99999, 5.00003])
    assert verdict(result, "isolated_calmness") == ("fails", "exact")


def test_a_point_near_a_circle_of_solutions_gets_an_exact_one():
    result = audit([0.540302, 0.841471], "x y", minimize="(x^2 + y^2 - 1)^2")
    assert verdict(result, "face_regularity") == ("fails", "exact")


def test_a_slightly_infeasible_point_is_traced_to_the_cusp():
    result = verify.audit(path("hs013"), [1.0027144, -1e-8])
    assert result.x_exact == {"x": "1", "y": "0"}
    for key in ("solution", "nondegeneracy", "robinson_cq"):
        assert verdict(result, key) == ("fails", "exact")


@pytest.mark.parametrize("F", ["x - 1", "exp(x) - exp(1)"])
def test_the_radius_is_respected(F):
    assert audit([1.1], F=[F]).checks["solution"].status == "fails"
    assert audit([1.1], F=[F], radius=0.05).x_exact == {"x": "1"}


@pytest.mark.parametrize("F", ["sqrt(x)", "x/x - 1", "sqrt(x)^2", "0*log(x)"])
def test_a_map_without_a_derivative_is_reported(F):
    with pytest.raises(verify.InputError, match="not differentiable"):
        audit([0], F=[F], constraints=["x >= 0"])


@pytest.mark.parametrize(
    ("parts", "word"),
    [
        ({"F": ["x + 3*y", "0.333333*x + y"]}, "singular"),
        ({"F": ["x + 1e-7", "y"], "constraints": ["x >= 0"]}, "multiplier"),
        ({"F": ["x", "y"], "constraints": ["x >= -1e-7"]}, "slack"),
        ({"F": ["x", "y"], "constraints": ["x + 3*y == 0", "0.333333*x + y == 0"]}, "dependent"),
    ],
)
def test_fragile_verdicts_are_flagged(parts, word):
    (warning,) = audit([0, 0], "x y", **parts).warnings
    assert word in warning


def test_a_sturdy_verdict_is_not_flagged():
    assert verify.audit(path("kojima_shindo")).warnings == []


def chain(n):

    P = sp.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return P, np.random.default_rng(0).standard_normal(n)


def test_a_large_sparse_model_is_proved():
    P, q = chain(9000)
    result = verify.audit(verify.qp(P, q, lb=np.zeros(9000)), time_limit=None)
    assert {check.status for check in result.checks.values()} == {"holds"}
    assert "numerical" not in {check.evidence for check in result.checks.values()}
    assert result.modulus["lower"] < 0.5 < result.modulus["upper"]


def test_a_large_saddle_point_is_regular_but_no_minimum():
    n = 400
    terms = " + ".join(f"{1 if i else -1}*cosh(x{i} - 1/3)" for i in range(n))
    result = audit([0.333333] * n, " ".join(f"x{i}" for i in range(n)), minimize=terms)
    assert result.checks["strong_regularity"].status == "holds"
    assert result.checks["sosc"].status == "fails"
    assert result.optimum == "no"


def test_a_dense_convex_problem_too_costly_to_solve_exactly_is_enclosed():
    n, rng = 400, np.random.default_rng(0)
    B = rng.standard_normal((n, n))
    P, x = B @ B.T + np.eye(n), np.append(np.zeros(20), 1 + rng.random(n - 20))
    push = np.append(np.ones(10), np.zeros(n - 10))
    result = verify.audit(verify.qp(P, push - P @ x, lb=np.zeros(n)), x, time_limit=None)
    assert verdict(result, "strong_regularity") == ("holds", "interval")
    # Rounding in the data has left each of the next ten bounds slack or pressed, however slightly.
    assert 10 <= len(result.active) <= 20
    assert verdict(result, "strict_complementarity") == ("holds", "interval")


def test_a_constant_row_does_not_upset_the_search():
    problem = verify.CompositeEquation(
        ["x", "y"], minimize="x^2 + 2*x*y + 9*y + 5*norm(x, y)", constraints=["0*x <= 1"]
    )
    assert verify.audit(problem, [0, 0], radius=0.5).checks["solution"].status == "fails"


def padded(objective, point, constraints=(), n=320):
    """A model in x0, x1 and x2, made large by variables that do not matter."""
    rest = " + ".join(f"(x{i} - 1/3)^2" for i in range(3, n))
    names = " ".join(f"x{i}" for i in range(n))
    point = [*point, *[1 / 3] * (n - 3)]
    return audit(point, names, minimize=f"{objective} + {rest}", constraints=list(constraints))


@pytest.mark.parametrize(
    ("objective", "point", "rows", "key"),
    [
        ("(exp(x0) - 2)^4 + x1^2 + x2^2", [0.693149, 0, 0], [], "scd_regularity"),
        ("(x0 - x1)^2 + (sin(x1) - x2)^2 + (x2 - 1/2)^4", [0.5236, 0.5236, 0.500001], [], "ssosc"),
        (
            "x2^2 - x0^2 - x1^2",
            [0.15, 0.2332874545, 0],
            ["13*x0^2 + 13*x1^2 == 1"],
            "scd_regularity",
        ),
        ("cos(x1) + x1^2 + x2^2", [1e-12, 0, 0], ["x0^2 <= 0"], "nondegeneracy"),
        ("(x0 - 1e9)^2 + cosh(x1) + x2^2", [1e9, 0, 1], ["x2 <= 1", "x2 >= 1.005"], "solution"),
    ],
)
def test_size_does_not_turn_a_degenerate_model_regular(objective, point, rows, key):
    result = padded(objective, point, rows)
    assert result.checks[key].status != "holds"
    assert result.optimum != "no"


def test_a_flat_transcendental_minimum_is_reached_from_afar():
    assert verdict(audit([0.6984], minimize="(exp(x) - 2)^4"), "ssosc") == ("fails", "numerical")


def test_many_square_roots_are_enclosed():
    objective = " + ".join(f"(x{p} - sqrt({p}))^2" for p in (2, 3, 5, 7, 11, 13))
    names = "x2 x3 x5 x7 x11 x13"
    result = audit(None, names, minimize=objective, constraints=[f"{names.replace(' ', '+')} <= 1"])
    assert verdict(result, "strong_regularity") == ("holds", "interval")


def test_dependent_rows_with_a_parameter_are_enclosed():
    rows = ["x + y == p", "2*x + 2*y == 2*p"]
    result = audit(None, "x y", minimize="exp(x) + y^2", constraints=rows, parameters={"p": 1})
    assert verdict(result, "nondegeneracy") == ("fails", "interval")


def test_data_past_the_range_of_floats_are_undecided_not_refuted():
    result = audit([1.0001], minimize="(x - 1)^2", constraints=["x <= 1e400"])
    assert result.checks["solution"].status == "undecided"


def test_a_balance_that_is_redundant_up_to_rounding_is_named():
    rows = {
        "first": "0.3333333333333333*x + 0.5*y == 2",
        "second": "0.6666666666666666*x + 0.5*y == 3",
        "total": "x + y == 5",
    }
    result = audit([3, 2], "x y", minimize="x + y", constraints=rows)
    assert verdict(result, "solution") == ("holds", "numerical")
    assert verdict(result, "nondegeneracy") == ("fails", "numerical")
    assert "'first', 'second' and 'total' agree only to within rounding" in result.notes[0]


def test_features_that_are_collinear_up_to_rounding_are_named():
    problem = verify.lasso([[1, 1 + 1e-15], [2, 2], [0, 0]], [3, 3, 1], 0.1)
    result = verify.audit(problem, [0.87, 0.87])
    assert verdict(result, "isolated_calmness") == ("fails", "numerical")
    assert result.undetermined == ["x1", "x2"]


def test_a_large_variable_does_not_hide_a_large_move():
    result = audit([101325, 0.6], "P y", F=["P - 101325", "y - 0.1"])
    assert "'y'" in result.warnings[0]
    rows = {"sum": "y == 0.1", "other": "y == 0.6"}
    result = audit([101325, 0.6], "P y", minimize="(P - 101325)^2", constraints=rows)
    assert result.conflict == {"sum": "1", "other": "-1"}


def test_a_small_residual_far_from_the_solution_names_the_radius():
    check = audit([0, 0], "x y", F=["x + y", "x + 1.000001*y + 1e-6"]).checks["solution"]
    assert check.status == "undecided"
    assert "1.0e+00 away, beyond the radius" in check.reason


def test_a_flat_entry_of_F_does_not_hide_the_kinks():
    F = ["x^3", "-x + 2*y - 2*z + 1 + x^3", "2*x - 2*y + z + 2 + x^3"]
    problem = verify.CompositeEquation(
        ["x", "y", "z"], F, "2*max(0, x - 2*y - 2*z) + 2*max(0, y - x)"
    )
    assert verify.audit(problem, [-6e-7, 4.4e-6, 9.7e-6]).x_exact == dict.fromkeys("xyz", "0")


def test_a_hessian_too_large_to_hold_is_undecided():
    names = [f"x{i}" for i in range(4000)]
    wide = {"c": f"({' + '.join(names)})^2 <= 1"}
    check = audit([0] * 4000, " ".join(names), minimize="0", constraints=wide).checks["solution"]
    assert check.status == "undecided"
    assert "too large" in check.reason


@pytest.mark.parametrize(("F", "point"), [("cos(x*x*x) + 2", 1e120), ("exp(1/x)", 1e200)])
def test_overflow_in_the_search_is_no_crash(F, point):
    assert audit([point], F=[F]).checks["solution"].status != "holds"


def test_an_infinite_error_is_no_crash():
    F = ["exp(atan(1e-200))", "y", "abs(y) - exp(x)/x"]
    assert audit(None, "x y z", F=F, constraints=["x <= 1", "x >= 1"]).status == "undecided"


@pytest.mark.parametrize(
    ("objective", "row", "point", "x"),
    [
        ("exp(x) - 2*x + y^2", "x <= log(2)", [0.6931, 0], "log(2)"),
        ("-sin(x) + (y - 1)^2", "0 <= x <= pi/2", [1.5707, 1.0001], "pi/2"),
        ("-sin(x + y) + (y - 1)^2", "x + y <= pi/2", [0.5707, 1.0001], "-1 + pi/2"),
    ],
)
def test_a_transcendental_bound_is_proved_weakly_active(objective, row, point, x):
    result = audit(point, "x y", minimize=objective, constraints={"cap": row})
    assert (result.x_exact["x"], result.weakly_active) == (x, ["cap"])
    assert verdict(result, "strict_complementarity") == ("fails", "exact")


def test_powers_from_fields_too_large_to_join_still_cancel():
    result = audit([3, 7], "x y", maximize="x^0.3*y^0.7", constraints=["x + y <= 10", "x <= 3"])
    assert verdict(result, "strict_complementarity") == ("fails", "exact")


@pytest.mark.parametrize("sides", [5, 7, 8, 12])
def test_the_cone_over_a_regular_polygon(sides):
    rows = [f"cos(2*pi*{k}/{sides})*x + sin(2*pi*{k}/{sides})*y <= z" for k in range(sides)]
    result = audit([0, 0, 0], "x y z", minimize="x^2 + y^2 + z^2", constraints=rows)
    assert result.faces == 2 * sides + 2
    assert result.modulus == pytest.approx({"lower": 0.5, "upper": 0.5})


def test_an_unproved_solution_nearby_is_not_called_missing():
    t = "(y - pi/4)"
    result = audit(
        [1.756e-6, 0.785414],
        "x y",
        minimize=f"2*x + x^2/2 + sin({t})^3",
        G=[f"x - {t}", f"x + {t} + 1 - cos({t})"],
        D={"A": [[1, -1], [0, -1], [-1, -1]], "b": [0, 0, 0]},
    )
    assert result.checks["solution"].status != "fails"


def test_a_transcendental_cusp_given_exactly_has_no_multiplier():
    result = audit(["pi"], minimize="x", constraints=["(x - pi)^2 <= 0"])
    assert verdict(result, "solution") == verdict(result, "robinson_cq") == ("fails", "exact")


@pytest.mark.parametrize(("gap", "is_proved"), [("0", True), ("1e-200", False)])
def test_parallel_rows_are_enclosed_together_only_if_they_agree(gap, is_proved):
    rows = ["y == 1/3", f"y == 1/3 + {gap}"]
    result = audit([0.567143, 0.333333], "x y", F=["x*exp(x) - 1", "y"], constraints=rows)
    assert (verdict(result, "solution") == ("holds", "interval")) == is_proved


def test_a_sum_of_barriers_over_many_number_fields_is_proved():
    slopes = [0.1257302210933933, -0.1321048632913019, 0.6404226504432821, 0.10490011715303971]
    terms = [f"({c})*q{i} + log(1 - q{i}) + log(1 + q{i})" for i, c in enumerate(slopes)]
    q = [((1 + c * c) ** 0.5 - 1) / c for c in slopes]
    result = audit(np.round(q, 6), "q0 q1 q2 q3", maximize=" + ".join(terms))
    assert {check.status for check in result.checks.values()} == {"holds"}
    assert result.checks["ssosc"].evidence != "numerical"
    assert result.objective == pytest.approx(
        sum(c * v + np.log(1 - v * v) for c, v in zip(slopes, q))
    )


@pytest.mark.parametrize(
    ("cost", "point"),
    [("(z - 1)^2", [-1e-4, -1e-12, 1]), ("z*log(z) + 26*z", [0, 0, 1.879528816539083e-12])],
)
def test_huge_multipliers_beside_a_cusp_do_not_make_a_solution(cost, point):
    result = audit(point, "x y z", minimize=f"x + {cost}", constraints=["y <= x^3", "y >= 0"])
    assert verdict(result, "solution") == ("fails", "exact")


@pytest.mark.parametrize("x", [None, 1e-200, 5e-324])
def test_infinite_curvature_at_a_bound_gives_no_verdict(x):
    parts = {"minimize": "x^1.5 + x + (y - 1)^2", "constraints": ["x >= 0"]}
    result = audit(x and [x, 1], "x y", **parts)
    assert verdict(result, "strict_complementarity") == ("undecided", None)
