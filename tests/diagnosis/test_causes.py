"""The figures that name a cause: each is found where it was planted, and not elsewhere."""

import math
import random

import numpy as np
import pytest

import verify
from tests.report.samples import words
from verify.model.lifting import standard_form
from verify.newton.escape import escape_from


def audit(objective, variables, constraints=(), point=None, **keywords):
    problem = verify.nlp(objective, variables, constraints, **keywords)
    return verify.audit(problem, point, time_limit=None)


@pytest.mark.parametrize("unit", ["1", "1e-8", "1e8"])
@pytest.mark.parametrize(("gap", "expected"), [("1e-8", [{"a", "b"}]), ("1e-2", []), ("0", [])])
def test_nearly_dependent_rows_in_any_units(gap, expected, unit):
    rows = {
        "a": f"x + {unit}*y + z == 3",
        "b": f"1000*(x + (1 + {gap})*{unit}*y + z) == 1000*(3 + {gap})",
        "c": "x - z == 0",
    }
    result = audit(f"x^2 + ({unit}*y)^2", list("xyz"), rows, [1, f"1/{unit}", 1])
    assert [set(each) for each in result.nearly_dependent] == expected


def test_a_small_program_that_floats_cannot_solve():
    rows = {"a": "x + y + z == 1", "b": "x + (1 + 1e-11)*y + z <= 1 - 1e-10"}
    result = audit("x^2 + y^2 + z^2", list("xyz"), rows)
    assert result.x_exact == {"x": "11/2", "y": "-10", "z": "11/2"}
    assert [set(each) for each in result.nearly_dependent] == [{"a", "b"}]


@pytest.mark.parametrize("unit", ["1", "1e-7", "1e7"])
@pytest.mark.parametrize(("weight", "expected"), [("1e-8", ["x", "y"]), ("1e-2", [])])
def test_poorly_determined_variables_in_any_units(weight, expected, unit):
    objective = f"(x + {unit}*y - 2)^2 + {weight}*(x - {unit}*y)^2 + 1e-9*(z - 1)^2"
    assert audit(objective, list("xyz"), [], [1, f"1/{unit}", 1]).poorly_determined == expected


def test_a_constraint_that_leaves_the_flat_direction_free_does_not_hide_it():
    objective = "(x + y - 2)^2 + 1e-8*(x - y)^2 + (z - 1)^2"
    assert audit(objective, list("xyz"), ["x + y + z == 3"]).poorly_determined == ["x", "y"]


def test_a_fit_with_residual_variables_blames_its_parameters():
    times = [1 + k / 10**4 for k in range(6)]
    rows = [f"r{k} == a + b*{t} - {2 + 3 * t}" for k, t in enumerate(times)]
    names = [f"r{k}" for k in range(6)]
    result = audit(" + ".join(f"{r}^2" for r in names), [*names, "a", "b"], rows)
    assert result.poorly_determined == ["a", "b"]


def test_badly_scaled_names_come_with_factors():
    rows = {"trace": "c == 2e-9*x", "budget": "1e10*x + 1e10*y <= 2e10", "plain": "x - y == 0"}
    result = audit("(x - 2)^2", ["x", "y", "c"], rows)
    assert result.badly_scaled == ["c", "trace", "budget"]
    assert "'c': values near 1e-9." in words(result)
    assert "'budget': terms near 1e10. Multiply both sides by 1e-10." in words(result)


def test_a_tiny_objective_is_blamed_for_an_early_stop():
    rows = ["x + y >= 1", "x >= 0", "y >= 0"]
    assert "Multiply the objective by 1e10" in words(
        audit("1e-10*(x + 2*y)", ["x", "y"], rows, [3, 2])
    )
    assert "Multiply the objective" not in words(audit("x + 2*y", ["x", "y"], rows, [3, 2]))


def test_a_state_that_decays_is_not_badly_scaled():
    names = [f"x{k}" for k in range(14)]
    rows = ["x0 == 1", *(f"x{k + 1} == x{k}/10" for k in range(13))]
    assert audit("x0^2", names, rows).badly_scaled == []


