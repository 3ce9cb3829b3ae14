import random

import numpy as np
import pytest
from scipy.optimize import linprog

import verify
from verify.diagnosis.local_conflict import _Search
from verify.errors import Undecided

SCENARIOS = {
    "dyn_a": "x + z == 5",
    "dyn_b": "y + z == 5.2",
    "goal_a": "x == 3",
    "goal_b": "y == 3",
    "spare": "z <= 10",
}


def model(constraints, variables="x y z", **more):
    more = more or {"minimize": "z^2"}
    return verify.PolyhedralEquation(variables.split(), constraints=constraints, **more)


def audit(problem, point=None):
    result = verify.audit(problem, point, time_limit=None)
    return result, result.checks["solution"]


@pytest.mark.parametrize("point", [None, [3, 3, 2.1]])
def test_dependent_equalities_that_disagree_conflict(point):
    result, check = audit(model(SCENARIOS), point)
    assert result.conflict == {"dyn_a": "1", "dyn_b": "-1", "goal_a": "-1", "goal_b": "1"}
    assert (check.status, check.evidence, result.evidence["conflict"]) == ("fails", *["exact"] * 2)
    assert check.witness == {"kind": "conflict", "coefficients": result.conflict}
    assert "dyn_a" in str(result)


def test_the_sign_tells_which_bound_is_meant():
    rows = {"band": "2 <= x + y <= 9", "x_cap": "x <= 1", "y_cap": "2*y <= 1", "c": "exp(z) <= 2"}
    assert audit(model(rows))[0].conflict == {"band": "-1", "x_cap": "1", "y_cap": "1/2"}
    assert audit(model({"a": "x >= 2", "b": "x <= 1"}))[0].conflict == {"a": "-1", "b": "1"}
    assert audit(model({"a": "0*x >= 2"}))[0].conflict == {"a": "-1"}


def test_irrational_data_conflict_exactly():
    result, check = audit(model({"a": "x >= sqrt(2)", "b": "sqrt(2)*x <= 1.9"}))
    assert (set(result.conflict), check.evidence) == ({"a", "b"}, "exact")


@pytest.mark.parametrize("point", [None, [-11.666666666666666, -8.333333333333334]])
def test_a_conflict_in_the_last_digit_is_not_reported(point):
    rows = ["x + y == -20", "x >= -11.666666666666666", "y >= -8.3333333333333329"]
    result, check = audit(model(rows, "x y", minimize="20*x + 30*y"), point)
    assert (check.status, check.evidence, result.conflict) == ("holds", "numerical", None)


@pytest.mark.parametrize("seed", range(6))
def test_a_conflict_is_infeasible_and_irreducible(seed):
    rng = random.Random(seed)
    A = np.array([[rng.choice([0, 0, 0, 1, -2, 3, -1]) for _ in range(12)] for _ in range(60)])
    b = np.array([rng.randint(-4, 3) if row.any() else 0 for row in A])
    rows = {
        str(i): " + ".join(f"({a})*x{j}" for j, a in enumerate(row)) + f" <= {b[i]}"
        for i, row in enumerate(A)
    }
    result, _ = audit(model(rows, " ".join(f"x{j}" for j in range(12)), minimize="x0"))
    members = [*map(int, result.conflict)]

    def is_feasible(kept):
        return linprog(np.zeros(12), A[kept], b[kept], bounds=(None, None)).success

    assert not is_feasible(members)
    assert all(is_feasible([i for i in members if i != out]) for out in members)


@pytest.mark.parametrize("point", [None, [1, 1, 0]])
def test_an_unbounded_model_has_its_ray(point):
    rows = ["x - 2*y <= 1", "2*y - x <= 1", "x + y >= 2"]
    result, check = audit(model(rows, maximize="x - z^2"), point)
    assert (check.status, check.evidence, result.conflict) == ("fails", "exact", None)
    assert check.witness["direction"] == {"x": "1", "y": "1/2"}
    assert check.witness["kind"] == "ray"


def test_curvature_that_stops_a_descent_leaves_no_ray():
    assert audit(model(["x >= 0"], "x", minimize="x^2/10^9 - x"))[1].status == "holds"


@pytest.mark.parametrize("point", [None, [0, 0, 0]])
def test_nonlinear_rows_conflict_numerically(point):
    rows = {"disc": "x^2 + y^2 <= 1", "line": "x + y >= 3", "other": "z^2 + x <= 50"}
    result, check = audit(model(rows), point)
    assert {name: float(a) > 0 for name, a in result.conflict.items()} == {
        "disc": True,
        "line": False,
    }
    assert (check.status, result.evidence["conflict"]) == ("fails", "numerical")
    assert check.evidence == ("exact" if point else "numerical")


def test_a_stationary_violation_of_a_feasible_model_is_no_conflict():
    result, check = audit(model({"circle": "x^2 + y^2 == 1"}), [0, 0, 0])
    assert (check.status, result.conflict) == ("fails", None)


def test_the_dependencies_of_an_exact_solution_span_all_relations():
    rows = {"a": "x >= 0", "b": "y >= 0", "c": "x + y >= 0", "d": "2*x >= 0"}
    result, _ = audit(model(rows, "x y", minimize="x + y"), [0, 0])
    assert result.evidence["dependencies"] == "exact"
    assert [len(relation) for relation in result.dependencies] == [2, 3]
    assert audit(model({"a": "x >= 0"}, "x", minimize="x"), [0])[0].dependencies == []


@pytest.mark.parametrize("point", [None, [1e8, 1e8, 1e-8]])
def test_a_loop_without_a_purge_conflicts_though_its_residual_can_be_tiny(point):
    rows = {"mixer": "mix == 1 + back", "splitter": "back == (1 - s)*mix", "purge": "s == 0"}
    result, check = audit(model(rows, "mix back s", minimize="0"), point)
    assert check.status == "fails"
    assert set(result.conflict) == set(rows)
    assert str(result).split("Findings")[1].split()[1] == "Infeasible"


def test_a_conflict_survives_a_subset_that_does_not_settle(monkeypatch):
    stuck = _Search.stuck

    def only_with_all_rows(search, x, kept):
        if not kept.all():
            raise Undecided("the least violation was not found")
        return stuck(search, x, kept)

    monkeypatch.setattr(_Search, "stuck", only_with_all_rows)
    result, _ = audit(model({"disc": "x^2 + y^2 <= 1", "line": "x + y >= 3"}))
    assert set(result.conflict) == {"disc", "line"}
