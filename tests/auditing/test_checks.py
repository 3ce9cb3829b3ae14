import numpy as np
import pytest
import sympy

import verify
from tests.cases import path
from tests.certificate.instances import doubts


def statuses(result, *keys):
    return [result.checks[key].status for key in keys]


def orthant(objective, variables="x y"):
    names = variables.split()
    rows = {name: f"{name} >= 0" for name in names}
    problem = verify.PolyhedralEquation(names, minimize=objective, constraints=rows)
    return verify.audit(problem, [0] * len(names), time_limit=None)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("edge_maximiser", "no"),
        ("strict_maximum", "no"),
        ("copositive_not_definite", "strict"),
        ("flat_ray", "weak"),
        ("lasso_duplicate_column", "weak"),
        ("curvature_cancels", None),
        ("tangent_circles", "strict"),
        ("kojima_shindo", None),
    ],
)
def test_what_is_said_about_a_minimum(name, optimum):
    assert verify.audit(path(name)).optimum == optimum


def test_a_flat_line_does_not_hide_a_negative_direction():
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x*y + y^2", constraints=["y >= 0"])
    assert verify.audit(problem, [0, 0]).optimum == "no"


@pytest.mark.parametrize(
    ("shift", "optimum"), [("1/100", "strict"), ("0", "weak"), ("-1/100", "no")]
)
def test_the_horn_matrix_is_on_the_edge_of_copositivity(shift, optimum):
    horn = "(a + b + c + d + e)^2 - 4*(a*b + b*c + c*d + d*e + e*a)"
    result = orthant(f"{horn} + {shift}*(a^2 + b^2 + c^2 + d^2 + e^2)", "a b c d e")
    assert result.optimum == optimum
    assert statuses(result, "sosc", "ssosc") == [
        "holds" if optimum == "strict" else "fails",
        "fails",
    ]


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("-x", ["fails", "fails"]),
        ("-x - (x - 1)^2/4", ["fails", "fails"]),
        ("(x - 2)^2/2", ["holds"] * 2),
    ],
)
def test_a_huber_kink_takes_the_curvature_of_each_side(objective, expected):
    result = verify.audit(
        verify.CompositeEquation(["x"], minimize=f"{objective} + huber(x, 1)"), [1]
    )
    assert result.faces == 2
    assert statuses(result, "sosc", "ssosc") == expected


def test_an_irrational_weight_on_its_threshold():
    objective = "((x - 1)^2 + (y - 1)^2)/2 + sqrt(2)*norm(x, y)"
    result = verify.audit(verify.CompositeEquation(["x", "y"], minimize=objective), [1e-7, 0])
    assert (result.x_exact, result.faces, result.objective) == ({"x": "0", "y": "0"}, 2, 1)


def test_a_cone_with_irrational_dependent_rows():
    rows = ["x <= sqrt(2)*z", "-x <= z", "y <= z", "-y <= sqrt(3)*z", "x + y <= 9*z"]
    problem = verify.PolyhedralEquation(["x", "y", "z"], ["x", "y", "-z"], constraints=rows)
    result = verify.audit(problem, [0, 0, 0])
    assert result.faces == 10
    assert statuses(result, "scd_regularity") == ["fails"]


def test_dependent_nonlinear_rows_leave_the_faces_undecided():
    result = verify.audit(path("tangent_circles"))
    assert statuses(result, "scd_regularity", "lipschitz_stability") == ["undecided"] * 2
    assert statuses(result, "sosc") == ["holds"]  # one multiplier serves every direction


def test_a_circle_written_as_two_inequalities_is_still_decided():
    rows = ["x^2 + y^2 <= 1", "x^2 + y^2 >= 1"]
    result = verify.audit(
        verify.PolyhedralEquation(["x", "y"], minimize="y", constraints=rows), [0, -1]
    )
    assert statuses(result, "robinson_cq", "lipschitz_stability", "ssosc") == [
        "fails",
        "holds",
        "holds",
    ]


def test_multipliers_have_the_documented_signs_when_maximising():
    rows = {"cap": "x <= 1", "floor": "2 <= y"}
    result = verify.audit(
        verify.PolyhedralEquation(["x", "y"], maximize="3*x - y", constraints=rows), [1, 2]
    )
    assert result.multipliers == {"cap": 3, "floor": -1}
    assert (result.objective, result.optimum) == (1, "strict")


def hard_lcp(k):
    """No shortcut applies, and no small minor is zero."""
    M = np.random.default_rng(0).integers(-(10**6), 10**6, (k, k))
    return verify.lcp(M, np.zeros(k), point=np.zeros(k))


def test_the_time_limit_leaves_the_verdicts_reached():
    result = verify.audit(hard_lcp(60), time_limit=3)
    assert statuses(result, "solution", "nondegeneracy", "face_regularity") == [
        "holds",
        "holds",
        "undecided",
    ]
    assert "time limit" in result.checks["face_regularity"].reason
    assert result.status == "undecided"


