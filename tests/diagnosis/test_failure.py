"""What an audit says at a point that is no solution."""

import random
from fractions import Fraction
from pathlib import Path

import pytest

import verify

MODELS = Path(__file__).parents[1] / "fixtures" / "models"


def audit(variables, point, constraints, radius=1e-2, **parts):
    problem = verify.PolyhedralEquation(variables.split(), constraints=constraints, **parts)
    result = verify.audit(problem, point, radius=radius, time_limit=None)
    assert result.checks["solution"].status != "holds"
    return result


def extents(result):
    return {tuple(s["coefficients"]): s["everywhere"] for s in result.diagnosis["dependent"]}


def test_the_dependency_that_stopped_the_solver_comes_first():
    result = verify.audit(MODELS / "dependent_at_start.toml", time_limit=None)
    (relation,) = result.to_dict()["dependencies"]
    assert Fraction(relation["first"]) == -Fraction(relation["again"]) != 0
    assert result.evidence["dependencies"] == "exact"
    assert str(result).split("Findings\n--------\n")[1].startswith("Dependent everywhere.")


def test_an_inconsistent_model_names_its_rows():
    result = verify.audit(MODELS / "dependent_inconsistent.toml", time_limit=None)
    rows = ["dyn_a", "dyn_b", "goal_a", "goal_b"]
    assert [list(relation) for relation in result.dependencies] == [rows]
    assert result.diagnosis["overdetermined"] == [
        {"equations": rows, "variables": ["va", "vb", "out"], "fixed": ["va", "vb"]}
    ]


@pytest.mark.parametrize("seed", range(16))
def test_planted_dependencies_are_found_exactly(seed):
    """Each independent row has a variable of its own, and each planted one combines a few."""
    rng = random.Random(seed)
    count, shared = rng.choice([8, 10, 12, 42]), ["s0", "s1", "s2"]
    point = {name: rng.randint(1, 4) for name in [*shared, *(f"x{i}" for i in range(count))]}
    curves = ["0", "{}*{}", "sin({} - {})", "exp({})/{}"]
    bodies = [
        f"{rng.randint(1, 5)}*x{i} + {rng.randint(-3, 3)}*{rng.choice(shared)} + "
        + rng.choice(curves).format(*rng.sample(shared, 2))
        for i in range(count)
    ]
    rows = {f"r{i}": f"{body} {rng.choice(['==', '>='])} 1000" for i, body in enumerate(bodies)}
    rows["idle"] = "x0 + x1 <= 1000"
    order, planted = rng.sample(range(count), count), {}
    for k in range(rng.randint(2, 4)):
        weights = {order.pop(): rng.choice([-3, -1, 2, 5]) for _ in range(rng.randint(1, 2))}
        is_everywhere = rng.random() < 0.5
        own = f"x{min(weights)}"
        bend = "0" if is_everywhere else f"({own} - {point[own]})^2*s0"
        rows[f"p{k}"] = " + ".join([*(f"{w}*({bodies[i]})" for i, w in weights.items()), bend])
        rows[f"p{k}"] += " == 77"
        planted[f"p{k}"] = {f"r{i}": -w for i, w in weights.items()} | {f"p{k}": 1}, is_everywhere
    shuffled = dict(rng.sample(list(rows.items()), len(rows)))
    result = audit(" ".join(point), point, shuffled, radius=0, minimize="s0^2")
    assert len(result.dependencies) == len(planted)
    kinds = {frozenset(names): kind for names, kind in extents(result).items()}
    assert all(kinds[frozenset(relation)] is kind for relation, kind in planted.values())
    for name, (relation, _) in planted.items():
        (found,) = (each for each in result.dependencies if name in each)
        weights = {row: float(Fraction(w) / Fraction(found[name])) for row, w in found.items()}
        assert weights == pytest.approx(relation)
    assert count > 12 or result.evidence["dependencies"] == "exact"


def test_vanishing_gradients_do_not_hide_a_copy():
    rows = {"a": "x^2 + y^2 == 1", "b": "2*x^2 + 2*y^2 == 2"}
    found = extents(audit("x y", [0, 0], rows, minimize="x"))
    assert found == {("a",): False, ("b",): False, ("a", "b"): True}


