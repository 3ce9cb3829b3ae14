from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from tests.cases import path

SMALL = st.sampled_from([0, 0, 1, -1, 2])
STEP = Fraction(1, 10**6)


def test_the_kink_in_a_right_hand_side():
    result = verify.sensitivity(verify.load(path("kink_in_parameter")), "b")
    assert result.left_exact == {"x": "2/3", "y": "1/3"}
    assert result.right_exact == {"x": "1/2", "y": "1/2"}
    assert result.differentiable is False


def test_the_kink_at_an_irrational_parameter():
    result = verify.sensitivity(verify.load(Path(__file__).parents[2] / "examples/kink.toml"), "p")
    assert (result.left_exact["x"], result.right_exact["x"]) == ("sqrt(3)/2", "0")


def test_a_lasso_at_a_breakpoint_of_its_path():
    objective = "(a - 2)^2/2 + (b - 1)^2/2 + t*(abs(a) + abs(b))"
    problem = verify.CompositeEquation(["a", "b"], minimize=objective, parameters={"t": 1})
    result = verify.sensitivity(problem, "t", [1, 0])
    assert (result.left, result.right) == ({"a": -1, "b": -1}, {"a": -1, "b": 0})


def test_a_group_on_its_threshold():
    objective = "((a - 3)^2 + (b - 4)^2)/2 + t*norm(a, b)"
    problem = verify.CompositeEquation(["a", "b"], minimize=objective, parameters={"t": 5})
    result = verify.sensitivity(problem, "t", [0, 0])
    assert (result.left, result.right) == ({"a": -0.6, "b": -0.8}, {"a": 0, "b": 0})


def test_an_enclosed_solution_and_a_derived_parameter():
    problem = verify.PolyhedralEquation(["x"], ["x*exp(x) - q"], parameters={"p": 1, "q": "p^2"})
    result = verify.sensitivity(problem, "p", [0.567143])
    omega = 0.5671432904097838
    assert result.right["x"] == pytest.approx(2 * omega / (1 + omega), rel=1e-14)
    assert (result.evidence, result.differentiable, result.right_exact) == ("interval", True, None)


def test_a_tie_is_refused_by_the_names_of_its_variables():
    rows = ["x + y == 1", "x >= 0", "y >= 0"]
    problem = verify.PolyhedralEquation(
        ["x", "y"], minimize="p*x + y", constraints=rows, parameters={"p": 1}
    )
    assert "resist a move in 'x' and 'y'" in verify.sensitivity(problem, "p", [0.5, 0.5]).reason


def test_every_parameter_with_a_kink_is_named():
    problem = verify.PolyhedralEquation(
        ["x"], ["x - a - c"], constraints=["x >= 0"], parameters=dict.fromkeys("abc", 0)
    )
    reason = verify.sensitivity(problem, ["b", "a", "c"], [0]).reason
    assert reason.endswith("2 of the 3 entries: 'a' and 'c'.")


@pytest.mark.parametrize(
    ("F", "rows", "why"),
    [
        ("-x + p", ["x >= 0"], "not stable"),
        ("x + 1", ["x >= p", "x <= 0"], "dependent"),
        ("x - abs(p)", [], "not differentiable in 'p'"),
        ("x - 5 + p", [], "no multiplier"),
    ],
)
def test_refusals_give_the_reason(F, rows, why):
    problem = verify.PolyhedralEquation(["x"], [F], constraints=rows, parameters={"p": 0})
    result = verify.sensitivity(problem, "p", [0])
    assert (result.status, result.left, result.right) == ("fails", None, None)
    assert why in result.reason


def test_a_misspelt_parameter():
    with pytest.raises(verify.InputError, match="did you mean 'b'"):
        verify.sensitivity(verify.load(path("kink_in_parameter")), "bb")


