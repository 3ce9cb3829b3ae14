"""The proved radius against runs of Algorithm 6, and against basins that are known."""

import math
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings

import verify
from verify import CompositeEquation, InputError
from verify.convex.assembly import q_of
from verify.convex.walls import walls
from verify.linear.sparse import dot, sparse
from verify.scalars.number import ONE
from verify.testing.strategies import composite_equations, convex_functions


def assert_contracts(problem, found):
    rng, x = np.random.default_rng(0), np.array(list(found.x.values()))
    for v in rng.normal(size=(4, len(x))):
        start = x + v / np.linalg.norm(v) * min(found.radius, 100) * (1 - 1e-9)
        run = verify.solve(problem, start, method=6, gamma=found.gamma).run
        errors = [np.linalg.norm(step.x - x) for step in run.steps]
        assert errors[-1] < 1e-8 and all(b < a for a, b in pairwise(errors))


@settings(max_examples=12)
@given(composite_equations(singular=False, curved=False))
def test_no_start_within_the_radius_fails(planted):
    assert_contracts(planted.problem, verify.newton_radius(planted.problem))


@settings(max_examples=8)
@given(composite_equations(singular=True, curved=False))
def test_a_singular_face_leaves_no_radius(planted):
    found = verify.newton_radius(planted.problem)
    assert (found.radius, found.evidence) == (None, None) and "singular" in found.report()


@settings(max_examples=20)
@given(convex_functions().filter(lambda q: not q.is_round))
def test_up_to_the_walls_the_prox_has_only_its_own_pieces(planted):
    gamma, random = 3 * ONE, Random(0)
    z = (planted.x + planted.subgradient / gamma).entries()
    for indices, f in q_of(planted.problem).blocks:
        own = [z[i] for i in indices]
        found, d = walls(f, own, gamma), f.prox(own, gamma)
        pieces = [each.B for each in f.prox_jacobians(own, gamma)]
        for _ in range(8):
            v = [ONE * random.randint(-9, 9) for _ in own]
            rates = ((room, dot(a, sparse(v))) for a, room in found)
            t = min([100, *(room / rate for room, rate in rates if rate > 0)]) * ONE * 999 / 1000
            moved = [a + t * b for a, b in zip(own, v)]
            for each in f.prox_jacobians(moved, gamma):
                assert each.B in pieces
                assert f.prox(moved, gamma) == [
                    a + t * dot(b, sparse(v)) for a, b in zip(d, each.B)
                ]


def test_the_radius_of_an_affine_problem_reaches_the_next_solution_s_piece():
    # From x <= 1/2 the step goes to the other solution, 0.
    found = verify.newton_radius(verify.lcp([[-1]], [1]), [1], gamma=1)
    assert 0.49 < found.radius < 0.5 and (found.gamma, found.evidence) == (1, "exact")
    assert verify.newton_radius(verify.lcp([[2]], [0]), [0]).radius == math.inf


@pytest.mark.parametrize(
    ("F", "q", "least", "basin"),
    [
        ("atan(x)", 0, 0.4, 1.3918),
        ("x^2 - 2", 0, 0.4, 2**0.5),
        ("exp(x) + x - 5", "abs(x)", 0.2, math.inf),
        ("log(x) - 1", "huber(2*x, 1)", 0.05, 0.4),
        ("x + abs(x - 1)/2 - 3", 0, 1.3, math.inf),
    ],
)
def test_nonlinear_maps_and_irrational_solutions(F, q, least, basin):
    problem = CompositeEquation(["x"], [F], q, start=[1.2])
    found = verify.newton_radius(problem)
    assert least < found.radius < basin and found.evidence == "interval"
    assert_contracts(problem, found)


def test_the_radius_holds_about_a_rounded_point():
    problem = verify.lcp([[-1]], [1])
    exact, near = (verify.newton_radius(problem, [x], gamma=1).radius for x in (1, 1 - 1e-5))
    assert near == pytest.approx(exact - 1e-5, abs=1e-12)


def test_an_enclosed_solution_on_a_kink_gets_no_radius():
    F = ["exp(x) + x - 2", "y + 3*(exp(x) + x - 2)"]
    found = verify.newton_radius(
        CompositeEquation(["x", "y"], F, constraints=["y >= 0"]), [0.44285, 0]
    )
    assert found.radius is None and "kink" in found.reason


@pytest.mark.parametrize(
    ("q", "point", "gamma", "message"),
    [
        ("norm(x, y)", [0, 0], None, "piecewise linear-quadratic"),
        ("huber(x, 1) + huber(x + y, 1)", [0, 0], None, "no closed form"),
        ("abs(x)", [1, 1], None, "not a solution"),
        ("abs(x)", [0, 0], 0, "gamma"),
    ],
)
def test_refusals(q, point, gamma, message):
    with pytest.raises(InputError, match=message):
        verify.newton_radius(CompositeEquation(["x", "y"], ["x", "y"], q), point, gamma)
