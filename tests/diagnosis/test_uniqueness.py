"""`unique` and `undetermined`, on problems whose sets of solutions are known."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from verify.kernel.figures.uniqueness import none_if_calm
from verify.kernel.prover import Complication, Prover, Rule
from verify.kernel.regularity.verdict import Verdict
from verify.kernel.rules import RULES
from verify.parallel.executor import Executor
from verify.search.branches import locate

MODELS = Path(__file__).parents[1] / "fixtures" / "models"


def audit(objective, point, *constraints, **options):
    problem = verify.PolyhedralEquation(
        list("xyz"[: len(point)]), minimize=objective, constraints=list(constraints)
    )
    return verify.audit(problem, point, time_limit=None, **options)


def assert_answer(result, moving, evidence):
    assert (result.unique, result.undetermined) == (not moving, list(moving))
    assert result.evidence["unique"] == result.evidence["undetermined"] == evidence


@pytest.mark.parametrize(("name", "moving"), [("balance_redundant", ""), ("flat_market", "ab")])
def test_reported_models(name, moving):
    assert_answer(verify.audit(MODELS / f"{name}.toml", time_limit=None), moving, "exact")


@pytest.mark.parametrize(
    ("objective", "point", "constraints", "moving"),
    [
        ("x^2 + y^4", [0, 0], [], ""),
        ("(x - y)^2 + x^20", [0, 0], [], ""),
        ("(x - z)^2 + x^4 + 0*y", [0, 0, 0], [], "y"),
        ("x", [0, 0], ["x >= y^4"], ""),
        ("exp(x - y) - x + y", [0, 0], ["x >= 0", "y <= 0"], ""),
        ("exp(x - y) - x + y + z^2", [0, 0, 0], ["x >= 0", "y >= 0"], "xy"),
        ("-cos(x + 2*y) + z^2", [0, 0, 0], [], "xy"),
        ("x^4 + 0*y", [0, 0], ["y >= 0", "y^2 <= 1"], "y"),
    ],
)
def test_lines_and_convexity_give_proofs(objective, point, constraints, moving):
    result = audit(objective, point, *constraints)
    assert_answer(result, moving, "exact")
    assert result.optimum == ("weak" if moving else "strict")


@pytest.mark.parametrize(
    ("objective", "point", "constraints", "moving"),
    [
        ("x^3", [0], [], ""),
        ("-x^4", [0], [], ""),
        ("x^3 - 3*x*y^2", [0, 0], [], ""),
        ("(x - y)^2 + x^7", [0, 0], [], ""),
        ("x^4 + y^4 + x^2*y^2", [0, 0], [], ""),
        ("x^2*y^2", [0, 0], [], "xy"),
        ("(x*y)^2 + z", [0, 0, 0], ["x >= 0", "y <= 0", "z >= 0"], "xy"),
        ("(x^2 + y^2 - 1)^4", [1, 0], [], "xy"),
        ("(x^2 + y^2 - 1/10000)^2", ["1/100", 0], [], "xy"),
        ("(x - y^2)^2 + z^4", [0, 0, 0], [], "xy"),
        ("(y^2 - x^3)^2", [0, 0], [], "xy"),
        ("x^2 + y^2 + z^2", [1, 0, 0], ["x^2 + y^2 >= 1"], "xy"),
    ],
)
def test_the_search_tells_curves_from_isolated_points(objective, point, constraints, moving):
    result = audit(objective, point, *constraints)
    assert_answer(result, moving, "numerical")
    assert result.optimum is None
    assert audit(objective, point, *constraints, proved=True).unique is None


def test_a_line_beside_a_curve_proves_only_that_there_are_others():
    result = audit("(x*y - 1)^2 + 0*z", [1, 1, 0])
    assert (result.unique, result.undetermined) == (False, ["x", "y", "z"])
    assert (result.evidence["unique"], result.evidence["undetermined"]) == ("exact", "numerical")
    assert "The list of the variables that differ is numerical" in " ".join(str(result).split())


def test_a_line_at_a_solution_that_is_only_enclosed():
    result = audit("exp(x + y) + (x + y)^2 + (z - 1)^2", [-0.35173371, 0, 1])
    assert_answer(result, "xy", "interval")


def test_calmness_alone_does_not_isolate():
    """Every (t, 0) is a solution, with multipliers of size 1/t, though the linearisation with the
    multiplier zero has only the origin."""
    problem = verify.PolyhedralEquation(["x", "y"], F=["y", "x"], constraints=["x^2*y == 0"])
    problem.point = problem.scope.point([0, 0])
    assert verify.audit(problem, ["1/1000000", 0], radius=0).checks["solution"].status == "holds"
    result = verify.audit(problem, time_limit=None)
    assert not result.unique
    calm = Rule(
        "isolated_calmness", "assumed", lambda prover: Verdict(True, "So."), [*Complication]
    )
    prover = Prover(locate(problem, problem.point, 0).account, [calm, *RULES], Executor())
    assert prover.apply(Rule("undetermined", "calmness", none_if_calm, [*Complication])) is None


@settings(max_examples=60)
@given(st.lists(st.lists(st.integers(-1, 1), min_size=3, max_size=3), min_size=3, max_size=3))
def test_every_variable_that_moves_in_a_complementarity_problem(M):
    """The solutions form cones, each with an extreme ray, whose entries are minors of M."""
    rays = map(np.array, product(range(5), repeat=3))
    solutions = [z for z in rays if min(w := np.array(M) @ z) >= 0 and z.dot(w) == 0]
    result = verify.audit(verify.lcp(M, [0] * 3), [0] * 3, time_limit=None)
    moving = [name for j, name in enumerate(result.x) if any(z[j] for z in solutions)]
    assert_answer(result, moving, "exact")


def test_a_touching_constraint_on_a_jump_of_curvature_is_known_only_to_first_order():
    """Its row has x² for the hinge on both sides, but (−t, t²) and (−t, 0) are feasible."""
    assert audit("x*y", [0, 0], "squared_hinge(x) - x^2 + y <= 0", "x <= 0").optimum != "weak"
    assert not audit("y^2", [0, 0], "squared_hinge(x) + y <= 0").unique
    assert audit("x^2 + y^2", [0, 0], "squared_hinge(x) + y <= 0").unique


def test_rows_that_are_dependent_only_here_both_shape_the_solutions():
    assert verify.audit(verify.nlp("abs(x*y)", ["x", "y"]), [0, 0]).unique is False