@st.composite
def monotone_problems(draw):
    """Affine, solved by the origin at p = 0, with p in F and in the right-hand sides."""
    n, m = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    names = [f"x{i}" for i in range(n)]
    J = [[draw(SMALL) for _ in names] for _ in range(m)]
    weights = [abs(draw(SMALL)) * draw(st.booleans()) for _ in J]
    F = [
        f"5*{name} + {draw(SMALL)}*{names[i - 1]} + {draw(SMALL)}*p"
        f" - {sum(w * row[i] for w, row in zip(weights, J))}"
        for i, name in enumerate(names)
    ]
    rows = [
        (None, " + ".join(f"{a}*{v}" for a, v in zip(row, names)), f"{draw(SMALL)}*p") for row in J
    ]
    return verify.PolyhedralEquation(names, F, constraints=rows, parameters={"p": 0}, point=[0] * n)


def test_derivatives_match_exact_solutions_at_nearby_parameters():
    seen = Counter()

    @settings(max_examples=200)
    @given(monotone_problems())
    def run(problem):
        result = verify.sensitivity(problem, "p", time_limit=None)
        seen[result.differentiable] += 1
        for step, slopes in (
            ((STEP, result.right_exact), (-STEP, result.left_exact)) if result.left else ()
        ):
            nearby = verify.audit(problem.with_parameters({"p": step}), time_limit=None)
            assert nearby.checks["solution"].status == "holds"
            assert {k: Fraction(v) / step for k, v in nearby.x_exact.items()} == {
                k: Fraction(v) for k, v in slopes.items()
            }

    run()
    assert seen[True] > 10 < seen[False]