def test_bounds_do_not_hide_a_copy():
    rows = {"x0": "x >= 0", "y0": "y >= 0", "a": "x + y == 1", "b": "x + y == 1"}
    assert ("a", "b") in extents(audit("x y", [0, 0], rows, minimize="x"))


def test_a_set_that_is_dependent_to_within_rounding_is_numerical():
    rows = {"a": "x + 3*y + 3*z == 1", "b": "0.3333333333333333*x + y + z == 2", "c": "z == 1"}
    result = audit("x y z", [0, 0, 0], rows, minimize="x^2")
    assert [list(relation) for relation in result.dependencies] == [["a", "b"]]
    assert result.evidence["dependencies"] == "numerical"
    assert "'a' and 'b' (numerically)" in str(result)


def test_independent_rows_give_an_empty_list():
    assert audit("x y", [0, 0], ["x + y == 1"], minimize="x^2 + y^2").dependencies == []


@pytest.mark.parametrize("parts", [{"minimize": "0"}, {"F": ["a", "a", "b + c", "d"]}])
def test_over_and_under_determined_parts(parts):
    equations = {"one": "a == 1", "two": "a^2 == 1", "sum": "b + c == 1", "last": "d == a"}
    is_square = "F" in parts
    found = audit("a b c d", [9] * 4, {} if is_square else equations, **parts).diagnosis
    over, under = (["F[a]", "F[b]"], ["F[c]"]) if is_square else (["one", "two"], ["sum"])
    assert found["overdetermined"] == [{"equations": over, "variables": ["a"], "fixed": ["a"]}]
    assert found["underdetermined"] == [{"equations": under, "variables": ["b", "c"]}]


def test_the_freedom_of_an_optimisation_is_no_fault():
    found = audit("x y z", [0, 0, 0], ["x + y == 1"], minimize="x^2").diagnosis
    assert found["underdetermined"] == [{"equations": [], "variables": ["z"]}]


def test_the_largest_violation_is_blamed():
    rows = {"rounding": "x <= 1", "small": "y >= 0.1", "large": "y + z >= 7"}
    result = audit("x y z", [1 + 2e-16, 0, 0], rows, minimize="y^2 + z^2 - x")
    assert result.checks["solution"].witness["constraint"] == "large"
    assert list(result.diagnosis["violations"].items()) == [("large", 7), ("small", 0.1)]


@pytest.mark.parametrize("x", [1 - 1e-12, 1, 1 + 2e-16])
def test_a_slope_is_blamed_before_rounding_at_a_bound(x):
    result = audit("x y", [x, 0], ["x <= 1"], minimize="(y - 1)^2 - 100*x")
    assert result.checks["solution"].witness == {"kind": "descent", "direction": {"y": "1"}}
    assert (result.diagnosis["violations"], result.diagnosis["slopes"]) == ({}, {"y": -2})


def test_a_lasso_blames_its_weights_and_not_its_intercept():
    problem = verify.lasso([[1, 0], [0, 1], [0, 0]], [1, 1, 0], 0.01, fit_intercept=True)
    result = verify.audit(problem, [0.49999999999999994, 0, 0.5], time_limit=None)
    assert result.checks["solution"].witness["direction"] == {"x2": "1"}
    assert result.diagnosis["slopes"] == pytest.approx({"x2": 0.01 - 1 / 6, "x1": 0.01})


def test_a_failed_solve_is_diagnosed_at_its_start():
    rows = {"ring": "x^2 + y^2 == -1"}
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x", constraints=rows, start=[0, 0])
    result = verify.audit(problem, time_limit=None)
    assert (result.diagnosis["at"], extents(result)) == ("start", {("ring",): False})


@pytest.mark.parametrize("centre", ["0.1", "0.3", "1.1"])
def test_an_active_row_that_rounding_makes_slack(centre):
    problem = verify.PolyhedralEquation(["x"], minimize="x", constraints=[f"(x - {centre})^2 <= 0"])
    result = verify.audit(problem, [centre], time_limit=None)
    assert (result.dependencies, result.evidence["dependencies"]) == ([{"c1": "1"}], "exact")