SEPARABLE = " + ".join(f"log(1 + exp(-({a})*x - ({b})*y))" for a, b in [(1, 2), (2, 1), (3, -1)])
# The same kind of fit as textbooks write it, where large terms cancel.
LIKELIHOOD = " + ".join(f"log(1 + exp({t}*x + y)) - {int(t > 2)}*({t}*x + y)" for t in (1, 2, 3, 4))
SATURATION = " + ".join(f"(x*{t}/(y + {t}) - {2 * t})^2" for t in (1, 2, 3, 4))


@pytest.mark.parametrize(
    ("objective", "constraints", "point", "escaping"),
    [
        ("exp(-x) + (y - 1)^2", [], [25, 1], ["x"]),
        ("y", ["x*y >= 1", "x >= 0"], [1e5, 1e-5], ["x"]),
        ("y", ["psd([[y, 1], [1, x]])"], [1e5, 1e-5], ["x"]),
        ("sqrt(x^2 + 1) - x + y^2", [], None, ["x"]),
        ("exp(-x) + (x - y)^2", [], [40, 40], ["x", "y"]),
        ("exp(-x - y) + cosh(x - y - 1) + 7", [], [15.5, 14.5], ["x", "y"]),
        (SEPARABLE, [], [9, 6], ["x", "y"]),
        (LIKELIHOOD, [], [40, -100], ["x", "y"]),
        (LIKELIHOOD, [], None, ["x", "y"]),
        (SATURATION, [], [2e4, 1e4], ["x", "y"]),
        ("y - x", ["norm(x, 1) <= y"], [1e4, 1e4 + 5e-5], ["x", "y"]),
        ("norm(x, 1) - x + y^2", [], [1e6, 0], ["x"]),
        ("x^2 + (x*y - 1)^2", [], [1e-5, 1e5], ["y"]),
    ],
)
def test_an_infimum_that_is_not_attained(objective, constraints, point, escaping):
    result = audit(objective, ["x", "y"], constraints, point)
    assert (result.unattained, result.undetermined) == (escaping, None)
    assert result.checks["solution"].status == "fails"
    assert words(result).split("Findings -------- ")[1].startswith("No minimiser.")


@pytest.mark.parametrize(
    ("objective", "constraints", "growing"),
    [
        ("y", ["psd([[y, 1], [1, x]])"], "'x' grows"),
        ("sqrt(x^2 + 1) - x + y^2", [], "'x' grows"),
        ("norm(x, 1) - x + y^2", [], "'x' grows"),
        (LIKELIHOOD, [], "'x' and 'y' grow"),
    ],
)
def test_solve_does_not_converge_toward_it(objective, constraints, growing):
    result = verify.solve(verify.nlp(objective, ["x", "y"], constraints))
    assert not result.converged and f"{growing} in size without bound" in result.reason


@pytest.mark.parametrize(
    ("objective", "point"),
    [
        (f"{SEPARABLE} + 1e-9*(x^2 + y^2)", [1, 1]),
        (f"{LIKELIHOOD} + 1e-9*(x^2 + y^2)", [1, 1]),
        ("sqrt(x^2 + 1) - (1 - 1e-8)*x + y^2", [10, 0]),
        ("exp(-x) + 1e-6*x + (y - 1e7)^2", [0, 1e7]),
        ("1/x + 1e-12*x + y^2", [10, 0]),
        ("cosh(x - 200) + y^2", [1, 0]),
        ("exp(x) - 1e-15*x + y^2", [-34.5388, 0]),
        ("(x - 5)^8 + y^2", [4, 0]),
    ],
)
def test_a_minimum_that_is_far_or_flat_is_attained(objective, point):
    assert audit(objective, ["x", "y"], [], point).unattained is None


