"""Data that are all but degenerate, where a proof must not mistake tiny for zero."""

import math
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest

import verify
from verify.kernel.figures.modulus import _norm_bounds
from verify.scalars.precision import working_precision

# It solves w + exp(w) = 2, so that the solution can only be enclosed.
W = 0.4428544010023886


def audited(problem, point):
    """The result, whose own certificate must not be refuted."""
    result = verify.audit(problem, point, time_limit=None)
    findings = verify.check(verify.certify(problem, result)).findings
    assert [finding for finding in findings if finding.standing == "refuted"] == []
    return result


@pytest.mark.parametrize("e", ["1e-10", "1e-60", "1e-100", "1e-400"])
def test_the_modulus_covers_the_sides_that_a_tiny_shift_opens(e):
    """Only the third hinge is on, so the Jacobian in x and y is [[5, 2], [12, 5]]."""
    problem = verify.CompositeEquation(
        ["x", "y", "w"],
        F=["-3*x - 6*y - 25/4*e", "4*x - 3*y - 15/4*e", "100*(w + exp(w) - 2)"],
        q="3/2*squared_hinge(x) + 4*squared_hinge(y) + 4*squared_hinge(x + y + e)",
        parameters={"e": e},
    )
    modulus = audited(problem, [0, 0, W]).modulus
    assert modulus["lower"] <= 7 + 5 * math.sqrt(2) <= modulus["upper"] < 14.08


@pytest.mark.parametrize("seed", range(20))
def test_the_bounds_on_a_norm_hold_for_any_proposed_vectors(seed):
    random = np.random.default_rng(seed)
    M = random.integers(-9, 10, (4, 4)).astype(float)
    norm, V = np.linalg.norm(M, 2), np.linalg.svd(M)[2].T
    lower, upper = map(float, _norm_bounds(flint.arb_mat(M.tolist()), V))
    assert (lower, upper) == pytest.approx((norm, norm), rel=1e-12)
    wrong = np.eye(4) + random.uniform(-0.05, 0.05, (4, 4))
    lower, upper = map(float, _norm_bounds(flint.arb_mat(M.tolist()), wrong))
    assert lower < norm < upper


def test_a_row_that_may_be_inactive_is_not_proved_active():
    cost = "(x + 1e-100)^2 + w^2/2 + exp(w) - 2*w"
    problem = verify.PolyhedralEquation(["x", "w"], minimize=cost, constraints={"c": "x <= 0"})
    result = audited(problem, [0, W])
    assert result.active == [] or result.evidence["active"] == "numerical"


def test_a_norm_off_its_kink_is_not_active():
    rows = {"c": "max(x, 2*x + y) + norm(x - 1, y - 1e-7) + abs(y) <= 1"}
    problem = verify.CompositeEquation(["x", "y"], minimize="(x - 3)^2 + y^2", constraints=rows)
    result = audited(problem, None)
    assert "c" in result.active
    assert not any("norm" in name for name in result.active)


@pytest.mark.parametrize("term", ["abs(log(x))", "norm(log(x), x)", "huber(sqrt(x), 1)"])
def test_a_term_of_weight_zero_still_has_a_domain(term):
    def problem(centre):
        cost = f"(x - {centre})^2 + w*{term}"
        return verify.CompositeEquation(["x"], minimize=cost, parameters={"w": 0})

    with pytest.raises(verify.InputError, match="undefined"):
        verify.audit(problem(-1), [-1], time_limit=None)
    certificate = verify.certify(problem(2), audited(problem(2), [2]))
    certificate["problem"]["minimize"] = "(x + 1)^2"
    certificate |= {"x": {"x": -1.0}, "x_exact": {"x": "-1"}}
    assert verify.check(certificate).status == "rejected"


def test_long_denominators_mix_with_irrational_numbers():
    problem = verify.CompositeEquation(
        ["x"],
        minimize="norm(x - e, x) + norm(x + 3/5, x + 4/5 - 3*e)",
        parameters={"e": "1e-100"},
        constraints={"c": "x == 0"},
    )
    assert audited(problem, [0]).optimum == "strict"


def test_a_face_that_is_all_but_singular_gets_no_false_proof():
    a, b = "(x + exp(x) - 2 - 2*(y - 1/3))", "(y - 1/3)"
    cost = f"{a}^2 + 2*{a}*{b} + 0.9999999995*{b}^2"
    cost += f" + squared_hinge(-1.000000001*{a} + {b} - {b}^2)"
    cost += f" + squared_hinge(-{a} - 1.000000001*{b} + {a}^2)"
    result = audited(verify.CompositeEquation(["x", "y"], minimize=cost), [W, "1/3"])
    assert result.checks["solution"].status != "fails"


def test_threads_do_not_change_each_others_precision():
    def precisions(bits):
        with working_precision(bits):
            return {flint.ctx.prec for _ in range(200_000)}

    before = flint.ctx.prec
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(precisions, [100, 900] * 3)) == [{100}, {900}] * 3
    assert flint.ctx.prec == before
