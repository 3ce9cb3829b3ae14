"""The default solver on problems whose answers are known."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import verify
from tests import cases
from verify.model.floats import FloatSystem
from verify.model.lifting import standard_form
from verify.newton import globalised

ROOT = Path(__file__).parents[2]


def problem(text, size, *constraints):
    key = "F" if isinstance(text, list) else "minimize"
    kind = (
        verify.CompositeEquation if "norm" in text or "abs" in text else verify.PolyhedralEquation
    )
    return kind(list("xyz"[:size]), constraints=list(constraints), **{key: text})


def solve(text, start, *constraints, **options):
    return verify.solve(problem(text, len(start), *constraints), start, **options)


def solution(result):
    assert result.converged, result.reason
    assert result.residuals[-1] <= 1e-9
    return list(result.x.values())


@pytest.mark.parametrize(
    "start",
    [
        (0, 0, 0, 0),
        (1, 1, 1, 1),
        (100, 100, 100, 100),
        (1, 0, 1, 0),
        (1, 0, 0, 0),
        (0, 1, 1, 0),
        (0, 1, 0, 1),
        (1.25, 0, 0, 0.5),
    ],
)
def test_kojima_shindo(start):
    x = solution(verify.solve(cases.load("kojima_shindo"), start))
    assert x in (pytest.approx([1, 0, 3, 0]), pytest.approx([math.sqrt(6) / 2, 0, 0, 0.5]))


@pytest.mark.parametrize("start", [None, [0] * 5, [-5, 1, 1e4, 0, 3]])
def test_cournot(start):
    result = verify.solve(verify.load(ROOT / "examples/cournot.toml"), start)
    expected = [36.9325108, 41.8181417, 43.7065785, 42.6592397, 39.1789525]
    assert solution(result) == pytest.approx(expected, abs=1e-7)
    assert result.trace[-1].kind == "newton"


def test_cournot_with_costs_of_change():
    x = np.array(
        solution(verify.solve(verify.load(ROOT / "examples/cournot_costs_of_change.toml")))
    )
    price, beta = (5000 / x.sum()) ** (1 / 1.1), np.array([1.2, 1.1, 1, 0.9, 0.8])
    F = np.array([10, 8, 6, 4, 2]) + (x / 5) ** (1 / beta) - price + x * price / (1.1 * x.sum())
    z = x - F - 40
    assert x - 40 == pytest.approx(
        np.sign(z) * np.maximum(abs(z) - [0.5, 1, 0.5, 2, 0.2], 0), abs=1e-10
    )
    assert list(np.flatnonzero(abs(x - 40) < 1e-10)) == [1, 3]


@pytest.mark.parametrize(
    ("text", "start", "constraints", "expected"),
    [
        # The merit function has a local minimum that is no solution.
        (["(x - 1)^2 - 1.01"], [0], ["x >= 0"], [1 + math.sqrt(1.01)]),
        (["x - 13 + ((5 - y)*y - 2)*y", "x - 29 + ((y + 1)*y - 14)*y"], [0.5, -2], [], [5, 4]),
        # Singular at the start, at the solution, or everywhere.
        (["x^3 - 8"], [0], [], [2]),
        ("(x - 1)^4", [3], [], [1]),
        ("x + y", [5, 5], ["x^2 + y^2 == 2", "2*x^2 + 2*y^2 == 4"], [-1, -1]),
        # The linearised constraints are infeasible (Wächter and Biegler's example).
        ("x", [-2, 1, 1], ["x^2 - y == 1", "x - z == 0.5", "y >= 0", "z >= 0"], [1, 0, 0.5]),
        # The start or a full step is outside a domain, or the solution is on its edge.
        (["log(x) - 5"], [1e6], [], [math.exp(5)]),
        ("x - log(x - 100)", [0], [], [101]),
        ("x*log(x) + y*log(y)", [0, 0], ["x + y == 1"], [0.5, 0.5]),
        ("x^1.5 + x", [3], ["x >= 0"], [0]),
        # Badly scaled.
        ("1e-14*((x - 3)^2 + exp(y) - 2*y)", [0, 0], [], [3, math.log(2)]),
        ("1e14*((x - 3)^2 + exp(y) - 2*y)", [0, 0], [], [3, math.log(2)]),
        (["1e-15*(x^3 - 8)"], [1], [], [2]),
        ("x + y", [1, 1], ["x*y >= 1e12", "x >= 0", "y >= 0"], [1e6, 1e6]),
        (["y", "-x"], [3, 3], ["x^2 + y^2 <= 1", "x >= 0.5"], [0.5, math.sqrt(0.75)]),
    ],
)
def test_survives(text, start, constraints, expected):
    assert solution(solve(text, start, *constraints)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "start", "constraints", "least"),
    [
        ("(x^2 - 1)^2 + y^2", [0, 0], [], 0),
        ("cos(x)", [0], [], -1),
        ("x", [1, 0], ["x^2 + y^2 == 1"], -1),
        ("-x^2", [0], ["0 <= x <= 1"], -1),
        ("-x^4", [0], ["-2 <= x <= 2"], -16),
        ("x^3", [1], ["x >= -2"], -8),
        ("-x^2 - y^2", [5, 5], ["x + y <= 10", "x >= 0", "y >= 0"], -100),
        ("x^2 - y^2", [0, 0], ["x >= 0", "y >= 0", "x >= y"], 0),
        ("x^2 + y^2 + 4*x*y", [1, 1], ["x >= 0", "y >= 0"], 0),
        ("(x^2 + y^2 - 4)^2 + norm(x, y)/1e9", [0.1, 0], [], 2e-9),
    ],
)
def test_reaches_a_minimum_not_just_a_stationary_point(text, start, constraints, least):
    result = solve(text, start, *constraints)
    assert result.converged
    assert result.objective == pytest.approx(least, abs=1e-10)


@pytest.mark.parametrize(
    ("text", "start", "constraints", "reason"),
    [
        ("x + y", [0, 0], ["x + y >= 2", "x + y <= 1"], "constraints are infeasible"),
        ("x^2", [0, 0], ["x^2 + y^2 <= 1", "x + y >= 3"], "appear infeasible"),
        ("x + y", [0, 0], ["x - y <= 1"], "unbounded"),
        ("-x^2", [0], [], "unbounded"),
        ("exp(-x)", [0], [], "without bound"),
        ("x", [1], ["x^2 <= 0"], "multipliers"),
        ("log(-1 - x^2)", [0], [], "defined"),
        (["-x - 0.001"], [0], ["x >= 0"], "no solution"),
        (["x*y - 1", "x"], [1, 1], [], "infinity"),
    ],
)
def test_says_why_it_failed(text, start, constraints, reason):
    result = solve(text, start, *constraints, max_iterations=150)
    assert not result.converged
    assert reason in result.reason
    json.dumps(result.to_dict(trace=True), allow_nan=False)


def test_a_failure_returns_the_best_point():
    result = solve(["x^2 + 1"], [5], max_iterations=12)
    assert (result.converged, result.iterations) == (False, 12)
    assert "limit of 12" in result.reason
    assert abs(result.x["x"]) < 0.3


def test_a_tolerance_below_rounding_is_not_met():
    result = solve(["x^2 - 2"], [1], tolerance=1e-30)
    assert not result.converged
    assert "rounding" in result.reason
    assert result.x["x"] == pytest.approx(math.sqrt(2), rel=1e-15)


def test_the_result_is_in_the_users_names_and_signs():
    constraints = {"budget": "x + y <= 2", "floor": "y >= 1.5", "idle": "x >= -9"}
    given = verify.PolyhedralEquation(
        ["x", "y"], maximize="-(x - 3)^2 - y^2", constraints=constraints
    )
    result = verify.solve(given)
    assert result.x == pytest.approx({"x": 0.5, "y": 1.5})
    assert result.multipliers == pytest.approx({"budget": 5, "floor": -8, "idle": 0})
    assert result.objective == pytest.approx(-8.5)
    assert result.trace[-1].face == ("budget", "floor")
    assert len(result.residuals) == result.iterations + 1
    assert pickle.loads(pickle.dumps(result)) == result
    assert result.to_dict().keys() >= {"format", "converged", "x", "iterations", "residuals"}


def test_the_start_is_given_or_the_problems_or_its_point():
    def root(given=None, **stored):
        return solution(verify.solve(verify.PolyhedralEquation(["x"], ["sin(x)"], **stored), given))

    assert root(point=[3]) == pytest.approx([math.pi])
    assert root(point=[3], start=[6]) == pytest.approx([2 * math.pi])
    assert root({"x": "-3"}, point=[3], start=[6]) == pytest.approx([-math.pi])


def test_the_objective_includes_q_away_from_a_solution():
    result = solve("x^2 + 10*norm(x, y - 1) + abs(z)", [0.3, 1.4, -2], max_iterations=0)
    assert result.objective == pytest.approx(0.09 + 5 + 2)


def test_run_gives_all_unknowns_and_a_multiplier_for_each_row():
    outcome = globalised.run(
        FloatSystem(standard_form(problem("(x - 3)^2 + abs(x)", 1))), np.zeros(1)
    )
    assert outcome.converged
    assert outcome.x == pytest.approx([2.5, 2.5])
    assert outcome.multipliers == pytest.approx([1, 0])


def test_a_method_picks_one_of_the_papers_algorithms():
    result = solve(["x - 2"], ["11/10"], "x^2 <= 1", method=3, exact=True, max_iterations=1)
    assert result.method == "algorithm-3"
    assert str(result.run.steps[1].x[0]) == "221/220"


def test_the_papers_open_choices_reach_the_algorithm():
    def first_step(**options):
        result = solve(["x - 2"], ["11/10"], "x^2 <= 1", method=5, exact=True, **options)
        return str(result.run.steps[1].x[0])

    assert (first_step(), first_step(V="theorem-4.1")) == ("220/221", "221/220")
    assert first_step(rho=1) != first_step()
    # From 2, x − F/γ is −1/2 for γ = 1.2, which the prox sends to 0, and 5/4 for γ = 4.
    kinked = verify.CompositeEquation(["x"], ["x + 1"], "abs(x)")
    starts = [verify.solve(kinked, [2], method=6, gamma=g).trace[0].face for g in (1.2, 4)]
    assert starts == [("abs(x)",), ()]


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 0},
        {"tolerance": math.nan},
        {"max_iterations": -1},
        {"method": "simplex"},
        {"digits": 50},
        {"exact": True},
        {"gamma": 2},
        {"method": 3, "rho": 1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(verify.InputError):
        solve("x^2", [1], **options)


def test_a_model_without_a_cost_has_zero_multipliers():
    rows = ["x + z == 2", "(x - 1)*z == 0", "z >= 0", "x >= 1"]
    result = verify.solve(verify.nlp("0", ["x", "z"], constraints=rows))
    assert result.converged
    assert set(result.multipliers.values()) == {0}