def test_many_weak_rows_need_no_enumeration_when_A_is_definite():
    k = 200
    M = 3 * np.eye(k) + np.eye(k, k=1) - np.eye(k, k=-1)
    result = verify.audit(verify.lcp(M, np.zeros(k)), np.zeros(k))
    assert result.faces == 2**k
    assert "definite" in result.checks["lipschitz_stability"].reason
    assert result.modulus["lower"] <= 1 / 3 <= result.modulus["upper"]


def test_assert_regular_gives_the_witness():
    assert verify.testing.assert_regular(verify.load(path("kojima_shindo"))).faces == 2
    with pytest.raises(AssertionError, match=r"(?s)singular_face.*x1_nonneg"):
        verify.testing.assert_regular(verify.load(path("singular_middle_face")))


@pytest.mark.parametrize(
    "options",
    [
        {"radius": -1},
        {"radius": float("nan")},
        {"time_limit": 0},
        {"require": ["soscc"]},
        {"jobs": 0},
    ],
)
def test_bad_options_are_input_errors(options):
    with pytest.raises(verify.InputError):
        verify.audit(path("billups"), **options)


def test_only_terms_on_a_kink_are_active():
    q = "abs(a) + abs(b) + huber(c, 1) + huber(d, 1) + norm(e, f) + max(a, 0)"
    problem = verify.CompositeEquation(
        list("abcdef"), ["a - 3", "b - 1", "c - 2", "d", "e", "f"], q
    )
    result = verify.audit(problem, [1, 0, 1, 0, 0, 0])
    assert result.active == ["abs(b)", "huber(c, 1)", "norm(e, f)"]
    assert result.weakly_active == ["abs(b)", "huber(c, 1)"]
    assert verify.check(verify.certify(problem, result)).status == "accepted"


def test_the_calmness_witness_moves_every_variable_that_is_not_determined():
    X = [[1, 1, 0, 0, 0], [0, 0, 2, 2, 0], [0, 0, 0, 0, 3]]
    result = verify.audit(verify.lasso(X, [5, 5, 5], 0.1))
    assert set(result.checks["isolated_calmness"].witness["direction"]) == {"x1", "x2", "x3", "x4"}


@pytest.mark.parametrize("factor", [1, 10**10])
def test_the_modulus_of_a_large_model_is_bracketed(factor):
    n = 160
    A = np.zeros((2, n))
    A[0, 0], A[1, :2] = 1, (factor, 1)
    P = np.diag([1, 1e-3, *[1] * (n - 2)])
    result = verify.audit(verify.qp(P, np.zeros(n), A=A, b=[0, 0]), np.zeros(n))
    assert result.modulus["lower"] <= 1 <= result.modulus["upper"]
    assert (result.evidence["modulus"], result.evidence["optimum"]) == ("numerical", "exact")


def test_copositivity_splits_along_negative_couplings():
    M = np.full((22, 22), 20) - 8 * np.eye(22, dtype=int)
    M[:4, :4] = [[12, -5, 9, -3], [-5, 12, -11, 9], [9, -11, 12, -8], [-3, 9, -8, 12]]
    result = verify.audit(verify.qp(M, np.zeros(22), lb=np.zeros(22)), np.zeros(22))
    small = verify.audit(verify.qp(M[:4, :4], np.zeros(4), lb=np.zeros(4)), np.zeros(4))
    assert "every face" in result.checks["sosc"].reason
    assert result.optimum == small.optimum == "strict"


def test_a_positive_matrix_is_calm_however_many_faces_are_singular():
    M = np.random.default_rng(0).integers(1, 3, (40, 40))
    result = verify.audit(verify.lcp(M, np.zeros(40)), np.zeros(40))
    assert statuses(result, "scd_regularity", "isolated_calmness") == ["fails", "holds"]


def test_indexed_sympy_variables():
    x = sympy.IndexedBase("x")
    problem = verify.PolyhedralEquation([x[0], x[1]], [x[0] - 1, x[1] - x[0]])
    assert verify.audit(problem, {x[0]: 1, x[1]: 1}).x_exact == {"x[0]": "1", "x[1]": "1"}


def test_a_coefficient_that_may_be_zero_is_in_no_proved_dependency():
    rows = {"a": "x + y <= 2", "b": "x <= 1", "c": "(x - 1)*exp(2*z) + (y - 1)*exp(z)^2 <= 0"}
    objective = "exp(z) + z^2 - 2*x - y"
    problem = verify.PolyhedralEquation(["x", "y", "z"], minimize=objective, constraints=rows)
    result = verify.audit(problem, [1, 1, -0.35173371], time_limit=None)
    assert result.checks["solution"].evidence == "interval"
    assert [set(relation) for relation in result.dependencies] == [{"a", "c"}]


@pytest.mark.parametrize("rows", [["y <= 0", "y >= -x^2"], ["y == 0", "y == x^2"]])
def test_a_critical_cone_of_one_point_needs_no_qualification(rows):
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x", constraints=[*rows, "x >= 0"])
    result = verify.audit(problem, [0, 0], time_limit=None)
    assert statuses(result, "robinson_cq", "lipschitz_stability") == ["fails", "holds"]
    assert doubts(verify.certify(problem, result)) == {}
