"""The paper's six algorithms: their agreement, their order and their ways of stopping."""

import json
import pickle
import random

import numpy as np
import pytest
from flint import fmpq

import verify
from tests import cases
from verify import CompositeEquation, InputError, PolyhedralEquation
from verify.expression.constants import constant_value
from verify.expression.sympy_numbers import to_sympy
from verify.newton.algorithm_5 import Algorithm5
from verify.newton.local import METHODS, run
from verify.newton.method import Maps
from verify.newton.precision import Exact
from verify.scalars.number import to_float

NAMES = ["x", "y", "z"]
PYRAMID = {"A": [[1, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1]], "b": [0] * 4}


def iterates(result):
    return [step.x for step in result.steps]


def random_map(rng):
    """Near the identity, with a product of two variables in each entry."""
    return [
        f"4*{x} + {rng.randint(-1, 1)}*{rng.choice(NAMES)} + {'*'.join(rng.choices(NAMES, k=2))}"
        for x in NAMES
    ]


def random_polyhedral(seed):
    rng = random.Random(seed)
    F = [f"{entry} + {rng.randint(-2, 4)}" for entry in random_map(rng)]
    start = [fmpq(rng.randint(-3, 3), 20) for _ in NAMES]
    return PolyhedralEquation(NAMES, F, random_map(rng), PYRAMID), start


@pytest.mark.parametrize("seed", range(15))
def test_3_and_5_agree_exactly_with_the_V_of_theorem_4_1(seed):
    problem, start = random_polyhedral(seed)
    third = run(problem, start, 3, exact=True, max_iterations=3)
    fifth = run(problem, start, 5, exact=True, max_iterations=3, V="theorem-4.1")
    assert third.iterations > 0
    assert iterates(third) == iterates(fifth)


def test_the_V_of_theorem_4_1_is_within_rho_u_of_T_S():
    distances = []
    for seed in range(15):
        problem, start = random_polyhedral(seed)
        maps = Maps(problem, Exact())
        data = Algorithm5(maps).begin(start).data
        V, own = (
            np.array([[to_float(row.get(j, 0)) for j in range(3)] for row in method.matrix(data)])
            for method in (Algorithm5(maps, "theorem-4.1"), Algorithm5(maps))
        )
        T_S = [np.array(face.matrix, float) for face in verify.jacobians(problem, start)]
        assert any(np.allclose(own, T, atol=1e-12) for T in T_S)
        # ‖G″‖ <= 2√3, and the smallest singular value of G′ bounds the pseudoinverse.
        dG = [[to_float(row.get(j, 0)) for j in range(3)] for row in data.dG]
        rho = 2 * 3**0.5 / np.linalg.svd(dG)[1].min()
        distances.append(min(np.linalg.norm(V - T, 2) for T in T_S))
        assert distances[-1] <= rho * np.linalg.norm([*map(to_float, data.u)])
    assert sum(distance > 1e-6 for distance in distances) >= 5


def test_with_V_in_T_S_they_differ_and_both_converge():
    problem = PolyhedralEquation(["x"], ["x - 2"], constraints=["x^2 <= 1"])
    third, fifth = (run(problem, ["11/10"], method, exact=True) for method in (3, 5))
    assert (third.steps[1].x, fifth.steps[1].x) == ((fmpq(221, 220),), (fmpq(220, 221),))
    for result in (third, fifth):
        assert result.converged and abs(result.x["x"] - 1) < fmpq(1, 10**29)
        assert result.steps[-1].face == ("c1",)
        assert to_float(result.multipliers["c1"]) == pytest.approx(0.5)


def smallest(candidates):
    return max(candidates, key=lambda candidate: (len(candidate.tight), candidate.tight))


@pytest.mark.parametrize("choose", [None, smallest])
@pytest.mark.parametrize("seed", range(12))
def test_4_and_6_agree_exactly_when_they_share_gamma_and_B(seed, choose):
    rng = random.Random(seed)
    q = rng.choice(["abs(x) + abs(x - y) + huber(z, 1)", "max(x, y, -z) + 2*abs(z)", "abs(y)"])
    F = [f"{entry} + {rng.randint(-2, 2)}" for entry in random_map(rng)]
    problem = CompositeEquation(NAMES, F, q, constraints=["x + y <= 0"])
    options = {"gamma": [1, "7/2", 5], "choose": choose, "exact": True, "max_iterations": 4}
    start = [rng.randint(-1, 1) for _ in NAMES]
    fourth, sixth = (run(problem, start, method, **options) for method in (4, 6))
    assert fourth.steps == sixth.steps
    assert fourth.reason == sixth.reason


def test_the_choice_of_B_and_of_gamma_matters():
    problem = CompositeEquation(["x"], ["3*x - 3"], "abs(x)")
    for method in (4, 6):
        options = [{}, {"choose": smallest}, {"gamma": lambda k: 10 + k}]
        firsts = [run(problem, [2], method, exact=True, **o).steps[1].x[0] for o in options]
        assert firsts == [fmpq(4, 3), 0, fmpq(2, 3)]


@pytest.mark.parametrize("method", [1, 3, 4, 5, 6])
@pytest.mark.parametrize("start", ["1/10", "-1/10"])
@pytest.mark.parametrize("options", [{}, {"exact": True}, {"digits": 60}])
def test_convergence_without_strong_regularity(method, start, options):
    result = run(cases.load("regular_but_not_stable"), [start], method, **options)
    assert result.converged and abs(to_float(result.x["x"])) < 1e-9


