"""Enclosures of large and of singular nonlinear models, and near misses that must get none."""

import numpy as np
import pytest
from flint import arb, ctx

import verify
from verify.model.floats import FloatSystem
from verify.model.lifting import standard_form
from verify.newton.active_set import Estimate
from verify.newton.polish import Region
from verify.search.nonlinear import proofs

# The roots of x = cos x and of x exp x = 1.
DOTTIE, OMEGA = 0.7390851332151607, 0.5671432904097838


def audit(point, variables, padding=0, **parts):
    """Padding adds variables that do not matter, so that the model counts as a large one."""
    names = [*variables.split(), *(f"t{i}" for i in range(padding))]
    if "minimize" in parts:
        parts["minimize"] += "".join(f" + (t{i} - 1)*exp(t{i}) - t{i}" for i in range(padding))
    else:
        parts["F"] = [*parts["F"], *(f"t{i}*exp(t{i}) - 1" for i in range(padding))]
    problem = verify.PolyhedralEquation(names, **parts)
    return verify.audit(problem, [*point, *[OMEGA] * padding], time_limit=None)


def verdicts(result, *keys):
    return [f"{result.checks[key].status} {result.checks[key].evidence}" for key in keys]


def is_proved(result):
    return result.checks["solution"].evidence in ("exact", "interval")


def proved_point(problem, x, multipliers):
    system, x = standard_form(problem), np.array(x, float)
    estimate = Estimate(FloatSystem(system).at(x), np.array(multipliers, float))
    with ctx.workprec(640):
        return next(proofs(system, estimate, Region(x, 0.01)))


sizes = pytest.mark.parametrize("padding", [0, 210])


@pytest.mark.parametrize("size", [1, 1500])
def test_the_box_holds_the_solution_and_its_multiplier(size):
    names = [f"x{i}" for i in range(size)]
    rows = [f"{name}*exp({name}) >= 1" for name in names]
    problem = verify.PolyhedralEquation(names, minimize=" + ".join(names), constraints=rows)
    point = proved_point(problem, [0.5671433] * size, [0.361896] * size)
    with ctx.workprec(640):
        root = arb(1).lambertw()
        assert all(x.contains(root) and x.rad() < 1e-18 for x in point.x)
        assert all(ν.contains(root / (1 + root)) for ν in point.multipliers.values())


def test_a_long_chain_of_nonlinear_rows_has_proved_second_order_verdicts():
    steps = 300
    rows = [f"x{k + 1} == x{k} + (u{k} - sin(x{k}))/30" for k in range(steps)]
    problem = verify.PolyhedralEquation(
        [f"x{k}" for k in range(steps + 1)] + [f"u{k}" for k in range(steps)],
        minimize=" + ".join(f"x{k + 1}^2 + u{k}^2" for k in range(steps)),
        constraints=["x0 == 1", *rows, *(f"u{k} >= -0.3" for k in range(steps))],
    )
    result = verify.audit(problem, time_limit=None)
    assert set(verdicts(result, *result.checks)) == {"holds interval"}
    assert steps + 1 < len(result.active) < 2 * steps


def test_a_large_saddle_point_has_a_proved_direction_of_descent():
    result = audit(
        [DOTTIE, DOTTIE],
        "x y",
        210,
        minimize="sin(x) - x^2/2 + sin(y) - y^2/2",
        constraints=["exp(x) == exp(y)"],
    )
    assert verdicts(result, "strong_regularity", "sosc") == ["holds interval", "fails interval"]
    direction = result.checks["sosc"].witness["direction"]
    assert float(direction["x"]) == pytest.approx(float(direction["y"]))


@sizes
@pytest.mark.parametrize("gap", ["0", "1e-30"])
def test_a_line_of_solutions_is_proved_unless_something_tilts_it(padding, gap):
    objective = f"(x + 2*y)^2/2 - sin(x + 2*y) + {gap}*y"
    result = audit([DOTTIE - 0.6, 0.3], "x y", padding, minimize=objective)
    assert is_proved(result) == (gap == "0")
    if gap == "0":
        assert verdicts(result, "isolated_calmness", "ssosc") == ["fails interval"] * 2
        direction = result.checks["isolated_calmness"].witness["direction"]
        assert {name: abs(float(eval(a))) for name, a in direction.items()} == {"x": 1, "y": 0.5}


@sizes
@pytest.mark.parametrize("gap", ["0", "1e-30", "1e-200*x"])
def test_a_redundant_nonlinear_row_is_proved_only_if_it_is_exactly_so(padding, gap):
    rows = {"a": "x == cos(x)", "b": "y*exp(y) == 1", "sum": f"x - cos(-x) + y*exp(y) == 1 + {gap}"}
    result = audit([DOTTIE, OMEGA], "x y", padding, minimize="x + y", constraints=rows)
    assert is_proved(result) == (gap == "0")
    if gap == "0":
        assert verdicts(result, "nondegeneracy") == ["fails interval"]
        assert set(result.checks["nondegeneracy"].witness["coefficients"]) == set(rows)


@sizes
def test_rows_that_bound_a_residual_from_both_sides(padding):
    rows = ["x - cos(x) <= s", "cos(x) - x <= s", "s >= 0"]
    result = audit([DOTTIE, 0], "x s", padding, minimize="s", constraints=rows)
    assert verdicts(result, "unique_multiplier", "strict_complementarity", "sosc") == [
        "fails interval",
        "holds interval",
        "holds interval",
    ]


@sizes
@pytest.mark.parametrize("gap", ["0", "1e-30"])
def test_parallel_lines_at_one_limit_are_proved_only_if_they_are_alike(padding, gap):
    rows = ["p == sin(a) + a", f"q == sin(a) + (1 + {gap})*a", "exp(p) <= 2", "exp(q) <= 2"]
    result = audit(
        [0.350109, 0.693147, 0.693147], "a p q", padding, minimize="-a", constraints=rows
    )
    assert (verdicts(result, "nondegeneracy") == ["fails interval"]) == (gap == "0")


def test_the_multiplier_of_an_implied_row_stays_near_the_estimate():
    rows = ["x + y <= 1", "2*x + 2*y >= 2"]
    problem = verify.PolyhedralEquation(["x", "y"], F=["exp(x)", "2*y"], constraints=rows)
    point = proved_point(problem, [0.314923, 0.685077], [10, 5.685077])
    assert [*map(float, point.multipliers.values())] == pytest.approx([10, 5.685077], rel=1e-5)


def test_many_rows_that_may_be_weakly_active_are_enclosed_where_A_is_definite():
    count = 30
    F = ["x - cos(x)", *(f"y{i} + (cos(cos(x)) - x)/9" for i in range(count))]
    rows = [f"y{i} >= 0" for i in range(count)]
    names = " ".join(["x", *(f"y{i}" for i in range(count))])
    result = audit([DOTTIE, *[0] * count], names, F=F, constraints=rows)
    assert verdicts(result, "solution", "strong_regularity") == ["holds interval"] * 2
    assert result.checks["strict_complementarity"].evidence in (None, "numerical")


def test_a_condition_number_beyond_floats_is_no_obstacle_to_a_small_model():
    result = audit([DOTTIE, 0], "x y", F=["x + y - cos(x + y)", "x + y - cos(x + y) + 1e-20*y"])
    assert verdicts(result, "solution") == ["holds interval"]
    assert result.checks["strong_regularity"].status != "fails"