def test_a_kink_within_rounding_is_flagged():
    problem = verify.PolyhedralEquation(
        ["x"], ["x - p"], constraints=["x >= 0"], parameters={"p": 1e-16}
    )
    result = verify.sensitivity(problem, "p", [0])
    assert result.differentiable is True
    assert "Fragile" in result.warnings[0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_kink_beside_an_enclosed_coordinate(order):
    F = ["x - p", "y*exp(y) - 1 - p"][::order]
    problem = verify.PolyhedralEquation(
        ["x", "y"][::order], F, constraints=["x >= 0"], parameters={"p": 0}
    )
    assert verify.sensitivity(problem, "p", {"x": 0, "y": 0.567143}).differentiable is False


def test_a_redundant_equality_needs_no_enumeration():
    names = [f"x{i}" for i in range(30)]
    rows = [f"{name} >= 0" for name in names[2:]] + ["x0 + x1 == 0", "2*x0 + 2*x1 == 0"]
    F = [f"{name} - p" for name in names]
    problem = verify.PolyhedralEquation(names, F, constraints=rows, parameters={"p": 0})
    result = verify.sensitivity(problem, "p", [0] * 30)
    assert (result.left["x29"], result.right["x29"]) == (0, 1)


def test_a_large_ring():
    n = 350
    F = [f"exp(x{i}) + 3*x{i} - x{(i + 1) % n} - x{i - 1 if i else n - 1} - p" for i in range(n)]
    problem = verify.PolyhedralEquation([f"x{i}" for i in range(n)], F, parameters={"p": 2})
    result = verify.sensitivity(problem, "p", [0.442854] * n)
    assert result.evidence == "interval"
    assert result.right["x7"] == pytest.approx(1 / (3 - 0.4428544010023885), rel=1e-9)


@pytest.mark.parametrize(
    ("rows", "left", "right"),
    [(["x <= 1 + p", "2*x <= 2 + 2*p"], 1, 1), (["x <= 1 + p", "x <= 1"], 1, 0)],
)
def test_dependent_rows_that_the_parameter_shifts(rows, left, right):
    problem = verify.PolyhedralEquation(
        ["x"], minimize="(x - 2)^2", constraints=rows, parameters={"p": 0}
    )
    result = verify.sensitivity(problem, "p", [1])
    assert (result.left, result.right) == ({"x": left}, {"x": right})


def test_overlapping_kinks_that_the_parameter_moves_apart():
    objective = "(x - 1/2)^2 + abs(x - p) + abs(x + p)"
    problem = verify.CompositeEquation(["x"], minimize=objective, parameters={"p": 0})
    result = verify.sensitivity(problem, "p", [0])
    assert (result.left, result.right) == ({"x": -1}, {"x": 1})


@pytest.mark.parametrize(
    ("rows", "slopes"),
    [
        (["x == exp(p) - 1", "x == p"], None),
        (["x == q", "x == 0"], None),
        (["p^2 <= x <= 0"], None),
        (["x >= p^3", "x <= 0"], None),
        (["x + y <= -p^4", "x >= 0", "y >= 0"], None),
        (["x <= sin(p)", "x <= p^2"], (1, 0)),
        (["x == p", "2*x == 2*p", "y <= p^2", "2*y <= sin(p)"], (1, 1)),
    ],
)
def test_dependent_rows_that_move_beyond_the_first_order(rows, slopes):
    problem = verify.PolyhedralEquation(
        ["x", "y"], ["x - 1", "y - 1"], constraints=rows, parameters={"p": 0, "q": "p^2"}
    )
    result = verify.sensitivity(problem, "p")
    if slopes is None:
        assert (result.status, result.left) == ("fails", None)
        assert "may then contradict" in result.reason
    else:
        assert (result.left["x"], result.right["x"]) == slopes


@pytest.mark.parametrize(
    ("objective", "rows", "slope"),
    [
        ("x + y", ["y == 0", "y == x^2", "x == p"], None),
        ("x", ["y <= 0", "y >= x^2", "x >= p"], None),
        ("x + y", ["y >= -x^2", "y >= x^2", "x >= p"], 1),
        ("x + p*y", ["y <= 0", "y >= x^2", "x >= 0"], 0),
    ],
)
def test_touching_rows_that_leave_no_point_for_the_others_to_move_to(objective, rows, slope):
    problem = verify.PolyhedralEquation(
        ["x", "y"], minimize=objective, constraints=rows, parameters={"p": 0}
    )
    result = verify.sensitivity(problem, "p", [0, 0], time_limit=None)
    assert result.status == ("fails" if slope is None else "holds")
    assert result.left == result.right == (None if slope is None else {"x": slope, "y": 0})


def test_a_matrix_parameter_is_taken_whole_or_by_entry():
    cp = pytest.importorskip("cvxpy")
    A, x = cp.Parameter((2, 2), name="A", value=[[1, 2], [2, 1]]), cp.Variable(name="x")
    model = cp.Problem(cp.Minimize(cp.square(x - 3 * A[0, 1])))
    assert verify.sensitivity(model, A[0, 1]).right == {"x": 3}
    whole = verify.sensitivity(model, A)
    assert (whole.differentiable, whole.matrix().tolist()) == (True, [[0, 3, 0, 0]])
    assert whole.to_dict()["columns"]["A[0,1]"]["right_exact"] == {"x": "3"}
    assert "A[0,1] x 6 3" in " ".join(str(whole).split())


def test_the_worst_column_speaks_for_several():
    F, values = ["x - a", "y - b - abs(c)"], {"a": 0, "b": 1, "c": 0}
    problem = verify.PolyhedralEquation(["x", "y"], F, constraints=["x >= 0"], parameters=values)
    kinked = verify.sensitivity(problem, ["b", "a"], [0, 1], time_limit=None)
    assert kinked.differentiable is False
    with pytest.raises(verify.InputError, match="choose a side"):
        kinked.matrix()
    assert kinked.matrix("left").tolist() == [[0, 0], [1, 0]]
    assert kinked.matrix("right").tolist() == [[0, 1], [1, 0]]
    refused = verify.sensitivity(problem, [*values], [0, 1], time_limit=None)
    assert (refused.status, refused.columns["b"].right) == ("fails", {"x": 0, "y": 1})
    with pytest.raises(verify.InputError, match=r"not differentiable in 'c'.* 1 of the 3"):
        refused.matrix()


@pytest.mark.parametrize(
    ("rows", "z", "slope", "evidence"),
    [
        (["(z - p)*z == 0", "z - p >= 0"], 1, 1, "exact"),
        (["(z - p)*z <= 0", "z >= p"], 1, 1, "exact"),
        (["(z + p)*z == 0", "z + p >= 0"], 0, 0, "exact"),
        (["z*(z*exp(z) - p) == 0", "z*exp(z) >= p"], 0.567143, 0.361896256634889, "interval"),
        # Both sides vanish, the product's bound moves, and the product only looks like one.
        (["(z - p + 1)*z == 0", "z - p + 1 >= 0"], 0, None, None),
        (["(z + 1)*z == p - 1", "z + 1 >= 0"], 0, None, None),
        (["(z - 1)*z == 0", "z >= p"], 1, None, None),
    ],
)
def test_complementarity_written_as_a_product(rows, z, slope, evidence):
    problem = verify.nlp("0", ["z"], constraints=[*rows, "z >= 0"], parameters={"p": 1})
    result = verify.sensitivity(problem, "p", [z], time_limit=None)
    if slope is None:
        assert result.left is result.right is None
    else:
        assert result.evidence == evidence
        assert result.left == result.right == {"z": pytest.approx(slope)}


def test_a_product_of_two_zeros_gets_advice():
    rows = ["(z - p)*z == 0", "z >= p", "z >= 0"]
    problem = verify.nlp("0", ["z"], constraints=rows, parameters={"p": 0})
    assert "complementarity" in verify.sensitivity(problem, "p", [0], time_limit=None).reason


@pytest.mark.parametrize("values", [{"default": 1}, {"initialize": {2: 1, 0: 1, 1: 1}}])
def test_columns_follow_the_order_of_a_pyomo_parameter(values):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.d = pyo.Param(range(3), mutable=True, **values)
    model.x = pyo.Var(initialize=6)
    model.cost = pyo.Objective(expr=(model.x - 2 * model.d[1] - model.d[0] - 3 * model.d[2]) ** 2)
    assert verify.sensitivity(model, model.d, time_limit=None).matrix().tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(("b", "differentiable"), [(0, None), (1, True)])
def test_partial_derivatives_need_not_make_a_jacobian(b, differentiable):
    # For b = 0, x is the median of a, b and 0: it follows a joint move, and neither one alone.
    cost = "x^2/2 + abs(x - a) + abs(x - b) + abs(x)" if not b else "(x - b + 1)^2 + abs(x - a)"
    problem = verify.nlp(cost, ["x"], parameters={"a": 0, "b": b})
    result = verify.sensitivity(problem, ["a", "b"], [0], time_limit=None)
    assert all(column.differentiable for column in result.columns.values())
    assert result.differentiable is differentiable


def test_rows_that_are_not_parallel_are_never_expanded(monkeypatch):
    monkeypatch.delattr("verify.kernel.sensitivity.products._quotient")
    rows = ["x^2 + y^2 <= 2", "x + 2*y >= p"]
    problem = verify.nlp("-x", ["x", "y"], constraints=rows, parameters={"p": 3})
    assert verify.sensitivity(problem, "p", [1, 1], time_limit=None).right == {"x": -1, "y": 1}


def test_the_data_of_a_piece_that_loses_must_stay_defined():
    objective = "(x - p)^2 + abs(y)*(1 + x^2) - max(x^2/4, sqrt(p) - 5)"
    problem = verify.nlp(objective, ["x", "y"], parameters={"p": 0})
    assert verify.sensitivity(problem, "p", [0, 0]).status == "fails"


@pytest.mark.parametrize(
    ("bound", "adds_up"), [("p*q", False), ("0*p + 0*q", True), ("1 + p*q", True)]
)
def test_a_joint_move_can_part_dependent_rows(bound, adds_up):
    rows = ["x >= 0", f"x <= {bound}"]
    problem = verify.nlp("(x + 1)^2", ["x"], rows, parameters={"p": 0, "q": 0})
    result = verify.sensitivity(problem, ["p", "q"], [0])
    assert (result.status, result.adds_up) == ("holds", adds_up)
    assert result.differentiable is (adds_up or None)
