"""Conflicts and rays of models with cones."""

import json

import pytest

import verify

MATRIX = "psd([[x, y], [y, 1 - x]])"


def audited(objective, constraints, point=None):
    problem = verify.nlp(objective, ["x", "y", "t"], constraints)
    result = verify.audit(problem, point, time_limit=None)
    return result, json.loads(json.dumps(verify.certify(problem, result)))


def test_a_matrix_constraint_conflicts_with_a_bound_and_not_with_the_others():
    rows = {"lmi": MATRIX, "far": "y >= 2", "idle": "t <= 5", "link": "t == x"}
    result, certificate = audited("x", rows)
    assert (set(result.conflict), result.evidence["conflict"]) == ({"lmi", "far"}, "exact")
    assert result.shortfall == pytest.approx({"far": 1.5, "lmi": 1.5})
    assert result.evidence["shortfall"] == "numerical"
    assert verify.check(certificate).status == "accepted"


@pytest.mark.parametrize("forged", [["1", "0", "1"], ["-1", "2", "-1"], ["1"]])
def test_forged_weights_of_a_cone_are_refuted(forged):
    _, certificate = audited("x", {"lmi": MATRIX, "far": "y >= 2"})
    certificate["checks"]["solution"]["witness"]["cones"]["lmi"] = forged
    assert verify.check(certificate).status == "rejected"


@pytest.mark.parametrize("ball", ["norm(x, y) <= 1", "norm(x, y) + abs(t) <= 1"])
def test_a_ball_conflicts_with_a_half_plane(ball):
    result, certificate = audited("x + t^2", {"ball": ball, "far": "x + y >= 2"})
    assert (set(result.conflict), result.evidence["conflict"]) == ({"ball", "far"}, "exact")
    assert result.shortfall == pytest.approx({"far": 2 - 2**0.5, "ball": 2**0.5 - 1})
    assert verify.check(certificate).status == "accepted"


@pytest.mark.parametrize("cone", ["norm(x, y) <= t", "psd([[t + x, y], [y, t - x]])"])
def test_a_ray_inside_a_cone(cone):
    result, certificate = audited("t + 2*x", [cone])
    check = result.checks["solution"]
    assert (check.status, check.evidence, check.witness["kind"]) == ("fails", "exact", "ray")
    assert verify.check(certificate).status == "accepted"
    certificate["checks"]["solution"]["witness"]["direction"] = {"x": "-1", "t": "1/2"}
    assert verify.check(certificate).status == "rejected"


def test_a_cone_that_is_only_touched_is_no_conflict():
    result, _ = audited("x + t^2", {"lmi": MATRIX, "edge": "y >= 1/2"})
    assert result.conflict is None or result.evidence["conflict"] == "numerical"
