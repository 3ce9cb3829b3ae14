import json
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import verify
from verify.cli import main
from verify.parallel.deadline import Stopped

WORKSHOP = Path(__file__).parents[2] / "examples" / "workshop.toml"


def ranges(result):
    return {name: (ends["lower"], ends["upper"]) for name, ends in result.prices.items()}


def priced(point, constraints, variables="x y", **model):
    problem = verify.PolyhedralEquation(variables.split(), constraints=constraints, **model)
    return verify.prices(problem, point, time_limit=None)


def test_the_command_prints_each_range(capsys):
    assert main(["prices", str(WORKSHOP), "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["format"], found["evidence"]) == (1, "exact")
    assert found["prices"] == {
        "wood": {"lower": 1.0, "upper": 2.0},
        "labour": {"lower": 0.0, "upper": 1.0},
        "seats": {"lower": 0.0, "upper": 1.0},
    }


@pytest.mark.parametrize("format", ["text", "markdown", "html", "latex"])
def test_every_format_names_the_constraint(format, capsys):
    assert main(["prices", str(WORKSHOP), "--format", format, "--only", "wood"]) == 0
    report = capsys.readouterr().out
    assert "wood" in report and "labour" not in report


def test_signs_and_infinite_ends():
    rows = {"floor": "x >= 1", "cap": "x <= 1", "link": "y == 2", "far": "y <= 9"}
    result = priced([1, 2], rows, minimize="3*x - y")
    assert ranges(result) == {"floor": (3, None), "cap": (None, 0), "link": (-1, -1)}
    assert result.not_unique == ["floor", "cap"]
    assert ranges(priced([1, 2], rows, maximize="y - 3*x"))["floor"] == (None, -3)


def test_names_with_commas_inactive_rows_and_unknown_names():
    problem = verify.PolyhedralEquation(
        ["x"], minimize="x", constraints={"f[1,2]": "x >= 1/3", "g": "x <= 5"}
    )
    result = verify.prices(problem, ["1/3"], only="f[1,2], g", time_limit=None)
    assert ranges(result) == {"f[1,2]": (1, 1), "g": (0, 0)}
    with pytest.raises(verify.InputError, match="no constraint 'h'"):
        verify.prices(problem, only=["h"])


def test_rows_in_a_file_from_pyomo_answer_to_their_names_in_the_model():
    rows = {"c_l_need(1)_": "x >= 1", "c_l_need(2)_": "y >= 1", "c_u_needle_": "x <= 5"}
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x + y", constraints=rows)
    for only, meant in {"need": [*rows][:2], "needle": ["c_u_needle_"]}.items():
        assert [*verify.prices(problem, [1, 1], only=only, time_limit=None).prices] == meant


def test_a_point_that_is_no_solution_has_no_prices():
    result = verify.prices(WORKSHOP, [0, 0], time_limit=None)
    assert (result.status, result.prices) == ("fails", {})


def test_irrational_ends_stay_exact():
    rows = {"disc": "x^2 + y^2 <= 1", "line": "x + y <= sqrt(2)"}
    result = priced(["sqrt(2)/2"] * 2, rows, maximize="x + y")
    assert result.prices_exact["disc"] == {"lower": "0", "upper": "sqrt(2)/2"}


def test_rounded_data_get_numerical_ranges():
    rows = {
        "balance": "x + y == -20",
        "coal": "x >= -11.666666666666666",
        "gas": "y >= -8.3333333333333339",
    }
    result = priced([-11.666666666666666, -8.333333333333334], rows, minimize="20*x + 30*y")
    assert result.evidence == "numerical"
    assert ranges(result) == {
        "balance": (None, pytest.approx(20)),
        "coal": (0, None),
        "gas": (pytest.approx(10), None),
    }


def test_an_enclosed_solution_has_enclosed_prices():
    result = priced(
        [0.5671432904, 1], {"cap": "y <= 1"}, minimize="x^2/2 + exp(-x) - x*y + x*y^2/2 + x/2 - y"
    )
    assert result.evidence == "interval"
    assert ranges(result) == {"cap": (pytest.approx(-1), pytest.approx(-1))}


@pytest.mark.parametrize(("seed", "n", "m"), [*((seed, 4, 9) for seed in range(8)), (0, 14, 45)])
def test_ranges_are_the_slopes_of_the_optimal_value(seed, n, m):
    """All rows meet at zero, so the value is exactly linear in each bound on either side."""
    rng = random.Random(seed)
    A = np.array([[rng.choice([0, 0, 1, 2, -1]) for _ in range(n)] for _ in range(m)])
    A[1:, 0] = abs(A[1:, 0]) + seed % 2
    c = -np.array([rng.choice([0, 1, 3]) for _ in range(m)]) @ A

    def form(row):
        return " + ".join(f"({a})*x{j}" for j, a in enumerate(row))

    rows = {f"r{i}": f"{form(row)} {'<=' if i else '=='} 0" for i, row in enumerate(A)}
    result = priced([0] * n, rows, " ".join(f"x{j}" for j in range(n)), minimize=form(c))
    assert result.evidence == "exact"
    for i in range(m):
        for way, end in zip((-1, 1), ranges(result)[f"r{i}"]):
            b = way * np.eye(m)[i]
            solved = linprog(c, A[1:], b[1:], A[:1], b[:1], (None, None))
            assert end == (pytest.approx(way * solved.fun, abs=1e-7) if solved.success else None)


def test_the_time_limit_costs_only_the_ranges_that_were_not_reached(monkeypatch):
    def first_answer_only(seconds, produce, state):
        yield next(produce())
        raise Stopped("the time limit was reached")

    monkeypatch.setattr("verify.pricing.entry.within", first_answer_only)
    result = priced([1, 2], {"a": "x >= 1", "b": "2*x >= 2", "c": "y >= 2"}, minimize="x + y")
    assert (result.status, result.unfinished) == ("undecided", ["a", "b"])
    assert ranges(result) == {"c": (1, 1)}
    assert "only=" in str(result)


def test_an_indexed_constraint_stands_for_its_entries():
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], initialize=1)
    m.need = pyo.Constraint([1, 2], rule=lambda m, t: m.x[t] >= 1)
    m.needless = pyo.Constraint(expr=m.x[1] <= 9)
    m.cost = pyo.Objective(expr=3 * m.x[1] + 5 * m.x[2])
    for only in ("need", m.need, ["need[1]", m.need]):
        assert ranges(verify.prices(m, only=only)) == {"need[1]": (3, 3), "need[2]": (5, 5)}


def test_the_point_may_be_a_solution_file(tmp_path):
    problem = verify.PolyhedralEquation(["x"], minimize="(x^2 - p)^2", parameters={"p": 1})
    (file := tmp_path / "point.json").write_text('{"x": -1}')
    assert verify.audit(problem, file).x == {"x": -1}
    assert verify.sensitivity(problem, "p", str(file)).right == {"x": -0.5}
    with pytest.raises(verify.InputError, match="absent"):
        verify.prices(problem, tmp_path / "absent.sol")


def test_an_infeasible_model_has_no_prices_and_no_derivatives():
    rows = {"need": "x + y >= demand", "cap_x": "x <= 1", "cap_y": "y <= 1"}
    problem = verify.nlp("x", ["x", "y"], rows, parameters={"demand": 3})
    for result in (verify.prices(problem), verify.sensitivity(problem, "demand")):
        assert (result.status, result.evidence) == ("fails", "exact")
        assert "'need'" in result.reason