@pytest.mark.parametrize(
    "objective",
    [
        "1/x + x/10^8 + (x - y)^2",
        "1/x^2 + x/10^9 + 1000*(x - y)^2",
        "1/x + x/10^6 + 10^6*(x - y)^2",
        "exp(-x) + x^2/10^9 + 10^4*(x - y)^2",
    ],
)
def test_a_stiff_coupling_does_not_hide_a_minimum(objective):
    problem = verify.nlp(objective, ["x", "y"], ["x >= 0.1"], start=[1, 1])
    assert verify.solve(problem).converged
    assert verify.audit(problem, [1, 1], time_limit=None).unattained is None


def test_nor_does_it_when_an_equation_carries_the_cost():
    rows = ["z == exp(-x) + x^2/10^9"]
    problem = verify.nlp("z + 10^4*(x - y)^2", list("xyz"), rows, start=[1, 1, 0.4])
    assert verify.audit(problem, problem.start, time_limit=None).unattained is None


@pytest.mark.parametrize("bound", ["x <= 400", "x^2 + y^2 <= 1e5"])
def test_a_constraint_that_stops_the_run_is_seen_however_far_off(bound):
    problem = verify.nlp("1 + exp(-x) + y^2", ["x", "y"], [bound])
    assert escape_from(standard_form(problem), np.array([10.0, 0])) is None
    free = verify.nlp("1 + exp(-x) + y^2", ["x", "y"], ["x >= 0"])
    assert escape_from(standard_form(free), np.array([10.0, 0])).limit == pytest.approx(1)


@pytest.mark.parametrize("seed", range(5))
def test_moving_one_bound_by_its_shortfall_just_ends_the_conflict(seed):
    a, b, c = (random.Random(seed + k).randint(2, 9) for k in (0, 10, 20))
    rows = {
        "need": (f"{a}*x + {b}*y >=", 200, -1),
        "cap": (f"{c}*x <=", 3, 1),
        "cup": ("y <=", 1, 1),
    }

    def audited(name="", amount=0.0):
        moved = {k: f"{g} {t + (k == name) * side * amount}" for k, (g, t, side) in rows.items()}
        return audit("x^2", ["x", "y"], moved)

    shortfall = audited().shortfall
    assert shortfall.keys() == rows.keys()
    for name, amount in shortfall.items():
        assert audited(name, 0.999 * amount).conflict and not audited(name, 1.001 * amount).conflict


def test_a_local_conflict_says_which_bound_to_move():
    result = audit("y^2", ["x", "y"], {"disc": "x^2 + y^2 <= 1", "far": "x >= 1.01"}, [1, 0])
    assert result.evidence["shortfall"] == "numerical"
    assert math.isclose(result.shortfall["far"], 0.01, rel_tol=0.02)
    assert "Lower the bound of 'far' by 0.0" in words(result)


def test_an_audit_that_runs_out_of_time_has_the_cheap_diagnosis(monkeypatch):
    def endless(*arguments):
        raise verify.errors.Undecided("the time limit was reached", verify.errors.Cause.TIME)

    monkeypatch.setattr("verify.auditing.procedure.stages", endless)
    names = [f"x{k}" for k in range(40)]
    rows = {f"fix{k}": f"exp({x}) == 1" for k, x in enumerate(names)} | {"extra": "x0 + x1 == 1"}
    monkeypatch.setattr("verify.auditing.entry.within", lambda limit, produce, state: produce())
    result = verify.audit(verify.nlp("0", names, rows), [0] * 40)
    assert result.checks["solution"].status == "undecided"
    assert result.diagnosis["violations"] == {"extra": 1}
    assert "Over-determined." in words(result) and "Allow more time" in words(result)


def test_a_confirmed_solution_leaves_no_diagnosis_behind():
    names = [f"x{k}" for k in range(40)]
    problem = verify.nlp("0", names, [f"exp({x}) == 2" for x in names])
    assert verify.audit(problem, [0.6931] * 40).diagnosis is None


def test_solve_converges_to_a_minimum_that_is_very_flat():
    assert verify.solve(verify.nlp("exp(x) - 1e-15*x", ["x"])).converged