GROUP = CompositeEquation(
    ["x", "y", "z"],
    ["x*y - 2 + z", "y - 2", "exp(z) + (x - 1)^2"],
    "sqrt(2)*norm(x, y) + abs(z)",
    point=[1, 1, 0],
)
WEAK = PolyhedralEquation(
    ["x", "y"], ["exp(x) - 1 + y^2", "sin(y) + x^2"], constraints=["x + y^2 >= 0"], point=[0, 0]
)
CURVED_APEX = PolyhedralEquation(
    [*NAMES, "w"],
    ["x", "y", "1 + z", "w + w^2"],
    ["sin(x + w/3)", "exp(y - w/7) - 1", "z + sin(w)^2/3"],
    PYRAMID,
    point=[0] * 4,
)


@pytest.mark.parametrize(
    ("problem", "method", "options"),
    [
        *(("kojima_shindo", method, {}) for method in (1, 3, 4, 5, 6)),
        *((p, m, {}) for p in ("hs007", "pyramid_curved", WEAK, CURVED_APEX) for m in (1, 3, 5)),
        *((GROUP, method, {}) for method in (1, 4, 6)),
        (GROUP, 6, {"gamma": lambda k: 1 + k % 3}),
        ("lasso_tie", 1, {"rho": 1}),
        ("hs032", 5, {"rho": 2}),
    ],
)
def test_the_order_is_two_at_high_precision(problem, method, options):
    problem = cases.load(problem) if isinstance(problem, str) else problem
    solution = [constant_value(entry) for entry in problem.point]
    start = [round(to_float(entry) + 0.01 * (i + 1), 4) for i, entry in enumerate(solution)]
    result = run(problem, start, method, digits=600, tolerance="1e-250", **options)
    assert result.converged
    assert result.orders()[-1] == pytest.approx(2, abs=0.15)
    assert all(abs(to_float(a - b)) < 1e-240 for a, b in zip(result.x.values(), solution))
    assert run(problem, start, method, **options).converged


def test_algorithm_2_alone_converges_linearly():
    problem = PolyhedralEquation(["x", "y"], ["x/2", "1"], constraints=["y >= 0"])
    result = run(problem, [1, 0], "algorithm-2", exact=True, tolerance="1/16")
    assert iterates(result) == [(fmpq(1, 2**k), 0) for k in range(4)]


def test_dependent_affine_constraints_are_folded():
    problem = cases.load("equality_as_two_inequalities")
    for method in (3, 4, 5, 6):
        assert [*map(to_sympy, run(problem, [3, 1], method, exact=True).x.values())] == [
            to_sympy(fmpq(1, 2))
        ] * 2


@pytest.mark.parametrize("options", [{}, {"digits": 30}])
@pytest.mark.parametrize(
    ("F", "constraints", "start", "methods", "reason"),
    [
        ("x^2 + 1", [], 0, "13456", "singular"),
        ("x", ["x^2 >= 1"], 0, "235", "infeasible: no point satisfies 'c1'"),
        ("x", ["x >= 1", "x <= 0"], 0, "23456", "infeasible"),
        ("log(x)", [], 3, "13456", "a step left the domain: in F[1], log"),
        ("log(x)", [], -1, "123456", "the start is outside the domain"),
        ("x^3 - 2*x + 2", [], 0, "36", "limit of 100 iterations"),
        ("exp(x)", [], "1e15", "3", "too large"),
        ("x - 2", ["x^2 <= 1", "2*x^2 <= 2"], 1.1, "35", "nondegeneracy fails"),
    ],
)
def test_a_failed_run_says_why(F, constraints, start, methods, reason, options):
    for method in methods:
        problem = PolyhedralEquation(["x"], [F], constraints=constraints)
        result = run(problem, [start], method, **options)
        assert not result.converged and reason in result.reason
        if result.steps:
            assert (result.x["x"],) == min(result.steps, key=lambda step: step.residual).x
        solved = verify.solve(problem, [start], method=method, **options)
        assert solved.run == result
        assert pickle.loads(pickle.dumps(solved)).to_dict(trace=True) == json.loads(
            json.dumps(solved.to_dict(trace=True), allow_nan=False)
        )


@pytest.mark.parametrize(
    ("problem", "method", "options", "message"),
    [
        (WEAK, 3, {"exact": True, "start": [1, 1]}, "exact arithmetic needs rational"),
        (GROUP, 6, {"exact": True}, "meets sqrt\\(2\\)"),
        (GROUP, 3, {}, "use 1, 4 or 6"),
        (WEAK, 4, {}, "'c1' is not"),
        (WEAK, "algoritm-3", {}, "algorithm-3"),
        (WEAK, 3, {"gamma": 2}, "does not take 'gamma'"),
        (GROUP, 4, {"gamma": [1, 0]}, "gamma: it must be positive"),
        (WEAK, 3, {"digits": 2}, "digits must be"),
        (WEAK, 3, {"digits": 20, "exact": True}, "either"),
        (WEAK, 5, {"V": "other"}, "V must be"),
    ],
)
def test_bad_requests(problem, method, options, message):
    with pytest.raises(InputError, match=message):
        run(problem, method=method, **options)


def test_each_algorithm_has_two_names():
    assert METHODS["3"] == METHODS["algorithm-3"] == 3 and len(METHODS) == 12


def test_a_run_on_a_ball_reports_its_multiplier():
    problem = verify.CompositeEquation(
        ["x", "y"], minimize="(x-2)^2 + (y-1)^2", constraints=["norm(x, y) <= 1"], start=[0.9, 0.4]
    )
    assert verify.solve(problem, method=6).multipliers == {"c1": pytest.approx(20**0.5 - 2)}
